"""The folder holds one run's results, with no person in them, and nothing is lost to it."""

import base64
import contextlib
import hashlib
import io
import os
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from cohorts import REFERENCE, synthetic, synthetic_panel, wide_panel
from PIL import Image

import balance_nb as bn
from balance_nb.cli import main
from balance_nb.export.exhibits.balance import by_time_table
from balance_nb.export.exhibits.cohort import table_one
from balance_nb.export.exhibits.curves import add_curves, curve_figures, when
from balance_nb.export.exhibits.estimates import Effect, derive
from balance_nb.export.exhibits.parts import Picture
from balance_nb.export.labels import Words
from balance_nb.export.privacy import without_cells

docx, openpyxl = pytest.importorskip("docx"), pytest.importorskip("openpyxl")
pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")

NAME = "=1+<b>$x_{$&"  # a formula, a tag and mathematics
ROLES = ["--id", "id", "--time", "time", "--treatment", "a", "--baseline", "v"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One whole run, on a synthetic export with names in its ids, its title and its last row."""
    table = synthetic(300, times=2).sort_values(["id", "time"])
    table["died"] = 1 * (np.random.default_rng(0).random(len(table)) < 0.2)
    table = table[table.groupby("id").died.cumsum() == table.died].drop(columns="x1")
    table = table.assign(id="SECRETé" + table.id.astype(str)).rename(columns={"x0": NAME})
    text = f"Made for SECRET\n\n{table.to_csv(index=False)}\nLeft out: SECRET\n"
    (folder := tmp_path_factory.mktemp("SECRET")).joinpath("d.csv").write_text(text, "cp1252")
    line = [str(folder / "d.csv"), *ROLES, f"--covariates={NAME}", f"--title={NAME}"]
    line += ["--event", "died", "--outcome", "died", f"--labels=died={NAME}", "--labels=v=Age"]
    with contextlib.redirect_stdout(screen := io.StringIO()):
        assert main(["check", *line, "--folder", str(folder / "results")]) == 0
    return folder / "results", table, screen.getvalue()


def sheets(folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    return {sheet.title: list(sheet.iter_rows()) for sheet in book}


def page(folder):
    return BeautifulSoup((folder / "report.html").read_text("utf-8"), "html.parser")


def test_no_person_and_no_private_path_is_in_any_file(run):
    folder, _, screen = run
    assert screen.count("SECRET") >= 3  # the analyst still sees what was skipped
    contents = [path.read_bytes() for path in folder.rglob("*.*")]
    contents += [base64.b64decode(image["src"].split(",")[1]) for image in page(folder)("img")]
    for name in ["tables.xlsx", "manuscript.docx"]:
        with zipfile.ZipFile(folder / name) as parts:
            contents += map(parts.read, parts.namelist())
    assert not any(b"SECRET" in content for content in contents)


def test_names_stay_text_in_every_format(run):
    folder = run[0]
    cells = [cell for rows in sheets(folder).values() for row in rows for cell in row]
    assert {cell.data_type for cell in cells} <= {"s", "inlineStr", "n"} and NAME in {
        c.value for c in cells
    }
    document = docx.Document(folder / "manuscript.docx")
    assert document.paragraphs[0].text == page(folder).h1.text == NAME
    assert {"Age", NAME} <= {cell.text for cell in document.tables[4].columns[0].cells}
    love = ElementTree.parse(folder / "figures" / "love.svg").getroot()
    assert {"Age", NAME} <= set(love.itertext())


def test_the_formats_agree_with_each_other_and_with_a_hand_count(run):
    folder, table, _ = run
    document, book = docx.Document(folder / "manuscript.docx"), sheets(folder)
    for own in document.tables:
        first = [cell.text.replace("\u2212", "-") for cell in own.rows[-1].cells]
        rows = [[cell.text.lstrip() for cell in row("td")] for row in page(folder)("tr")]
        assert first in rows
    counts = table.groupby("time").agg({"a": ["size", "sum"], "died": "sum"}).to_numpy()
    follow_up = [[row[j].value for j in (1, 3, 5)] for row in book["Table 2 Follow-up"][3:5]]
    assert follow_up == counts.tolist()
    flow = " ".join(ElementTree.parse(folder / "figures" / "flow.svg").getroot().itertext())
    events = table.died.sum()
    assert f"Had the event: {events}" in flow and f"without an event: {300 - events}" in flow
    estimate = book["Table 6 Effect"][3][1].value
    assert document.tables[5].cell(1, 1).text.startswith(f"{estimate:.2f} (")
    assert {"Table S2 Positivity", "Table S3 Weight models"} <= set(book)


def test_every_figure_is_a_vector_file(run):
    figures = run[0] / "figures"
    assert {"flow", "weights", "love", "effect", "curves"} <= {p.stem for p in figures.iterdir()}
    for path in figures.glob("*.svg"):
        assert b"<image" not in path.read_bytes()
        assert b"/Subtype /Image" not in path.with_suffix(".pdf").read_bytes()


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing takes most of a run's time."""
    Image.new("1", (1, 1)).save(dot := io.BytesIO(), "png")
    monkeypatch.setattr(Picture, "saved", lambda *_, **__: dot.getvalue())


def test_each_format_holds_the_specification_that_reproduces_it(run, undrawn):
    folder = run[0]
    text = page(folder).select_one("#specification").text
    lines = [paragraph.text for paragraph in docx.Document(folder / "manuscript.docx").paragraphs]
    assert text == (folder / "specification.toml").read_text("utf-8")
    assert lines[lines.index("Specification") + 1 :] == text.splitlines()
    assert [row[0].value or "" for row in sheets(folder)["Specification"]] == text.splitlines()
    assert hashlib.sha256((folder.parent / "d.csv").read_bytes()).hexdigest() in text
    assert bn.__version__ in text
    (copy := folder.parent / "analysis.toml").write_text(text, "utf-8")
    assert main(["check", str(copy), "--out", str(folder.parent / "report.html")]) == 0
    again, first = (page(where)("table") for where in [folder.parent, folder])
    assert again == first and page(folder.parent).select_one("#specification").text == text


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_second_run_replaces_only_its_own_files(tmp_path, monkeypatch, capsys, undrawn):
    monkeypatch.chdir(tmp_path)
    synthetic(60, times=1).assign(y=range(60)).to_csv("d.csv", index=False)
    line = ["check", "d.csv", *ROLES, "--folder", "r"]
    assert main([*line, "--outcome", "y"]) == 0 and os.path.exists("r/figures/effect.pdf")
    Path("r/letter.txt").write_text("mine")
    assert main(line) == 0 and not os.path.exists("r/figures/effect.pdf")
    assert main(["check", "r/specification.toml", "--folder", "r"]) == 0
    before = contents()
    with monkeypatch.context() as broken:
        broken.setattr("balance_nb.export.formats.spreadsheet.save_csv", lambda *_: 1 / 0)
        assert main([*line, "--title", "New", "--out", "t.csv"]) == 3
    assert contents() == before and before[Path("r/letter.txt")] == b"mine"
    for name in ["manuscript.docx", "figures/mine.svg"]:
        Path("r", name).write_text("edited")
        before = contents()
        assert main(line) == 2 and contents() == before and name in capsys.readouterr().err
        os.remove(Path("r", name))
    assert main([*line, "--save-weights", "r/w.csv"]) == 2


def test_a_missing_library_is_named_before_the_work(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("balance_nb.export.formats.folder.find_spec", lambda name: name != "docx")
    assert main(["check", "nowhere.csv", *ROLES, "--folder", str(tmp_path / "r")]) == 2
    assert "pip install python-docx" in capsys.readouterr().err and not os.listdir(tmp_path)


def test_imputed_doses_are_described_as_such(tmp_path, undrawn):
    data = pd.read_csv(REFERENCE.parent / "dose" / "data.csv")
    for i in range(2):
        data.assign(age=data.age + i * (data.id % 5)).to_csv(tmp_path / f"{i}.csv", index=False)
    line = ["--treatment=a{t}", "--baseline=age", "--continuous", "--outcome=y", "--folder"]
    assert main(["check", *map(str, sorted(tmp_path.iterdir())), *line, str(tmp_path / "r")]) == 0
    text = page(tmp_path / "r").text
    assert "before weighting, in the first imputation" in text and "against the dose" in text
    assert "imputed 2 times" in text and "No covariate value was missing" not in text
    assert "Table S1 Dose response" in sheets(tmp_path / "r")


def test_a_group_of_one_is_not_described(wide):
    wide = wide.assign(a0=1 * (wide.id == 1), age=wide.age.mask(wide.id == 1, 103.25))
    table = table_one(wide_panel(wide), Words()).shown
    assert table.iloc[0].tolist()[2:] == ["799", "1"]
    assert set(table.iloc[1:, 2:].to_numpy().ravel()) == {"-", ""}


@pytest.mark.parametrize(
    "note",
    [
        "Column 'born' has 19501231 in row 7, which is no date and was read as missing.",
        """Column 'born' has '19501231' on line 7. If so, pass na_values=["19501231"].""",
    ],
)
def test_a_cell_is_withheld_from_a_note(note):
    assert "1950" not in (said := without_cells(note, ["born"])) and "Column 'born'" in said


@pytest.mark.parametrize(
    ("times", "ends"), [([0, 6, 12], "by time 18"), (["start", "mid", "end"], "by the end of")]
)
def test_a_risk_is_shown_at_the_end_of_its_period(times, ends):
    table = synthetic(100, times=3).assign(died=lambda d: (d.time == 2) & (d.id % 3 == 0))
    table["time"] = table.time.map(times.__getitem__)
    panel = synthetic_panel(table, event="died", time_order=times)
    effect = Effect(bn.msm_cox("a", panel), "death", {"never": 0, "always": 1})
    (picture,) = curve_figures(add_curves(derive(effect)))
    picture.draw(ax=(ax := plt.subplots()[1]))
    x, y = ax.lines[0].get_data()
    assert x[y > 0].tolist() == [3] and when(effect, times[-1]).startswith(ends)


def test_the_table_by_time_agrees_with_the_headline_on_a_numerator(wide):
    report = bn.balance(panel := wide_panel(wide), bn.ipw(panel, numerator=["age", "region"]))
    largest = by_time_table(report, Words()).exact["SMD, weighted"].max()
    assert f"to {largest:.3f}, and the mean" in repr(report)


def test_ids_in_a_note_stay_on_the_terminal(wide, tmp_path, monkeypatch, capsys, undrawn):
    monkeypatch.chdir(tmp_path)
    wide.assign(id="SECRET. " + wide.id.astype(str)).to_csv("d.csv", index=False)
    line = ["check", "d.csv", "--id=id", "--treatment=a{t}", "--baseline=age", "--censor=c{t}"]
    assert main([*line, "--outcome=y", "--model=cumulative + days", "--out=report.html"]) == 0
    text = page(tmp_path).text
    assert "SECRET" in capsys.readouterr().out and "SECRET" not in text
    assert "'days' is missing for some people." in text
