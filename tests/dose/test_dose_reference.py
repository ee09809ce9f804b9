"""A dose's weights, balance and effect against R's values, and against other computations."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cohorts import REFERENCE, long_form, long_panel, wide_panel
from scipy.stats import norm

import balance_nb as bn
from balance_nb.datasets.doses import dose_cohort, dose_panel
from balance_nb.effects.inference.bootstrap import resampled_weights

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")


def stored(name):
    return pd.read_csv(REFERENCE.parent / "dose" / f"{name}.csv")


@pytest.fixture(scope="module", params=["wide", "shuffled long"])
def w(request):
    data = stored("data")
    if request.param == "wide":
        return bn.ipw(wide_panel(data, continuous=True), kind="stabilized")
    return bn.ipw(long_panel(long_form(data), continuous=True), kind="stabilized")


def test_the_weights_are_those_of_r(w):
    expected = stored("weights").pivot(index="id", columns="time", values="stabilized")
    np.testing.assert_allclose(w.cumulative.loc[expected.index], expected, rtol=1e-6)


def test_the_balance_is_that_of_r(w):
    table, expected = bn.balance(w.panel, w).table.query("weights == 'weighted'"), stored("balance")
    keys = ["treatment_time", "covariate_time", "covariate", "metric"]
    gaps = {"covariate_time": -1, "covariate": ""}
    both = expected.fillna(gaps).merge(table.fillna(gaps), on=keys)
    assert len(both) == len(expected) and set(table.metric) == {"cor", "mhb"}
    np.testing.assert_allclose(both.value_y, both.value_x, rtol=1e-6)
    assert set(table.threshold[table.metric == "mhb"]) == {0.03}


def test_the_effect_is_that_of_r(w):
    fit, expected = bn.msm("y ~ cumulative", w.panel, w, family="binomial"), stored("msm")
    np.testing.assert_allclose(fit.params, expected.estimate, rtol=1e-5)
    np.testing.assert_allclose(fit.bse, expected.se, rtol=1e-5)


def test_pooled_two_part_weights_with_a_formula_match_statsmodels():
    long = dose_cohort(500, shape="zeros")
    options = {"two_part": True, "density": "lognormal", "pooled": True, "time_term": "linear"}
    w = bn.ipw(dose_panel(long), formula="severity + I(age**2)", **options)

    def density(terms):
        p = smf.logit(f"I(1 * (dose > 0)) ~ {terms}", long).fit(disp=0).predict()
        fit = smf.ols(f"np.log(dose) ~ {terms}", long[long.dose > 0]).fit()
        amount = pd.Series(norm.pdf(fit.resid, 0, fit.scale**0.5), fit.resid.index)
        return (p * amount.reindex(long.index)).fillna(pd.Series(1 - p))

    factors = density("visit") / density("visit + severity + I(age**2)")
    np.testing.assert_allclose(w.total, factors.groupby(long.id).prod(), rtol=1e-6)


def test_coefficients_match_least_squares():
    long = dose_cohort(400, times=1)
    table = bn.ipw(dose_panel(long)).coefficients().query("part == 'denominator'")
    fit = smf.ols("dose ~ age + smoker + severity + crp", long).fit()
    np.testing.assert_allclose(table[["estimate", "se"]], np.c_[fit.params, fit.bse])


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ("normal", {}),
        ("spread", {"spread": "severity", "pooled": True}),
        ("zeros", {"two_part": True, "density": "lognormal", "lags": 0}),
    ],
)
def test_adjusted_influences_are_the_derivative_of_the_whole_analysis(shape, options):
    long = dose_cohort(1500, times=2, shape=shape, lost=0.05)
    base = np.random.default_rng(0).uniform(1, 2, 1500)

    def fitted(sampling, errors="robust"):
        panel = dose_panel(long.assign(s=sampling[long.id]), sample_weight="s")
        w = bn.ipw(panel, kind="stabilized", **options)
        return bn.msm("y ~ cumulative", panel, w, errors=errors)

    influence, robust = (fitted(base, e).estimate.influence[1] for e in ["adjusted", "robust"])
    push = 1e-3 * np.sign(influence - robust)  # the direction in which the two differ most
    moved = fitted(base * (1 + push)).params.iloc[1] - fitted(base * (1 - push)).params.iloc[1]
    assert moved / 2 == pytest.approx(influence @ push, abs=0.02 * (influence - robust) @ push)


@pytest.mark.parametrize("options", [{}, {"density": "kernel"}, {"spread": "severity"}])
def test_a_resample_is_the_table_of_repeated_people(options):
    long = dose_cohort(300, times=2, lost=0.05)
    counts = np.random.default_rng(1).integers(3, size=300)
    copies = pd.concat(long[counts[long.id] > k].eval(f"id = id + {1000 * k}") for k in [0, 1])
    expected = bn.ipw(dose_panel(copies), **options).total.loc[np.flatnonzero(counts)]
    resampled = resampled_weights(bn.ipw(panel := dose_panel(long), **options), panel, counts)
    np.testing.assert_allclose(resampled.total[counts > 0], expected, rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_nothing_depends_on_the_unit_of_the_dose(unit):
    def results(long):
        w = bn.ipw(panel := dose_panel(long), kind="stabilized")
        report, fit = bn.balance(panel, w), bn.msm("y ~ cumulative", panel, w, errors="adjusted")
        tables = [report.table, report.pooled(), report.accumulated(), report.dropout()]
        return np.concatenate([w.total, fit.pvalues, *(table.value for table in tables)])

    long = dose_cohort(400, lost=0.05)
    scaled = long.assign(dose=long.dose * unit)
    np.testing.assert_allclose(results(scaled), results(long), rtol=1e-4, atol=1e-9)
