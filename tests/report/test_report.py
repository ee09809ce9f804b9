"""What a report compares, what it concludes, and what must not change it."""

import numpy as np
import pandas as pd
import pytest
from cohorts import VARYING, synthetic, synthetic_panel, wide_panel
from scipy.stats import chi2

import balance_nb as bn

COLUMNS = (
    "weights treatment_time covariate_time covariate metric value threshold chance balanced note"
)


def everything(wide, scale=1.0):
    panel = wide_panel(wide)
    table = bn.balance(panel, bn.ipw(panel).total * scale, metrics="all").table
    keys = COLUMNS.split()[:5]
    return table.sort_values(keys).set_index(keys).value


@pytest.mark.parametrize("change", ["row order", "weight scale", "groups", "level order", "units"])
def test_invariance(wide, change):
    other = {
        "row order": wide.sample(frac=1, random_state=1),
        "groups": wide.assign(**{a: 1 - wide[a] for a in ["a0", "a1", "a2"]}),
        "level order": wide.assign(region=pd.Categorical(wide.region, wide.region.unique()[::-1])),
        "units": wide.assign(**{f"bp{t}": wide[f"bp{t}"] / 7.5 for t in range(3)}),
    }.get(change, wide)
    got, expected = everything(other, 1e-7 if change == "weight scale" else 1), everything(wide)
    if change == "units":  # these two are in the covariate's own units
        got, expected = (values.drop(["d", "ld"], level="metric") for values in [got, expected])
    np.testing.assert_allclose(got, expected, atol=1e-7)


def test_bounds_between_metrics(wide):
    values = everything(wide).reset_index().fillna({"covariate_time": -1})
    of = dict(list(values.groupby("metric")))
    assert (of["ld"].value.to_numpy() <= of["ks"].value.to_numpy() + 1e-12).all()
    largest = of["smd"].groupby(COLUMNS.split()[:3]).value.max()
    assert (of["mhb"].set_index(COLUMNS.split()[:3]).value - largest**2 >= -1e-12).all()


@pytest.mark.parametrize("horizon", ["end", "current"])
def test_people_weights_and_chance_level(wide, horizon):
    panel = wide_panel(wide)
    w = bn.ipw(panel, kind="stabilized")
    table = bn.balance(panel, w, horizon=horizon).table
    assert table.columns.tolist() == COLUMNS.split()

    seen = wide[wide.a1.notna()].set_index("id")
    given_past = seen.groupby(["a0", "a1"]).a1.transform("size") / seen.groupby("a0").a1.transform(
        "size"
    )
    refocus = seen.a1.map(seen.a1.value_counts(normalize=True)) / given_past
    weight = ((w.total if horizon == "end" else w.cumulative[1]) * refocus).dropna()
    x, a = seen.loc[weight.index, [f"{v}0" for v in VARYING]], seen.a1[weight.index]
    rows = table.query("treatment_time == 1 & covariate_time == 0 & metric == 'mhb'")
    np.testing.assert_allclose(rows.value, [bn.metrics.mhb(x, a), bn.metrics.mhb(x, a, weight)])
    spread = sum((g**2).sum() / g.sum() ** 2 for _, g in weight.groupby(a))
    assert rows.chance.iloc[1] == pytest.approx(chi2.ppf(0.95, 3) * spread)
    assert rows.threshold.tolist() == [0.03, 0.03]


def test_times_and_max_lag_select_rows_without_changing_them():
    panel = synthetic_panel(synthetic(n=500, times=6))
    w = bn.ipw(panel, kind="stabilized")
    whole, part = (bn.balance(panel, w, **o).table for o in [{}, {"times": [2, 5], "max_lag": 1}])
    near = (whole.treatment_time - whole.covariate_time).fillna(0) <= 1
    expected = whole[whole.treatment_time.isin([2, 5]) & near].reset_index(drop=True)
    pd.testing.assert_frame_equal(part, expected)


def test_twelve_times_fit_one_screen_and_lead_with_the_verdict():
    panel = synthetic_panel(synthetic(n=8000, times=12, covariates=7))
    for formula, verdict in [("v + x0 + lag(a)", "Balanced"), ("v + x1 + lag(a)", "Imbalanced at")]:
        report = bn.balance(panel, bn.ipw(panel, kind="stabilized", formula=formula))
        lines = repr(report).splitlines()
        assert lines[0].startswith(verdict) and f"<strong>{verdict}" in report._repr_html_()
        assert len(lines) <= 24 and max(map(len, lines[4:])) <= 100
        assert report.flagged().empty == (verdict == "Balanced")
    assert lines[2].startswith("Worst: x0 at")


def test_a_small_randomized_trial_is_too_thin_to_tell():
    long = synthetic(n=150, times=12, covariates=4)
    long["a"] = np.random.default_rng(3).integers(0, 2, len(long))
    report = bn.balance(synthetic_panel(long))
    assert report.verdict == "too thin to tell" and repr(report).startswith("Too thin to tell")
    assert not report.flagged().empty


def test_collapsed_marginal_weights_point_to_stabilized_ones():
    panel = bn.datasets.union_panel()
    with pytest.warns(bn.EffectiveSizeWarning, match='collapsed.*kind="stabilized"') as caught:
        w = bn.ipw(panel, lags=0)
        report = bn.balance(panel, w)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert str(caught[0].message) in report.notes and report.verdict != "balanced"
    assert w.ess < 40 and bn.ipw(panel, kind="stabilized", lags=0).ess > 400
    with pytest.warns(bn.EffectiveSizeWarning, match="Stabilized weights"):
        bn.balance(panel, w.total)


def test_own_thresholds_count_towards_the_verdict():
    panel = synthetic_panel(synthetic(n=10_000, times=2))
    w = bn.ipw(panel)
    lenient = bn.balance(panel, w, metrics=["mhb", "ks"])
    strict = bn.balance(panel, w, metrics=["mhb", "ks"], thresholds={"ks": 0.001})
    assert (lenient.verdict, strict.verdict) == ("balanced", "imbalanced")
    assert lenient.table.balanced[lenient.table.metric == "ks"].isna().all()
    assert set(lenient.table.metric) == {"mhb", "ks"} and "ks" in set(strict.flagged().metric)


def test_a_real_smd_fails_a_block_that_passes_on_mhb():
    rng = np.random.default_rng(0)
    table = (
        pd.DataFrame(rng.normal(size=(40_000, 9))).add_prefix("v").assign(a=np.arange(40_000) % 2)
    )
    table["v0"] += 0.15 * table.a
    report = bn.balance(bn.Panel.from_wide(table, treatment="a", baseline=table.columns[:9]))
    assert report.table.balanced[0] and report.verdict == "imbalanced"
    assert "Worst: v0, for the treatment at 0" in repr(report)


def test_disjoint_groups_are_infinitely_imbalanced():
    table = pd.DataFrame({"a": [1] * 100 + [0] * 100, "site": [*"A" * 100, *"B" * 49, *"C" * 51]})
    report = bn.balance(bn.Panel.from_wide(table, treatment="a", baseline=["site"]))
    assert report.verdict == "imbalanced" and report.table.value[0] == np.inf
    assert "infinite" in report.table.note[0]


def test_nothing_assessable_is_never_balanced():
    table = pd.DataFrame({"a": [1, 1, 1, 0], "x": [1.0, 2, 3, 4]})
    report = bn.balance(bn.Panel.from_wide(table, treatment="a", baseline=["x"]))
    assert report.verdict == "too thin to tell" and repr(report).startswith("Too thin")
    assert report.flagged().empty and len(report.summary()) == 1


def test_a_comparison_of_weights_leads_with_the_worst_verdict():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.normal(size=20_000)})
    data["a"] = rng.logistic(size=20_000) < 0.5 * data.x
    panel = bn.Panel.from_wide(data, treatment=["a"], baseline=["x"])
    report = bn.balance(panel, {"right": bn.ipw(panel), "none": None}, metrics=["mhb", "vr"])
    lines = repr(report).splitlines()
    assert lines[0] == "Imbalanced under 1 of 2 sets of weights." and lines[4] == ""
    assert lines[1].startswith("Best is right (balanced)") and lines[2].startswith("Under none")
