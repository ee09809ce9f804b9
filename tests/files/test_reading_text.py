"""Text files as they are really saved give the clean file's table, or say what is wrong."""

import gzip
import os
import unicodedata

import numpy as np
import pandas as pd
import pytest

import balance_nb as bn
from balance_nb.files import options

pytestmark = pytest.mark.filterwarnings("error::balance_nb.errors.BalanceWarning")

CLEAN = (
    "id,day,bp,town\n007,2024-01-13,120.5,Genève\n012,2024-02-01,,Bern\n013,2024-02-02,-1.25,Bern\n"
)
EXPECTED = {
    "id": ["007", "012", "013"],
    "day": list(pd.to_datetime(["2024-01-13", "2024-02-01", "2024-02-02"])),
    "bp": [120.5, None, -1.25],
    "town": ["Genève", "Bern", "Bern"],
}


@pytest.fixture
def read(tmp_path):
    def reader(content, name="data.csv", **given):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return bn.read_table(tmp_path / name, **given)

    return reader


def values(table):
    return {name: [None if pd.isna(v) else v for v in table[name]] for name in table}


def dated(*days):
    text = CLEAN
    for iso, day in zip(["2024-01-13", "2024-02-01", "2024-02-02"], days, strict=True):
        text = text.replace(iso, day)
    return text


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


HEADER, *ROWS = CLEAN.splitlines(keepends=True)
VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]},
    "utf-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",,", ",.,").replace(",", "  "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("120.5", '"120,5"').replace("-1.25", '"-1,25"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Cohort, 2024\n\n" + CLEAN,
    "padded title": "Cohort,,,\n,,,\n" + CLEAN,
    "comment": "# exported today\n" + CLEAN + "# the end\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "footer": CLEAN + "\nSource: clinic\n",
    "totals": CLEAN + "Total,,119.25,\n",
    "joined files": HEADER + ROWS[0] + "\ufeff" + HEADER + ROWS[1] + ROWS[2],
    "padded cells": CLEAN.replace(",", " ,\xa0"),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing delimiter": each_line(lambda line: line + ","),
    "empty first column": each_line(lambda line: "," + line),
    "excel text": CLEAN.replace("007", '"=""007"""'),
    "true minus": CLEAN.replace("-1.25", "−1.25"),
    "full width": CLEAN.replace("120.5", "１２０．５"),
    **{gap: CLEAN.replace(",,", f",{gap},") for gap in ["NA", ".", ".a", ".Z", "._", "NaN"]},
    **{gap: CLEAN.replace(",,", f",{gap},") for gap in ["#N/A", "#NULL!", "NULL", "n/a", " "]},
    "day first": dated("13/01/2024", "01/02/2024", "02/02/2024"),
    "month first": dated("1/13/2024", "2/1/2024", "2/2/2024"),
    "stata dates": dated("13jan2024", "01feb2024", "02feb2024"),
    "sas times": dated("13JAN2024:00:00:00", "01FEB2024:00:00:00", "02FEB2024:00:00:00"),
    "named months": dated('"Jan 13, 2024"', '"Feb 1, 2024"', '"Feb 2, 2024"'),
}


@pytest.mark.parametrize("columns", [None, list(EXPECTED)], ids=["all", "named"])
@pytest.mark.parametrize("name", VARIANTS)
def test_an_ordinary_variant_gives_the_clean_table(read, name, columns):
    assert values(read(VARIANTS[name], columns=columns)) == EXPECTED


def test_headers_match_in_any_case_and_come_back_as_asked(read):
    table = read(" ID ,Blood_Pressure,a,A\n1,2,3,4\n", columns=["blood pressure", "id", "A"])
    assert values(table) == {"blood pressure": [2], "id": [1], "A": [4]}


def test_what_is_skipped_is_noted(read):
    notes = read("Cohort\n" + CLEAN + "\nSource: clinic\n").attrs["notes"]
    assert notes == [
        "Skipped 1 row above the header: 'Cohort'.",
        "Skipped 1 row below the table: 'Source: clinic'.",
    ]


def test_no_row_of_data_is_taken_for_a_remark(read):
    assert len(read("a,b,c\nTotal,1,2\nx,3,4\n\ny,,\nz,5,6\n\n7,,\n")) == 5
    assert len(read("a,b\nx,<5\ny,7\nz,8\n")) == 3


KEPT = [
    ("x\n9007199254740993\n9007199254740992\n", {}, [9007199254740993, 9007199254740992]),
    ("x,y\n9007199254740993,1\n,1\n", {}, [9007199254740993, None]),
    ("x\n12345678901234567890123\n1\n", {}, ["12345678901234567890123", "1"]),
    ("x\n1E5\n2E3\n", {"text": ["x"]}, ["1E5", "2E3"]),
    ("x\n045\n7\n", {"numeric": "x"}, [45, 7]),
    ("x\n250.0\n250.00\n", {"categorical": ["x"]}, ["250.0", "250.00"]),
    ("x\nNone\n1\n2\n", {"categorical": ["x"]}, ["None", "1", "2"]),
    ("x,y\nNone,1\nstatin,2\n", {}, ["None", "statin"]),
    ("x,y\nNA,1\nEU,2\n", {"na_values": []}, ["NA", "EU"]),
    ("x,y\nNA,1\nEU,2\n", {"na_values": ["NA"]}, [None, "EU"]),
    ('"x","y"\nNA,1\n"EU",2\n', {}, [None, "EU"]),
    ("x,y\nNA,1\nyes,2\nno,3\n", {}, [None, "yes", "no"]),
    ("x,y\nTRUE,1\nNA,2\nFALSE,3\n", {}, [True, None, False]),
    ("x\n-99.0\n1.5\n", {"na_values": [-99]}, [None, 1.5]),
    ("x,y\n1.234,1\n", {}, [1.234]),
    ("x;y\n1,234;0,5\n", {}, [1.234]),
    ("x;y\n1,234;0,5\n", {"columns": ["x"]}, [1.234]),
    ("x;y\n1.234;1\n", {"decimal": ","}, [1234]),
    ("x;y\n1.234,5;1\n1 000;1\n", {}, [1234.5, 1000]),
    ('x,y\n"$1,234.50",1\n$3,1\n', {}, [1234.5, 3]),
    ("x\n0.1234567890123456789\n1e-3\n-Inf\n", {}, [0.1234567890123456789, 0.001, -np.inf]),
    ("x\n01/02/2024\n", {"date_order": "dmy"}, [pd.Timestamp("2024-02-01")]),
    ("x\n01/02/2024\n", {"date_order": "mdy"}, [pd.Timestamp("2024-01-02")]),
    ("x,day\n1,01/02/2024\n", {"columns": ["x"]}, [1]),
    ("x,y,y\n1,2,3\n", {"columns": ["x"]}, [1]),
    ('x,y,z\n"a,\nb",1,2\n', {}, ["a,\nb"]),
    ('"","x"\n"1",5\n', {}, [5]),
    ("x,2019,2020\n5,1,2\n", {"header_row": 1}, [5]),
    ("x\nŁódź\n".encode("cp1250"), {"encoding": "cp1250"}, ["Łódź"]),
]


@pytest.mark.parametrize(("content", "given", "expected"), KEPT)
def test_values_keep_their_meaning(read, content, given, expected):
    assert values(read(content, **given))["x"] == expected


DOUBTED = [
    ("x\nGenève\n".encode("cp1252"), "Windows-1252, which gives 'Genève' on line 2", ["Genève"]),
    ("x\nŁódź\n".encode("cp1250"), "name the code page", ["£ódŸ"]),
    ("x,y\nNA,NA\nEU,2\n", "read as missing", [None, "EU"]),
    ("x,y\nNA,\nEU,2\n", "read as a category", ["NA", "EU"]),
    ("x\nNone\n1\n2\n", "missing and not as 0", [None, 1, 2]),
    ("x;y\n1.234;0,5\n", "read as thousands", [1234]),
    ("id,x\n,mmHg\n1,120\n", "line 2, a row of units", [120]),
]


@pytest.mark.parametrize(("content", "message", "expected"), DOUBTED)
def test_a_guess_warns_and_stays_in_the_notes(read, content, message, expected):
    with pytest.warns(bn.BalanceWarning, match=message) as caught:
        table = read(content)
    assert values(table)["x"] == expected
    assert table.attrs["notes"] == [str(warning.message) for warning in caught]


REFUSED = [
    ("x;y\n5;1\n1.234;1\n", {}, "'1.234' on line 3.*decimal="),
    ("x\ty\n1,234\t1\n", {}, "'1,234' on line 2.*decimal="),
    ('x,y\n"1,234",1\n', {}, "'1,234' on line 2.*decimal="),
    ("x;y\n1.5;1\n2.5;1\n3,5;1\n", {}, "'3,5' on line 4"),
    ("x;y\n1.5;1\n", {"decimal": ","}, "'1.5' on line 2"),
    ("x\n01/01/2024\n01/02/2024\n", {}, "'01/02/2024' on line 3.*date_order="),
    ("x\n13/01/2024\n", {"date_order": "mdy"}, "do not fit"),
    ("x,y\nEU,1\nNA,2\n", {}, "'NA' on line 3.*na_values"),
    ('x,y\n"NA",NA\n"EU",2\nNA,3\n', {}, "'NA' on line 2.*na_values"),
    ("x\n1\n<5\n", {"numeric": ["x"]}, "'<5' on line 3"),
    ("x\n1.23457E+17\n", {"text": ["x"]}, "rounded a long code"),
    ("x,y\n1,2\n3,4,5\n", {}, "Line 3 has 3 cells, but the header has 2"),
    ("x,y,z\n1,2\n3,4,5\n", {}, "Line 2 has 2 cells"),
    ("x,y,z\n1,2,5,\n3,4,\n", {"columns": ["x"]}, "Line 2 has 4 cells"),
    ("x,y,z\n1,2,3\n4", {}, "Line 3 has 1 cell"),
    ('x,y\n1,"a\n2,b\n3,c"\n4,d\n', {}, "line 2.*quote"),
    ("x,y,x\n1,2,3\n", {}, "columns 1 and 3 are each called 'x'"),
    ("Bp,BP\n1,2\n", {"columns": ["bp"]}, "columns 1 and 2"),
    ("bp,y\n1,2\n", {"columns": ["bp", "BP"]}, "the same column"),
    ("weight,y\n1,2\n", {"columns": ["wieght", "y"]}, "Did you mean 'weight'"),
    ("1,2\n3,4\n", {}, "no row of column names"),
    ("x,y\n", {}, "no rows"),
    ("", {}, "empty"),
    ("x\nè\n".encode() + "è\n".encode("cp1252"), {}, "Line 3 is not UTF-8, but other lines are"),
    (b"x\na\x81\n", {}, "Line 2 is not UTF-8 or Windows-1252"),
    (b"x,y\n1,a\0b\n", {}, "Line 2 holds a zero byte"),
    (gzip.compress(CLEAN.encode())[:-20], {}, "Cannot read"),
    (CLEAN, {"encoding": "klingon"}, "Unknown encoding"),
    (CLEAN, {"delimiter": "ab"}, "one character"),
    (CLEAN, {"decimal": ";"}, "decimal mark"),
    (CLEAN, {"sheet": 1}, "not a workbook"),
    (CLEAN, {"header_row": 99}, "header_row"),
    (CLEAN, {"text": ["id"], "numeric": ["id"]}, "both text and numeric"),
    (CLEAN, {"name": "data.rds"}, "write.csv"),
    ("x," * 20_001, {}, "more than 20,000 columns"),
]


@pytest.mark.parametrize(("content", "given", "message"), REFUSED, ids=[r[2] for r in REFUSED])
def test_a_refusal_names_the_cause(read, content, given, message):
    with pytest.raises(bn.DataError, match=message):
        read(content, **given)


def test_only_a_file_is_read(tmp_path):
    for path, message in [(tmp_path, "not a file"), (tmp_path / "a", "no file"), (3, "path")]:
        with pytest.raises(bn.DataError, match=message):
            bn.read_table(path)


def test_size_limits(read, tmp_path, monkeypatch):
    (huge := tmp_path / "huge.csv").touch()
    os.truncate(huge, 2 * 10**9)  # takes no room on the disk
    with pytest.raises(bn.DataError, match="1,000,000,000 bytes"):
        bn.read_table(huge)
    huge.unlink()
    monkeypatch.setitem(options.FILE_LIMITS, "cells", 100)
    with pytest.raises(bn.DataError, match="100 cells"):
        read("x\n" + "1\n" * 300)
    monkeypatch.setitem(options.FILE_LIMITS, "bytes of text", 1000)
    with pytest.raises(bn.DataError, match="1,000 bytes"):
        read(gzip.compress(b"x\n" + b"1\n" * 5000))


def test_numbers_come_back_exactly(read):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(500, 2)) * 10.0 ** rng.integers(-9, 18, (500, 2)))
    table = table.add_prefix("x")
    for style in [{}, {"sep": ";", "decimal": ","}]:
        assert read(table.to_csv(index=False, **style)).equals(table)
