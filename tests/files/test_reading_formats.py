"""Excel, Parquet, Stata, SAS and SPSS files give the same results as the table they hold."""

import datetime
import sys

import numpy as np
import pandas as pd
import pytest
from cohorts import long_panel, results

import balance_nb as bn
from balance_nb.files import options

openpyxl, pyreadstat, xlwt, pa = map(
    pytest.importorskip, ["openpyxl", "pyreadstat", "xlwt", "pyarrow"]
)


def write_xls(table, path):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate([list(table.columns), *table.to_numpy().tolist()]):
        for j, value in enumerate(row):
            if not pd.isna(value):
                dated = isinstance(value, datetime.date)
                sheet.write(i, j, value, *[xlwt.easyxf(num_format_str="D/M/YY")] if dated else [])
    book.save(path)


WRITERS = {
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "xls": write_xls,
    "parquet": lambda table, path: table.to_parquet(path),
    "dta": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "old.dta": lambda table, path: table.to_stata(path, write_index=False, version=114),
    "sav": pyreadstat.write_sav,
    "zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "tabs.xls": lambda table, path: table.to_csv(path, sep="\t", index=False),
}


def cells(column):
    return [None if pd.isna(value) else value for value in column]


@pytest.mark.parametrize("ending", WRITERS)
def test_each_format_gives_the_same_analysis(long, tmp_path, ending):
    long = long[long.id <= 250]
    WRITERS[ending](long.rename(columns=str.upper), path := tmp_path / f"cohort.{ending}")
    table = bn.read_table(path, columns=list(long.columns))
    np.testing.assert_allclose(results(long_panel(table)), results(long_panel(long)), rtol=1e-9)


@pytest.mark.parametrize("ending", ["xlsx", "xls", "parquet", "dta", "sav", "xpt"])
def test_each_format_keeps_ids_dates_and_categories(tmp_path, ending):
    days = pd.to_datetime(["2024-02-01", "2024-01-02"])
    table = pd.DataFrame({"id": ["007", "7"], "n": [1, 2], "day": days, "x": [1.234, -99]})
    WRITERS[ending](table.assign(drug=["None", "statin"]), path := tmp_path / f"t.{ending}")
    found = bn.read_table(path, text=["n"], categorical=["drug"], na_values=[-99])
    assert [cells(found[name]) for name in found] == [
        ["007", "7"],
        ["1", "2"],
        list(days),
        [1.234, None],
        ["None", "statin"],
    ]
    assert found.drug.dtype == "category"


@pytest.mark.parametrize("ending", ["xlsx", "xls", "parquet", "dta", "sav", "xpt"])
def test_damaged_and_oversized_files_are_refused(long, tmp_path, ending, monkeypatch):
    WRITERS[ending](long.head(150), path := tmp_path / f"t.{ending}")
    if ending != "parquet":  # which only memory limits
        with monkeypatch.context() as patch, pytest.raises(bn.DataError, match="100 cells"):
            patch.setitem(options.FILE_LIMITS, "cells", 100)
            bn.read_table(path)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(bn.DataError, match="Cannot read"):
        bn.read_table(path)


def test_a_missing_reader_says_how_to_get_it(long, tmp_path, monkeypatch):
    WRITERS["sav"](long, path := tmp_path / "t.sav")
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(bn.DataError, match="pip install pyreadstat"):
        bn.read_table(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
        sheet["A4"].number_format = "00000"
    book.save(path)
    return path


def test_sheets_and_title_rows(tmp_path):
    visits = [["Visits"], [], ["ID", "bp"], [7, 120], [8, "#N/A"], [9, "130,5"], [10]]
    about, old = [["About"], ["Synthetic"]], [["id", "bp"], [1, 2]]
    path = workbook(tmp_path / "t.xlsx", About=about, Visits=visits, hidden=old)
    for given in [{"columns": ["id", "bp"]}, {"sheet": "visits"}, {"sheet": 2}, {"sheet": "2"}]:
        table = bn.read_table(path, **given)
        assert cells(table.iloc[:, 0]) == ["00007", "8", "9", "10"]
        assert cells(table.bp) == [120, None, 130.5, None]
    with pytest.raises(bn.DataError, match="'About', 'Visits'. Choose one with sheet="):
        bn.read_table(path)
    with pytest.raises(bn.DataError, match="Did you mean 'Visits'"):
        bn.read_table(path, sheet="Visit")


def test_long_ids_are_exact_or_refused(tmp_path):
    ids = [2**53 + 1, None]
    pa.parquet = pytest.importorskip("pyarrow.parquet")
    pa.parquet.write_table(pa.table({"id": ids}), path := tmp_path / "t.parquet")
    assert cells(bn.read_table(path).id) == ids
    assert cells(bn.read_table(path, text=["id"]).id) == ["9007199254740993", None]
    with pytest.raises(bn.DataError, match="rounded a long code"):
        bn.read_table(workbook(tmp_path / "t.xlsx", a=[["id"], [2**53 + 1]]), text=["id"])
    WRITERS["dta"](pd.DataFrame({"id": np.float32([123456789])}), path := tmp_path / "t.dta")
    with pytest.raises(bn.DataError, match="lost their last digits"):
        bn.read_table(path, text=["id"])


@pytest.mark.parametrize("index", [pd.Index([5, 9]), pd.RangeIndex(5, 10, 4)])
def test_parquet_keeps_its_index_and_the_order_of_categories(tmp_path, index):
    visit = pd.Categorical(["end", "start"], ["start", "end"], ordered=True)
    table = pd.DataFrame({"visit": visit}, index.rename("id"))
    table.to_parquet(path := tmp_path / "t.parquet")
    found = bn.read_table(path)
    assert found.id.tolist() == [5, 9] and found.visit.min() == "start"


LABELS = {
    "visit": {1: "screening", 2: "follow-up", 3: "end"},
    "died": {0: "alive", 1: "dead"},
    "drug": {0: "Yes", 1: "No"},
    "site": {1: "other", 2: "other"},
    "bp": {999: "refused"},
}


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    table = {"visit": [2, 1, 3], "died": [0, 0, 1], "drug": [0, 1, 1], "site": [1, 2, 2]}
    table, path = pd.DataFrame(table | {"bp": [120, 999, 130]}), tmp_path / f"t.{request.param}"
    getattr(pyreadstat, f"write_{request.param}")(table, path, variable_value_labels=LABELS)
    return path


def test_value_labels(labelled):
    table = bn.read_table(labelled, na_values=[999])
    assert table.visit.sort_values().tolist() == ["screening", "follow-up", "end"]
    assert table.died.tolist() == [0, 0, 1]
    assert table.attrs["notes"] == ["Column 'died' keeps its codes: 0 is 'alive', 1 is 'dead'."]
    assert table.drug.tolist() == ["Yes", "No", "No"]
    assert table.site.tolist() == ["other (1)", "other (2)", "other (2)"]
    assert cells(table.bp) == [120, None, 130]


def test_a_partly_labelled_column_must_be_declared(labelled):
    with pytest.raises(bn.DataError, match="999 is 'refused'.*na_values="):
        bn.read_table(labelled)
    assert bn.read_table(labelled, numeric=["bp", "visit"]).visit.tolist() == [2, 1, 3]
    assert bn.read_table(labelled, categorical=["bp"]).bp.tolist() == ["120", "refused", "130"]


def test_special_missing_values(tmp_path):
    stata, spss = tmp_path / "t.dta", tmp_path / "t.sav"
    table = pd.DataFrame({"x": [1.5, "a", np.nan]}, dtype=object)
    pyreadstat.write_dta(table, stata, missing_user_values={"x": ["a"]})
    assert cells(bn.read_table(stata).x) == [1.5, None, None]
    table = pd.DataFrame({"x": [1.5, 98, 99], "s": ["a", "?", ""]})
    pyreadstat.write_sav(table, spss, missing_ranges={"x": [{"lo": 98, "hi": 99}], "s": ["?"]})
    found = bn.read_table(spss)
    assert (cells(found.x), cells(found.s)) == ([1.5, None, None], ["a", None, None])


def test_the_special_missing_values_of_sas(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"x": [1.5, np.nan, 2.5]}), path := tmp_path / "t.xpt")
    dot, content = b"." + bytes(7), path.read_bytes()
    assert content.count(dot) == 1
    path.write_bytes(content.replace(dot, b"R" + bytes(7)))  # .R in the transport format
    assert cells(bn.read_table(path).x) == [1.5, None, 2.5]
