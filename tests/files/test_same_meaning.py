"""Missing codes, categories and dates mean the same in every format and type."""

import datetime as dt
import struct
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import balance_nb as bn

openpyxl, pyreadstat, xlwt, pa, pq = map(
    pytest.importorskip, ["openpyxl", "pyreadstat", "xlwt", "pyarrow", "pyarrow.parquet"]
)
pytestmark = pytest.mark.filterwarnings("error::balance_nb.errors.BalanceWarning")

WRITERS = {
    "csv": lambda table, path: table.to_csv(path, index=False),
    "xlsx": lambda table, path: table.to_excel(path, index=False),
    "parquet": lambda table, path: table.to_parquet(path),
    "dta": lambda table, path: table.to_stata(path, write_index=False, version=118),
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
}


def cells(column):
    return [None if pd.isna(value) else value for value in column]


def days(column):
    return [None if pd.isna(value) else value.isoformat()[:10] for value in column]


@pytest.fixture(params=WRITERS)
def read(request, tmp_path):
    """Read a column x that is saved in each format."""

    def reader(x, **given):
        path = tmp_path / f"t.{request.param}"
        WRITERS[request.param](pd.DataFrame({"x": x, "n": np.arange(len(x)) + 99}), path)
        return bn.read_table(path, **given)

    return reader


@pytest.fixture
def text(tmp_path):
    def reader(content, **given):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return bn.read_table(tmp_path / "t.csv", **given)

    return reader


SAME = {
    "single precision": (np.float32([99.9, 3.5, 99.91]), {"na_values": [99.9]}, [None, 3.5, 99.91]),
    "once single": ([float(np.float32(99.9)), 99.900002, 1], {"na_values": 99.9}, [None, None, 1]),
    "long code": (np.float32([99999999, 3]), {"na_values": [99999999, 1e8]}, [None, 3]),
    "comma in the code": ([99.9, 3.5], {"na_values": ["99,9"]}, [None, 3.5]),
    "code as text": (["-99.0", "a", "b"], {"na_values": [-99]}, [None, "a", "b"]),
    "padding": ([" Unknown", "a ", "a"], {"na_values": ["Unknown"]}, [None, "a", "a"]),
    "signs": (["a", ".", "", "nan", "b"], {}, ["a", None, None, None, "b"]),
    "NA among flags": (["yes", "NA", "no"], {}, ["yes", None, "no"]),
    "NA is missing": (["EU", "NA"], {"na_values": ["NA"]}, ["EU", None]),
    "NA is a category": (["EU", "NA"], {"na_values": []}, ["EU", "NA"]),
    "numbers as text": (["1,5", "NA", "2"], {"numeric": ["x"]}, [1.5, None, 2]),
    "two spellings": (["1", "1.0", "2.00", "2"], {"categorical": ["x"]}, ["1", "1", "2", "2"]),
    "dates as text": (["13/01/2024", "NA"], {}, [pd.Timestamp("2024-01-13"), None]),
    "date order": (["01/02/2024"], {"date_order": "dmy"}, [pd.Timestamp("2024-02-01")]),
}


@pytest.mark.parametrize("case", SAME)
def test_a_column_means_the_same_in_every_format(read, case):
    x, given, expected = SAME[case]
    found = cells(read(x, **given).x)
    assert found == (pytest.approx(expected) if case == "single precision" else expected)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (["EU", "NA"], r"'NA' (on line 3|in row 2).*na_values=\[\"NA\"\]"),
        (["1", "#DIV/0!"], r"'#DIV/0!' (on line 3|in row 2).*na_values=\[\"#DIV/0!\"\]"),
        (["01/02/2024"], "date_order="),
    ],
)
def test_a_doubt_is_refused_in_every_format_but_only_if_the_column_is_used(read, x, message):
    with pytest.raises(bn.DataError, match=message):
        read(x, columns=["x"])
    assert read(x, columns=["n"]).n[0] == 99


def test_codes_can_be_given_by_column(read):
    found = read([99, 1], na_values={"X": [99]})
    assert (cells(found.x), cells(found.n)) == ([None, 1], [99, 100])
    with pytest.raises(bn.DataError, match="Unknown column 'y'"):
        read([99, 1], na_values={"y": [99]})


def test_coded_levels_are_in_the_order_of_their_size(read):
    found = read([10, 9, -1, 2], categorical=["x"], na_values=[-1]).x
    assert [float(level) for level in found.cat.categories] == [2, 9, 10]


FAR = [dt.date(9999, 12, 31), dt.date(1600, 3, 1), dt.date(2024, 2, 1)]
FAR_WRITERS = {
    "csv": WRITERS["csv"],
    "dmy.csv": lambda t, path: WRITERS["csv"](t.assign(x=[f"{d:%d.%m.%Y}" for d in t.x]), path),
    "parquet": WRITERS["parquet"],
    "spark.parquet": lambda table, path: pq.write_table(
        pa.table({"x": pa.array(table.x).cast(pa.timestamp("us"))}),
        path,
        use_deprecated_int96_timestamps=True,
        store_schema=False,
    ),
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
}


@pytest.mark.parametrize("ending", FAR_WRITERS)
def test_dates_of_any_year(tmp_path, ending):
    FAR_WRITERS[ending](pd.DataFrame({"x": FAR}), path := tmp_path / f"t.{ending}")
    assert days(bn.read_table(path).x) == [day.isoformat() for day in FAR]
    for code in ["9999-12-31", "31dec9999", FAR[0]]:
        assert days(bn.read_table(path, na_values=[code]).x) == [None, "1600-03-01", "2024-02-01"]


def test_an_open_end_in_a_workbook_and_a_date_that_is_none(tmp_path):
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for i, row in enumerate([["x", "unused"], [2_958_465, 1e9]]):
        for j, value in enumerate(row):
            sheet.write(i, j, value, xlwt.easyxf(num_format_str="D/M/YY"))
    book.save(path := tmp_path / "t.xls")
    assert days(bn.read_table(path, columns=["x"]).x) == ["9999-12-31"]
    table = pd.DataFrame({"x": [23_407, 99_999_999_999.0]})
    pyreadstat.write_dta(table, path := tmp_path / "t.dta", variable_format={"x": "%td"})
    with pytest.warns(bn.BalanceWarning, match="99999999999 in row 2, which is no date"):
        assert days(bn.read_table(path).x) == ["2024-02-01", None]


@pytest.mark.parametrize(
    ("form", "display", "stored", "expected"),
    [
        ("dta", "%tdDD/NN/CCYY", 23_407, pd.Timestamp("2024-02-01")),
        ("dta", "%tc", -1500, pd.Timestamp("1959-12-31 23:59:58.5")),
        ("dta", "%tcHH:MM", 3_600_000, dt.time(1)),
        ("dta", "%tm", 769, 769),
        ("xport", "YYMMDD10.", 23_407, pd.Timestamp("2024-02-01")),
        ("xport", "DATETIME20.", 86_401, pd.Timestamp("1960-01-02 00:00:01")),
        ("xport", "BEST12.", 23_407, 23_407),
        ("sav", "ADATE10", 86_400, pd.Timestamp(np.datetime64("1582-10-15", "us"))),
        ("sav", "TIME8", 90_000, pd.Timedelta(hours=25)),
    ],
)
def test_display_formats(tmp_path, form, display, stored, expected):
    write, path = getattr(pyreadstat, f"write_{form}"), tmp_path / "t.bin"
    write(pd.DataFrame({"x": [stored, np.nan], "n": 1}), path, variable_format={"x": display})
    assert cells(bn.read_table(path).x) == [expected, None]


def test_single_precision_is_read_as_it_was_typed(tmp_path):
    typed = np.round(np.random.default_rng(0).uniform(-999, 999, 5000), 3)
    for ending in ["dta", "parquet"]:
        WRITERS[ending](pd.DataFrame({"x": np.float32(typed)}), path := tmp_path / f"t.{ending}")
        np.testing.assert_array_equal(bn.read_table(path).x, typed)


def test_a_code_in_a_short_sas_number(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"x": [99.9, 99.8]}), path := tmp_path / "t.xpt")
    head, rows = path.read_bytes()[:-80], path.read_bytes()[-80:]
    length = struct.pack(">hhhh", 1, 0, 8, 1)  # numeric, unused, 8 bytes, the first variable
    assert head.count(length) == 1
    head = head.replace(length, struct.pack(">hhhh", 1, 0, 4, 1))
    path.write_bytes(head + (rows[:4] + rows[8:12]).ljust(80))
    assert bn.read_table(path).x[0] != 99.9
    assert cells(bn.read_table(path, na_values=[99.9]).x) == [None, pytest.approx(99.8, abs=1e-4)]


@pytest.mark.parametrize("form", ["dta", "sav"])
def test_a_label_can_be_missing_and_the_order_reaches_the_panel(tmp_path, form):
    table = {"id": [1, 2, 3, 4], "t": 0, "a": [0, 1, 0, 1], "dose": [3, 9, 1, 2]}
    labels = {"dose": {1: "low", 2: "medium", 3: "high", 9: "NA"}, "bp": {999: "Refused"}}
    table, path = pd.DataFrame(table | {"bp": [120, 999, 1, 2]}), tmp_path / f"t.{form}"
    getattr(pyreadstat, f"write_{form}")(table, path, variable_value_labels=labels)
    found = bn.read_table(path, na_values=["NA", "Refused"])
    assert cells(found.bp) == [120, None, 1, 2]
    roles = {"id": "id", "time": "t", "treatment": "a", "missing": "indicator"}
    panel = bn.Panel.from_long(found, **roles, baseline=["dose"])
    assert panel.baseline[0].levels == ["low", "medium", "high", "(missing)"]
    assert cells(bn.read_table(path, na_values=["NA"], numeric=["dose", "bp"]).dose)[1] is None
    with pytest.warns(bn.BalanceWarning, match="'NA' in row 2. It was read as a category"):
        assert bn.read_table(path, columns=["dose"]).dose[1] == "NA"


@pytest.mark.parametrize("ordered", [False, True])
def test_parquet_categories(tmp_path, ordered):
    dose = pd.Categorical(["high", "?", "low", "mid"], ["low", "mid", "?", "high"], ordered)
    table = pd.DataFrame({"dose": dose, "site": pd.Categorical([10, 2, 9, 2])})
    table.to_parquet(path := tmp_path / "t.parquet", row_group_size=1)
    found = bn.read_table(path, na_values=["?", 9])
    assert found.dose.dtype == pd.CategoricalDtype(["low", "mid", "high"], ordered)
    assert list(found.dose.cat.categories) == ["low", "mid", "high"]
    assert list(found.site.cat.categories) == [2, 10]
    assert bn.read_table(path, columns=["site"], numeric=["site"]).site.sum() == 23


def test_parquet_decimals_bytes_and_lists(tmp_path):
    table = {"x": [Decimal("99.90"), Decimal("3.44")], "id": [Decimal(2**53 + 1), None]}
    table |= {"town": [b"Bern", b"Unknown"], "unused": [[1], [2]]}
    pq.write_table(pa.table(table), path := tmp_path / "t.parquet")
    found = bn.read_table(path, columns=["x", "id", "town"], na_values=[99.9, "Unknown"])
    assert [cells(found[name]) for name in found] == [
        [None, 3.44],
        [2**53 + 1, None],
        ["Bern", None],
    ]


@pytest.mark.parametrize("name", ["latin-1", "Latin_1", "iso8859_15", "cp1252", "1252", None])
def test_an_encoding_has_its_python_names(tmp_path, name):
    pyreadstat.write_xport(pd.DataFrame({"x": ["S_d"]}), path := tmp_path / "t.xpt")
    path.write_bytes(path.read_bytes().replace(b"S_d", "Süd".encode("latin-1")))
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert bn.read_table(path, encoding=name).x[0] == "Süd"
    assert ["Windows-1252" in str(w.message) for w in caught] == [True] * (name is None)
    for wrong in ["klingon", "utf-8"]:
        with pytest.raises(bn.DataError, match=f"cannot be read as {wrong}"):
            bn.read_table(path, encoding=wrong)


UNITS = [",,,-,-", "--,--,--,--,--", ",yyyy-mm-dd,,,", ",,yes/no,10^9/L,", "Person,Day,Drug,LDL,BP"]


@pytest.mark.parametrize("row", UNITS)
def test_a_row_of_units_is_skipped(text, row):
    rows = "P1,2024-01-13,yes,3.4,120\nP1,2024-02-13,no,3.1,125\n"
    with pytest.warns(bn.BalanceWarning, match="line 2, a row of units"):
        found = text(f"id,day,a,ldl,bp\n{row}\n{rows}")
    assert found.equals(text(f"id,day,a,ldl,bp\n{rows}"))


@pytest.mark.parametrize("row", ["P1,start,yes,high,high", "P0,start,maybe,<5,<90", "P0,,,,"])
def test_a_persons_row_is_not_taken_for_units(text, row):
    assert len(text(f"id,t,a,ldl,bp\n{row}\nP1,end,yes,3.1,125\nP2,end,no,3,120\n")) == 3


@pytest.mark.parametrize(
    "remark",
    [b"\xe8", b"a\0b", b"x" * 200_000, b'"a\nb, c, d, e, f"', b'"1,5"', b"#REF!"],
    ids=["encoding", "zero", "long", "lines", "comma", "error"],
)
def test_an_unused_column_does_not_stop_the_reading(text, remark):
    content = "x,town,y,remark\n1.234,Genève,0.5,\n2.345,Bern,1,".encode() + remark + b"\n"
    found = text(content, columns=["x", "town"])
    assert (cells(found.x), cells(found.town)) == ([1.234, 2.345], ["Genève", "Bern"])


def test_bad_bytes_in_a_used_column_are_refused(text):
    content = "x,y\nBern,è\n".encode() + b"Gen\xe8ve,a\0\n"
    with pytest.raises(bn.DataError, match="line 3, which is in another encoding.*encoding="):
        text(content, columns=["x"])
    assert text(content, columns=["x"], encoding="cp1252").x[1] == "Genève"
    with pytest.raises(bn.DataError, match="line 3, with a zero byte"):
        text(content, columns=["y"])


@pytest.mark.parametrize(
    ("content", "given", "message", "expected"),
    [
        ("x\n1.1\n1.10\n", {"categorical": "x"}, "two levels", ["1.1", "1.10"]),
        ("x\n1\n01\n", {"categorical": "x"}, "two levels", ["1", "01"]),
        ("x\n1\n#VALUE!\n", {}, "line 3, a spreadsheet's error", ["1", "#VALUE!"]),
        ("x;y\n99,9;1\n", {"na_values": [99, 9]}, r'na_values=\["99.9"\]', [99.9]),
        ("x,y\nNA,NA\nEU,1\n", {"na_values": [-9]}, "read as a category", ["NA", "EU"]),
    ],
)
def test_what_could_be_meant_otherwise_warns(text, content, given, message, expected):
    with pytest.warns(bn.BalanceWarning, match=message):
        assert cells(text(content, **given).x) == expected


def test_a_code_does_not_turn_the_na_of_r_into_a_category(text):
    assert cells(text('"x","y"\nNA,-9\n"EU",2\n', na_values=[-9]).x) == [None, "EU"]
