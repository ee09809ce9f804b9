"""With several outputs, a failure to write one leaves all the old files as they were."""

import os
from pathlib import Path

import pytest

import balance_nb as bn
from balance_nb.cli import main
from balance_nb.simulation.summaries import TABLES
from balance_nb.support.saving import atomic, together

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in Path(folder).iterdir()}


def lock(monkeypatch, name, error=None):
    """Make a file impossible to replace, as Excel does on Windows."""
    replace = Path.replace

    def locked(draft, target):
        if Path(target).name == name:
            raise error or PermissionError(13, "Permission denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", locked)


def save(folder, *names):
    with together():
        for name in names:
            with atomic(folder / name) as draft:
                draft.write_text("new")


def no_links(*_):
    raise OSError(1, "Operation not permitted")


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("error", [None, KeyboardInterrupt])
@pytest.mark.parametrize("name", ["old", "absent", "c"])
def test_files_that_were_renamed_are_put_back(tmp_path, monkeypatch, name, error, links):
    for old in ["old", "c"]:
        (tmp_path / old).write_text(old)
    lock(monkeypatch, name, error)
    if not links:
        monkeypatch.setattr(os, "link", no_links)
    with pytest.raises(error or bn.DataError):
        save(tmp_path, "old", "absent", "c")
    assert contents(tmp_path) == {"old": b"old", "c": b"c"}


def test_an_old_file_that_cannot_be_put_back_is_kept(tmp_path, monkeypatch):
    (tmp_path / "a").write_text("old")
    replace, calls = Path.replace, iter([True])
    monkeypatch.setattr(Path, "replace", lambda *a: (replace if next(calls, 0) else no_links)(*a))
    with pytest.raises(bn.DataError, match="left new files") as caught:
        save(tmp_path, "a", "b")
    (kept,) = tmp_path.glob(".draft-*/old")
    assert str(kept) in str(caught.value) and kept.read_text() == "old"
    monkeypatch.undo()  # the other program is closed
    save(tmp_path, "c")
    assert contents(tmp_path) == {"a": b"old", "c": b"new"}


def test_only_a_file_is_replaced_and_only_once(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "link").symlink_to("a")
    for name, message in {"pipe": "not a file", "link": "same file"}.items():
        with pytest.raises(bn.DataError, match=message):
            save(tmp_path, "a", name)
    assert set(contents(tmp_path)) == {"pipe", "link"}


@pytest.mark.parametrize("fault", ["locked", "disk full"])
def test_the_check_command(tmp_path, monkeypatch, long, capsys, fault):
    monkeypatch.chdir(tmp_path)
    long.to_csv("data.csv", index=False)
    for name in ["a.csv", "w.csv"]:
        Path(name).write_text("old")
    before, write = contents(tmp_path), Path.write_bytes
    if fault == "locked":
        lock(monkeypatch, "w.csv")
    else:
        failing = lambda path, data: (no_links if path.name == "w.csv" else write)(path, data)  # noqa: E731
        monkeypatch.setattr(Path, "write_bytes", failing)
    line = "check data.csv --id id --time time --treatment a --covariates bp --censor c"
    assert main(f"{line} --out a.csv --out b.csv --save-weights w.csv".split()) == 2
    assert "Cannot write" in capsys.readouterr().err and contents(tmp_path) == before


def test_the_simulate_command_and_the_study_that_it_saves(tmp_path):
    *names, last = TABLES
    for name in names:
        (tmp_path / f"{name}.csv").write_text("old")
    (tmp_path / f"{last}.csv").mkdir()
    before = contents(tmp_path)
    assert main(["simulate", "1", "--replicates", "1", "--jobs", "1", "--out", str(tmp_path)]) == 2
    assert contents(tmp_path) == before | {"parts": False}
