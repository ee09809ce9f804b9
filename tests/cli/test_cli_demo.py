"""The demo prints a verdict and saves a plot, and never over an earlier one."""

import pytest

from balance_nb.cli import main


def test_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "job_corps_balance.png").write_text("mine")
    assert main(["demo"]) == 0
    printed = capsys.readouterr()
    steps = ["\nImbalanced at", "\nBalanced:", "Weighted mean difference"]
    assert sorted(steps, key=printed.out.index) == steps
    assert printed.err == "" and (tmp_path / "job_corps_balance.png").read_text() == "mine"
    assert (tmp_path / "job_corps_balance_2.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "message"), [("a.txt", ".png"), ("no/a.png", "does not exist")])
def test_a_bad_place_for_the_plot(tmp_path, capsys, name, message):
    assert main(["demo", "--out", str(tmp_path / name)]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())
