"""Every term is used, or refused by name."""

import re

import numpy as np
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn


@pytest.fixture(scope="module")
def rows():
    d = synthetic(n=300, times=2)
    return d.assign(g=np.array(["East", "North", "South"])[d.id % 3], y=d.id % 7 + d.v)


def build(rows, *more):
    return synthetic_panel(rows, baseline=["v", "g", *more])


USED = {
    "Q('v')": lambda d: d.v,
    'I(Q("v")**2)': lambda d: d.v**2,
    "I(g.isin(['North']))": lambda d: d.g == "North",
    "I(`g`.isin(['North']))": lambda d: d.g == "North",
    "I(g.str.startswith('N'))": lambda d: d.g == "North",
    "I(v.clip(0, 1))": lambda d: d.v.clip(0, 1),
    "v.abs()": lambda d: d.v.abs(),
    "I(v.between(0, np.inf))": lambda d: d.v > 0,
    "I((v > 0) + (v > 1))": lambda d: 1 * (d.v > 0) + 1 * (d.v > 1),
    "{(v > 0) - (g == 'East')}": lambda d: 1 * (d.v > 0) - 1 * (d.g == "East"),
    "I(v.gt(0) + (v > 1) * (g == 'East'))": lambda d: 1 * (d.v > 0) + ((d.v > 1) & (d.g == "East")),
    "I(~(v > 0))": lambda d: d.v <= 0,
}


@pytest.mark.parametrize("term", USED)
def test_a_term_equals_its_column(rows, term):
    panel = build(rows.assign(made=1.0 * USED[term](rows)), "made")
    got, expected = (bn.ipw(panel, formula=f"x0 + {t}") for t in [term, "made"])
    np.testing.assert_allclose(got.total, expected.total)
    got, expected = (bn.msm(f"y ~ cumulative + {t}", panel).params for t in [term, "made"])
    np.testing.assert_allclose(got, expected)
    assert "1 *" not in got.index[-1]


REFUSED = {
    "I(g == 'north')": "Unknown level 'north'. Did you mean 'North'",
    "I('north' != g)": "'north'",
    "I(g.isin(['North', 'Suoth']))": "Did you mean 'South'",
    "np.isin(g, ['Nort'])": "'Nort'",
    "I(g == 1)": "Unknown level 1",
    "I(v == 'high')": "'high'",
    "C(g, levels=['East', 'north', 'South'])": "North",
    "I(v - v.shift())": "different people's rows, by shift",
    "np.cumsum(v)": "by cumsum",
    "Q('vv')": "'vv'",
    "I(w.clip(0, 1))": "w.clip",
    "I('v')": "names no variable",
    "I(2)": "names no variable",
    "g - v": "the minus leaves out v",
    "bs(v, df=5000)": "5,000 spline columns",
    "cr(v, 10**4)": "10,000 spline columns",
    "poly(v, degree=900)": "900 spline columns",
    "bs(v, knots=np.linspace(-1, 1, 900))": "900 spline columns",
}


@pytest.mark.parametrize("term", REFUSED)
def test_a_term_is_refused_by_name(rows, term):
    with pytest.raises(bn.DataError, match=re.escape(REFUSED[term])):
        bn.ipw(build(rows), terms=term)
    with pytest.raises(bn.DataError, match=re.escape(REFUSED[term])):
        bn.msm(f"y ~ cumulative + {term}", build(rows))


def test_a_binary_treatment_is_a_number(rows):
    panel = build(rows.assign(a=rows.a.map({0: "untreated", 1: "treated"})))
    with pytest.raises(bn.DataError, match="1 for the treated"):
        bn.ipw(panel, formula="I(lag(a) == 'treated')")
    got, expected = (bn.ipw(panel, formula=f) for f in ["I(lag(a) == 1)", "lag(a)"])
    np.testing.assert_allclose(got.total, expected.total)
    assert not got.notes


def test_a_term_that_does_nothing_is_named(rows):
    with pytest.warns(bn.BalanceWarning, match=r"No model uses I\(v > 100\):"):
        bn.ipw(build(rows), terms="I(v > 100) + I(lag(x0)**2) + bs(v, df=4) + g:x0")


def test_a_condition_is_two_levels_however_many_values_it_tests():
    bn.ipw(synthetic_panel(synthetic(n=2500, times=1)), terms="C(v > 0)")
