"""A column that has one of the package's own names gives the same numbers, or a refusal."""

import functools
import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from analyses import Design, analyse, command

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")

NAMES = [
    *["cumulative", "cumulative_high", "weight", "total_weight", "weights", "treatment", "time"],
    *["Intercept", "imputation", "value", "term", "regime", "lag", "np", "C", "Q", "_v0_", "level"],
    *["a`b", "`", "`x`", "it's `x\"", "a:b", "x ~ y", "lambda", "True", "index", "n", "size"],
]
OPTIONS = {"kind": "stabilized", "lags": 0, "terms": "I(bp**2)", "numerator": ["age"]}
DESIGNS = {
    "end": Design(people=250, loss="after", weights=OPTIONS, balance={"by": "sex"}),
    "levels": Design(people=300, times=2, treatment="levels", sampled=True, weights=OPTIONS),
    "event": Design(people=250, outcome="event", weights=OPTIONS, effect={"cluster": "site"}),
    "repeated": Design(people=200, outcome="repeated", weights=OPTIONS | {"pooled": True}),
    "imputed": Design(people=200, times=2, outcome="duration", imputations=2, weights=OPTIONS),
}
COLUMNS = ["id", "t", "a", "bp", "age", "sex", "y", "died"]


def numbers(answers):
    """The floats of each table that was given."""
    tables = {a.title: a.result for a in answers if isinstance(a.result, pd.DataFrame)}
    assert all(table.columns.is_unique for table in tables.values())
    return {title: table.select_dtypes(float).to_numpy() for title, table in tables.items()}


@functools.cache
def usual(design):
    return numbers(analyse(DESIGNS[design]))


def check(design, column, name):
    answers = analyse(replace(DESIGNS[design], names={column: name}))
    for title, found in numbers(answers).items():
        np.testing.assert_allclose(found, usual(design)[title], 1e-6, 1e-9, err_msg=title)
    for answer in answers:
        if answer.refused and answer.title in usual(design) | {"panel": 0, "weights": 0, "fit": 0}:
            assert repr(name) in answer.text and "Rename" in answer.text


@pytest.mark.parametrize(
    ("design", "column", "name"),
    [
        ("event", "a", "cumulative"),
        ("levels", "bp", "cumulative_high"),
        ("end", "t", "weight"),
        ("repeated", "t", "treatment"),
        ("end", "bp", "treatment"),
        ("end", "age", "Intercept"),
        ("imputed", "t", "imputation"),
        ("event", "bp", "a`b"),
        ("end", "y", "it's `x\""),
        ("repeated", "age", "_v0_"),
    ],
)
def test_a_name_of_ours(design, column, name):
    check(design, column, name)


def test_any_name_in_any_role(thorough):
    """Three combinations at random, or with `--thorough` all of them."""
    every = list(itertools.product(DESIGNS, COLUMNS, NAMES))
    order = np.random.default_rng(0).permutation(len(every))
    for k in order if thorough else order[:3]:
        check(*every[k])


@pytest.mark.parametrize("column", ["a", "bp", "age", "t"])
@pytest.mark.parametrize("design", ["end", "event", "repeated"])
def test_a_column_called_cumulative_is_never_taken_for_the_times_treated(design, column, tmp_path):
    status, text = command(replace(DESIGNS[design], names={column: "cumulative"}), tmp_path)
    assert status == 2 and "'cumulative' is a column of the table" in text


@pytest.mark.parametrize("column", ["a", "age", "y"])
def test_the_command_writes_formulas_for_names_with_backticks(column, tmp_path):
    design = replace(DESIGNS["end"], balance={})
    _, expected = command(design, tmp_path)
    status, text = command(replace(design, names={column: "it`s"}), tmp_path)
    effect = next(line for line in expected.splitlines() if line.startswith("Effect on"))
    assert status != 2 and effect.partition(":")[2] in text
