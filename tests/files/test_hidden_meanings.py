"""Date formats, merged cells, formulas, bracketed numbers, and the rarer files of SAS and SPSS."""

import datetime
import zipfile

import pandas as pd
import pytest

import balance_nb as bn
from balance_nb.cli import main

openpyxl, pyreadstat, xlwt = map(pytest.importorskip, ["openpyxl", "pyreadstat", "xlwt"])

DAYS = [datetime.date(2020, month, 1) for month in (1, 4, 7)]
SAS = "MONYY7. YYMMN6. YYMM7. MMYYS7. YYMON7. YYQ6. YYQRS8. JULIAN7. EURDFDD10. NLDATEYM16. YEAR4."
SECONDS = ["DTMONYY7.", "EURDFDT20.", "E8601DN10."]


@pytest.mark.parametrize("form", [*SAS.split(), *SECONDS, "MOYR8", "QYR8", "WKYR10", "JDATE7"])
def test_a_format_that_shows_part_of_a_date_gives_the_date(tmp_path, form):
    write = pyreadstat.write_xport if form.endswith(".") else pyreadstat.write_sav
    seconds = [86_400.0 * (day - datetime.date(1960, 1, 1)).days for day in DAYS]
    table = pd.DataFrame({"v": seconds if form in SECONDS else DAYS})
    write(table, path := tmp_path / "a", variable_format={"v": form})
    assert bn.read_table(path).v.dt.date.tolist() == DAYS
    assert bn.read_table(path, numeric=["v"]).v.diff()[1] in (91, 91 * 86_400)


def test_formats_of_plain_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"v": [1.0, 7.0]})
    pyreadstat.write_sav(table, sav := tmp_path / "a.sav", variable_format={"v": "MONTH3"})
    pyreadstat.write_xport(table, xpt := tmp_path / "a.xpt", variable_format={"v": "MONTHFMT."})
    assert bn.read_table(sav).v.tolist() == bn.read_table(xpt).v.tolist() == [1, 7]


@pytest.mark.parametrize("name", ["a.por", "a.txt"])
def test_a_portable_file(tmp_path, name):
    table = pd.DataFrame({"day": DAYS, "x": [2.6, 99.9, None], "drug": ["a", "", "b"]})
    pyreadstat.write_por(table, path := tmp_path / name)
    read = bn.read_table(path, columns=list(table), na_values=[99.9])
    assert read.day.dt.date.tolist() == DAYS and read.x.dropna().tolist() == [2.6]
    assert read.drug.isna().tolist() == [False, True, False]
    path.write_bytes(path.read_bytes().replace(b"1/b", b"1/\xe9"))
    with pytest.warns(bn.BalanceWarning, match="letters"):
        bn.read_table(path)
    path.write_bytes(path.read_bytes()[:600])
    with pytest.raises(bn.DataError, match="Cannot read"):
        bn.read_table(path)


@pytest.mark.parametrize("name", ["formats.sas7bcat", "formats.sas7bdat"])
def test_a_catalogue_is_named_for_what_it_is(tmp_path, name):
    (path := tmp_path / name).write_bytes(bytes(12) + b"\xc2\xea\x81\x63" + bytes(1000))
    with pytest.raises(bn.DataError, match=r"SAS catalogue.*\.sas7bdat"):
        bn.read_table(path)


def workbook(path, rows, *merged, edit=(b"", b"")):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(path)
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, part in parts.items():
            new.writestr(name, part.replace(b"<v />", b"<v></v>").replace(*edit))
    return path


ROWS = [["Title"], ["id", "site", "x"], [1, "A", 5], [2, None, 6], [3, None, 7]]


def test_merged_cells_warn_only_where_values_are_lost(tmp_path):
    path = workbook(tmp_path / "a.xlsx", ROWS, "A1:C1", "B3:B5")
    with pytest.warns(bn.BalanceWarning, match="'site' lacks 2 values .* merged, first on line 4"):
        assert len(bn.read_table(path).attrs["notes"]) == 2
    assert "merged" not in str(bn.read_table(path, columns=["id", "x"]).attrs)
    filled = workbook(path, [*ROWS[:3], [2, "A", 6], [3, "A", 7]], "A1:C1")
    assert "merged" not in str((table := bn.read_table(filled)).attrs) and table.site.notna().all()


def test_merged_cells_in_the_old_format(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("a")
    for i, row in enumerate(ROWS[1:]):
        sheet.write(i, 0, row[0])
    sheet.write(0, 1, "site")
    sheet.write_merge(1, 3, 1, 1, "A")
    book.save(path := tmp_path / "a.xls")
    with pytest.warns(bn.BalanceWarning, match="'site' lacks 2 values .* line 3"):
        bn.read_table(path)


FORMULAS = [["id", "x"], [1, "=A2"], [2, "=A3"], ["Total", "=SUM(B2:B3)"]]


@pytest.mark.parametrize("saved", [b"<v></v>", b"", b"<v>0</v>"])
def test_formulas_without_a_result(tmp_path, saved):
    path = workbook(tmp_path / "a.xlsx", FORMULAS, edit=(b"<v></v>", saved))
    with pytest.warns(bn.BalanceWarning, match="'x' lacks .* 2 formulas, first on line 2"):
        bn.read_table(path)


@pytest.mark.parametrize(
    "edit", [(b"<v></v>", b"<v>3</v>"), (b"><f>", b' t="str"><f>')], ids=["a number", "empty text"]
)
def test_formulas_that_were_calculated(tmp_path, edit):
    table = bn.read_table(workbook(tmp_path / "a.xlsx", FORMULAS, edit=edit))
    assert "formula" not in str(table.attrs)


def test_whole_rows_of_formulas_are_not_skipped_in_silence(tmp_path):
    with pytest.warns(bn.BalanceWarning, match="1 formula, first on line 3"):
        bn.read_table(workbook(tmp_path / "a.xlsx", [["id", "x"], [1, 2], ["=A2+1", "=B2"]]))
    with pytest.raises(bn.DataError, match=r"no rows of data.*formulas"):
        bn.read_table(workbook(tmp_path / "a.xlsx", [["id", "x"], ["=1", "=2"]]))


def test_the_command_names_merged_cells_as_the_cause_of_a_refusal(tmp_path, capsys):
    rows = [["id", "t", "a", "x"], [1, 0, 0, 5], [None, 1, 1, 6]]
    roles = ["--id=id", "--time=t", "--treatment=a", "--covariates=x"]
    assert main(["check", str(workbook(tmp_path / "a.xlsx", rows, "A2:A3")), *roles]) == 2
    assert "merged, first on line 3" in capsys.readouterr().err


@pytest.mark.parametrize("cells", ["0.25|(0.7)", "0,25|(0,7)", "$0.25|($0.70)", "0.25%|(0.7%)"])
def test_a_negative_number_as_accounts_write_it(tmp_path, cells):
    (path := tmp_path / "a.csv").write_text("id;y\n1;{}\n2;{}\n".format(*cells.split("|")))
    with pytest.raises(bn.DataError, match=r"on line 3, which may be a negative.*numeric="):
        bn.read_table(path, columns=["y"])
    with pytest.warns(bn.BalanceWarning, match="negative"):
        assert bn.read_table(path).y.tolist() == cells.split("|")
    assert bn.read_table(path, numeric=["y"]).y.tolist() == [0.25, -0.7]
    assert bn.read_table(path, columns=["y"], categorical=["y"]).y.tolist() == cells.split("|")


def test_codes_in_brackets_stay_text_and_a_dash_is_not_a_silent_gap(tmp_path):
    (path := tmp_path / "a.csv").write_text("code,y\n(1),(5)\n(2),-\n(1),3\n")
    with pytest.warns(bn.BalanceWarning, match="missing and not as 0"):
        table = bn.read_table(path, columns=["code", "y"], numeric=["y"])
    assert table.code.tolist() == ["(1)", "(2)", "(1)"] and table.y.dropna().tolist() == [-5, 3]


def test_a_data_frames_refusal_quotes_a_cell_that_is_no_number():
    cells = ["0.5"] * 30 + [f"({k / 100})" for k in range(1, 71)]
    table = pd.DataFrame({"a": [0, 1] * 50, "x": cells})
    with pytest.raises(bn.DataError, match=r"such as '\(0.*minus"):
        bn.Panel.from_wide(table, treatment=["a"], baseline=["x"])


def test_a_minus_sign_after_the_decimals(tmp_path):
    (path := tmp_path / "a.csv").write_text("y,grade\n0.25,1\n0.7-,2-\n")
    table = bn.read_table(path, columns=["y", "grade"])
    assert table.y.tolist() == [0.25, -0.7] and table.grade.tolist() == ["1", "2-"]
