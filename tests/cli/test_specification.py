"""A specification says what its flags say, reproduces its run, and can do nothing else."""

import argparse
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from cohorts import REFERENCE

from balance_nb.cli import options
from balance_nb.cli.formulas import check_formulas
from balance_nb.cli.specification import parse, written
from balance_nb.errors import DataError

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")

SPEC = 'file = "d.csv"\ntreatment = "a{t}"\ncovariates = "bp{t}"\nbaseline = ["age"]\n'
ODD = 'a "b" \\n #é\x07'
TYPED = {
    int: "3",
    float: "0.25",
    options.lags: "all",
    options.quantiles: "0.01,0.99",
    options.thresholds: "smd=0.2,ks=1",
    options.labelled: f"{ODD}={ODD}",
    options.names: "007,12,x=1.50,true",
    options.delimiter: "tab",
}


def test_every_option_survives_being_written_and_read():
    words = []
    for name, how in options.OPTIONS.items():
        if name in options.OUTPUT:
            continue
        value = how.get("choices", [TYPED.get(how.get("type"), ODD)])[-1]
        switch = how.get("action") in ("store_true", argparse.BooleanOptionalAction)
        repeats = 2 if how.get("action") == "append" else 1
        words += [options.flag(name), *[value] * (not switch)] * repeats
    args = options.declare(argparse.ArgumentParser()).parse_args([*words, "--no-refocus"])
    assert parse(written(vars(args))) == options.given(args, options.OPTIONS)


def test_a_saved_specification_gives_the_same_numbers_from_anywhere(shell):
    os.mkdir("data")
    shutil.copy(REFERENCE / "data.csv", "data/d.csv")
    Path("data/a.toml").write_text(SPEC + 'outcome = "y"\ntruncate = 0.9\n[labels]\ncrp = "Unused"')
    flags = "data/d.csv --treatment a{t} --covariates bp{t} --baseline age --outcome y"
    assert shell(f"{flags} --truncate 0.99 --save-spec data/b.toml --out 0.csv")[0] == 0
    assert shell("data/a.toml --truncate 0.99 --out 1.csv")[0] == 0
    os.rename("data", "moved")
    assert shell("moved/b.toml --out 2.csv")[0] == 0
    assert len({Path(f"{i}.csv").read_bytes() for i in range(3)}) == 1

    pd.read_csv("moved/d.csv").iloc[1:].to_csv("moved/d.csv", index=False)
    status, _, err = shell("moved/b.toml")
    assert status == 2 and 'sha256 = ""' in err
    assert shell("moved/b.toml --file moved/d.csv --sha256 ''")[0] == 0


BAD = {
    "trunctae = 0.99": "Did you mean 'truncate'",
    "max-lag = 1": "Did you mean 'max_lag'",
    'kind = "stabilised"': "Did you mean 'stabilized'",
    'pooled = "false"': "takes true or false",
    "lags = 1.5": "whole number",
    "[ipw]\nlags = 0": "under no [heading]",
    '[labels]\nkind = "stabilized"': "Unknown name in `labels` 'kind'",
    "kind = stabilized": "not valid TOML",
    "tolerance = 0.1": "Give `calibrate` with it",
    "terms = \"I(age.to_csv('copy.csv'))\"": "may only compute",
    'out = "d.csv"': "is the input",
    'save_spec = "a.toml"': "is the input",
}


@pytest.mark.parametrize("line", BAD)
def test_a_slip_is_refused_in_keys(shell, line):
    shutil.copy(REFERENCE / "data.csv", "d.csv")
    Path("a.toml").write_text(SPEC + line)
    status, _, err = shell("a.toml")
    assert status == 2 and BAD[line] in err and sorted(os.listdir()) == ["a.toml", "d.csv"]


@pytest.mark.parametrize(
    "formula",
    [
        "I(bp**2) + bp:lag(treatment, 2) + np.log(crp + 0.5) + I(1e-3 * x.1)",
        "cr(age, df=3, constraints='center') + C(region, contr.treatment('north'))",
        "`weight, kg` + Q('a b') + I((x > 1).astype(int)) + I(site.isin(['A', 'B']))",
        "I(`a b`.clip(0, 1)) + (a + b) * (c + d)",
    ],
)
def test_ordinary_formulas_may_stand_in_a_specification(formula):
    assert check_formulas({"terms": formula, "outcome": "y (mg/l)"}, ["Y (mg/l)"]) is None


@pytest.mark.parametrize(
    "formula",
    ["print(x)", "np.save('a', x)", "x.T.copy()", "(len)(x)", "[log(x) for log in [len]]", "f'{x}'"]
    + ["x.__class__", "(log := len)", "lambda: 1", "x . copy()", "np.lib.abs(x)", "x # y"],
)
def test_anything_more_than_arithmetic_is_refused(formula):
    with pytest.raises(DataError, match="may only compute"):
        check_formulas({"model": f"I({formula})"}, [])


def test_only_a_saved_specification_is_replaced(shell):
    shutil.copy(REFERENCE / "data.csv", "d.csv")
    line = "d.csv --wide --treatment a0 --baseline age --save-spec a.toml"
    assert shell(line)[0] == shell(line)[0] == 0
    for text in [SPEC, "# As agreed\n" + Path("a.toml").read_text()]:
        Path("a.toml").write_text(text)
        assert "would be lost" in shell(line)[2] and Path("a.toml").read_text() == text
