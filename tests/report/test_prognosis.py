"""The prognostic score, and the bias that imbalances imply."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cohorts import long_form, long_panel, synthetic, synthetic_panel, wide_panel

import balance_nb as bn
from studies.threshold_design import Design, draw, error


def aware(panel, weights=None, **options):
    return bn.balance(panel, weights, **{"metrics": "prognostic", "outcome": "y"} | options)


def test_at_one_time_it_is_the_crude_less_the_adjusted_effect(wide):
    data = wide[wide.y.notna()].assign(size=lambda d: 1 + d.id % 3)
    roles = {"baseline": ["age", "region", "bp0"], "sample_weight": "size"}
    report = aware(bn.Panel.from_wide(data, treatment="a0", **roles))
    crude, adjusted = (
        smf.wls(f"y ~ a0{more}", data, weights=data["size"]).fit().params.a0
        for more in ["", " + age + region + bp0"]
    )
    parts, spread = report.implied_bias(), np.sqrt(np.cov(data.y, aweights=data["size"]))
    assert sorted(parts.covariate) == ["age", "bp0", "region"]
    assert parts.bias.sum() == pytest.approx(crude - adjusted)
    assert report.table.value.item() == pytest.approx(abs(crude - adjusted) / spread)
    assert parts.bias.abs().is_monotonic_decreasing


def test_the_backward_regressions_with_censoring(wide):
    data, history = wide.assign(q=wide.y), {-1: "age + region"}
    for t in range(3):
        history[t] = f"{history[t - 1]} + bp{t} + crp{t} + diabetes{t} + a{t}"
    for t in [2, 1, 0]:
        fit = smf.ols(f"q ~ {history[t]}", data).fit()
        data["q"] = fit.predict(data[data[f"a{t}"].notna()].assign(**{f"a{t}": 0}))
    means = data[data.y.notna()].groupby("a0").q.mean()
    parts = aware(wide_panel(wide)).implied_bias()
    assert parts.bias[parts.treatment_time == 0].sum() == pytest.approx(means[1] - means[0])


def test_the_parts_add_up_to_a_known_bias():
    d = Design(people=40_000, times=3, persistence=0)
    data, risk, _ = draw(d, np.random.default_rng(0))
    treatment = ["a0", "a1", "a2"]
    covariates = {f"x{j}": [f"x{j}_{t}" for t in range(3)] for j in range(4)}
    data["y"] = risk - 2 * data[treatment].sum(axis=1)
    panel = bn.Panel.from_wide(data, treatment=treatment, covariates=covariates)
    w = bn.ipw(panel, formula="x1 + x2 + x3 + lag(treatment)")
    report = aware(panel, w)
    implied = report.implied_bias().query("weights == 'weighted'").bias.sum()
    actual = error(data[treatment].to_numpy(), risk, w.total.to_numpy())
    assert actual > 0.3 and implied == pytest.approx(actual, rel=0.15)


@pytest.mark.parametrize("change", ["long", "levels", "units", "outcome units"])
def test_invariance(wide, change):
    panel = {
        "long": lambda: long_panel(long_form(wide)),
        "levels": lambda: wide_panel(
            wide.assign(region=pd.Categorical(wide.region, wide.region.unique()[::-1]))
        ),
        "units": lambda: wide_panel(wide.assign(age=1e6 * wide.age + 1e9)),
        "outcome units": lambda: wide_panel(wide.assign(y=40 * wide.y + 1000)),
    }[change]()
    got, expected = aware(panel).implied_bias(), aware(wide_panel(wide)).implied_bias()
    np.testing.assert_allclose(got.bias_sd, expected.bias_sd, atol=1e-9)


@pytest.mark.parametrize(
    "options",
    [{"horizon": "current"}, {"history": 1}, {"by": "region"}, {"past_treatments": True}]
    + [{"times": [1], "max_lag": 0}, {"metrics": ["all", "mhb2", "vr", "prognostic"]}],
)
def test_with_the_other_options(wide, options):
    panel = wide_panel(wide)
    report = aware(panel, bn.ipw(panel, kind="stabilized"), **options)
    parts = report.implied_bias()
    keys = [key for key in ["weights", "treatment_time", "stratum"] if key in parts]
    scores = report.table.query("metric == 'prognostic'").dropna(subset="value")
    np.testing.assert_allclose(
        parts.groupby(keys).bias_sd.sum().abs(), scores.groupby(keys).value.sum(), atol=1e-12
    )
    assert "looks at the outcome 'y'" in repr(report)
    assert report.summary().query("weights == 'weighted'").treatment_time.is_monotonic_increasing


def test_the_headline_names_the_confounder_and_not_the_instrument():
    habit, frailty, noise, luck = np.random.default_rng(0).normal(size=(4, 6000))
    data = pd.DataFrame({"habit": habit, "frailty": frailty, "y": frailty + noise})
    data["a"] = habit + 0.2 * frailty + luck > 0
    report = aware(bn.Panel.from_wide(data, treatment="a", baseline=["habit", "frailty"]))
    assert repr(report).splitlines()[2].endswith("Driven by frailty.")
    assert report.flagged().covariate.tolist() == ["prognostic score"]
    assert report.plot().get_title() == "unweighted: imbalanced"


def test_three_treatment_levels_and_a_time_without_contrast():
    long = synthetic(n=900, times=2)
    long["a"] = np.where(long.time == 0, "none", np.array(["none", "x", "z"])[long.id % 3])
    long["y"] = long.v
    report = aware(synthetic_panel(long))
    assert report.table.value.isna().tolist() == [True] * 3 + [False] * 3
    assert report.implied_bias().comparison.nunique() == 3


@pytest.mark.parametrize(
    "change, options, message",
    [
        ({}, {"outcome": None}, "both or neither"),
        ({}, {"metrics": "mhb"}, "both or neither"),
        ({}, {"outcome": [0, 1]}, "both or neither"),
        ({}, {"outcome": "why"}, "Unknown column 'why'"),
        ({}, {"outcome": "region"}, "holds categories"),
        ({"y": 1}, {}, "same for everyone"),
        ({"y": np.inf}, {}, "infinite for ids"),
        ({"y": np.nan}, {}, "missing for ids"),
    ],
)
def test_bad_input(wide, change, options, message):
    with pytest.raises(bn.DataError, match=message):
        aware(wide_panel(wide.assign(**change)), **options)


def test_it_is_opt_in_and_warns_when_noisy(wide):
    with pytest.raises(bn.DataError, match="no outcome"):
        bn.balance(wide_panel(wide)).implied_bias()
    with pytest.warns(bn.BalanceWarning, match="under ten people") as caught:
        report = aware(wide_panel(wide.head(80)))
    assert str(caught[-1].message) in report.notes
