"""Calibrated weights meet their constraints, checked from the data alone, or refuse usefully."""

import re
import warnings

import analyses
import numpy as np
import pandas as pd
import pytest
from cohorts import REFERENCE, synthetic, synthetic_panel, wide_panel

import balance_nb as bn
from balance_nb.export.prose.methods import methods_paragraph

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")


def cohort(shape="plain", n=1200):
    """Three times, with dropout that follows the covariates."""
    long, rng, roles = synthetic(n, 3, persistence=1), np.random.default_rng(1), {}
    if "three levels" in shape:
        long["a"] *= 1 + (rng.random(len(long)) < 0.4 + 0.2 * (long.x1 > 0))
    if "start once" in shape:
        long["a"] = (long.a * (rng.random(len(long)) < 0.5)).groupby(long.id).cummax()
        roles["absorbing"] = True
    if "sampled" in shape:
        long["s"], roles["sample_weight"] = 1 + long.id % 3, "s"
    long["died"] = ("events" in shape) & (rng.random(len(long)) < 0.1 + 0.1 * (long.x0 > 0))
    roles |= {"event": "died"} if "events" in shape else {}
    ends = long.died | (rng.random(len(long)) < 0.04 + 0.1 * (long.x0 + long.v > 0))
    long = long[ends.groupby(long.id).cumsum() - ends == 0]
    long = long.assign(y=long.groupby("id").x0.transform("sum") + rng.normal(size=n)[long.id])
    return long, synthetic_panel(long, **roles)


def constrained_smds(panel, w, **options):
    table = bn.balance(panel, w, metrics=["smd"], **options).table
    older = (table.treatment_time - table.covariate_time).astype(float) > 1
    left = table.note.str.startswith("in the numerator")
    return table.value[(table.weights == "weighted") & ~older & ~left]


def test_equals_r(panel):
    expected = pd.read_csv(REFERENCE / "calibrated.csv", index_col="id").calibrated
    w = bn.ipw(panel, kind="stabilized").calibrate(lags=1)
    np.testing.assert_allclose(w.total.dropna(), expected.dropna(), rtol=1e-6)
    np.testing.assert_allclose(w.cumulative.iloc[:, -1], w.total)
    assert vars(w.calibration) == {"lags": 1, "terms": None, "tolerance": None, "by_time": False}


@pytest.mark.parametrize("events", ["", ", events"])
@pytest.mark.parametrize(
    "shape, options",
    [
        ("plain", {"kind": "marginal"}),
        ("plain", {"kind": "unstabilized"}),
        ("plain", {"kind": "stabilized", "pooled": True}),
        ("plain", {"kind": "stabilized", "truncate": 0.95}),
        ("plain", {"kind": "stabilized", "numerator": ["v"]}),
        ("sampled", {"kind": "stabilized"}),
        ("three levels", {"kind": "stabilized"}),
        ("start once", {"kind": "stabilized", "pooled": True}),
        ("start once", {"kind": "unstabilized"}),
    ],
)
def test_the_means_agree_and_the_options_reproduce_them(shape, options, events):
    _, panel = cohort(shape + events)
    w = bn.ipw(panel, **options).calibrate()
    assert w.calibration.by_time == bool(events)
    assert constrained_smds(panel, w).max() < 1e-7
    pd.testing.assert_frame_equal(bn.ipw(panel, **w.options).to_frame(), w.to_frame())


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize(
    "shape, options",
    [
        ("start once", {"kind": "unstabilized"}),
        ("three levels", {"kind": "unstabilized"}),
        ("plain", {"kind": "stabilized", "numerator": ["v"]}),
    ],
)
def test_right_weights_barely_move_in_a_large_cohort(shape, options, by_time):
    """A constraint that the true weights do not meet would move them however large the cohort."""
    long, panel = cohort(shape, 12_000)
    w = bn.ipw(panel, **options)
    moved = np.log(w.calibrate(by_time=by_time).total / w.total).dropna()
    assert abs(moved.mean()) < 0.05 and moved.std() < 0.15
    if "numerator" in options:  # which keeps the link between v and staying
        assert abs(np.polyfit(long.groupby("id").v.first()[moved.index], moved, 1)[0]) < 0.02


@pytest.mark.parametrize("by_time", [False, True])
def test_those_who_complete_stand_for_the_cohort(by_time):
    long, panel = cohort()
    w = bn.ipw(panel).calibrate(lags="all", terms="I(v**2)", by_time=by_time).total.dropna()
    first = long[long.time == 0].set_index("id").assign(v2=lambda d: d.v**2)[["v", "v2", "x0"]]
    np.testing.assert_allclose(w @ first.loc[w.index] / w.sum(), first.mean(), atol=1e-7)


@pytest.mark.parametrize("shape", ["sampled", "sampled, events"])
def test_a_sampling_weight_is_so_many_copies(shape):
    long, panel = cohort(shape)
    copies = pd.concat(
        [long[long.s > k].assign(id=lambda d, k=k: d.id + k * 10_000) for k in range(3)]
    )
    many = synthetic_panel(copies, event="died" if "events" in shape else None)
    one, other = (bn.ipw(p, kind="stabilized").calibrate().total for p in (panel, many))
    np.testing.assert_allclose(one, other[one.index], rtol=1e-6)


def test_truncation_comes_first_in_either_order(wide):
    w = bn.ipw(wide_panel(wide), kind="stabilized")
    pd.testing.assert_series_equal(
        w.calibrate().truncate(0.95).total, w.truncate(0.95).calibrate().total
    )
    pd.testing.assert_series_equal(w.calibrate(lags=0).calibrate().total, w.calibrate().total)
    assert w.calibration is None


def test_treatment_that_cannot_change_is_not_constrained():
    long, _ = cohort()
    panel = synthetic_panel(long.assign(a=long.groupby("id").a.transform("first")))
    for by_time in [False, True]:
        w = bn.ipw(panel, kind="stabilized").calibrate(by_time=by_time)
        assert w.ess > 0.7 * panel.complete.sum()


@pytest.mark.parametrize("shape", ["plain", "events"])
def test_a_refusal_names_the_constraint_and_a_tolerance_that_works(shape):
    long, _ = cohort(shape)
    long["x_rare"] = 1 * ((long.a == 1) & (long.time == 1) & (long.id % 150 == 0))
    panel = synthetic_panel(long, event="died" if shape == "events" else None)
    w = bn.ipw(panel, kind="stabilized", formula="x0 + v + lag(a)")
    with pytest.raises(bn.DataError, match="constraints: x_rare at time 1") as refusal:
        w.calibrate()
    offered = float(re.search(r"tolerance=([\d.]+) works", str(refusal.value))[1])
    assert offered == refusal.value.tolerance
    unweighted_spread = constrained_smds(panel, w.calibrate(tolerance=offered), convention="cobalt")
    assert unweighted_spread.max() < 1.1 * offered


def test_a_collapse_is_refused_and_a_large_cost_is_warned_of():
    long = synthetic(2000, 1)
    long["a"] = 1 * (long.x0 + 0.2 * np.random.default_rng(1).normal(size=2000) > 0)
    blind = bn.ipw(synthetic_panel(long), formula="v")
    with pytest.raises(bn.DataError, match="collapses from .* x0 at time 0") as refusal:
        blind.calibrate(tolerance=0.2)
    assert blind.calibrate(tolerance=refusal.value.tolerance).ess > blind.ess / 4

    w = bn.ipw(bn.datasets.union_panel(), kind="stabilized", lags=0)
    with pytest.warns(bn.EffectiveSizeWarning, match="costs 74%.*tolerance=0.1"):
        assert "costs" in w.calibrate().notes[-1]
    with warnings.catch_warnings(action="error"):
        assert w.calibrate(tolerance=0.1).ess > 300


def test_a_tolerance_does_not_depend_on_the_order_of_levels(wide):
    panels = [wide_panel(wide, levels={"region": first}) for first in wide.region.unique()[:2]]
    one, other = (bn.ipw(panel).calibrate(tolerance=0.02).total for panel in panels)
    np.testing.assert_allclose(one, other, rtol=1e-6)


@pytest.mark.parametrize(
    "asked",
    [True, {"lag": 1}, {"lags": -1}, {"tolerance": -1}, {"tolerance": "0.1"}, {"terms": "nothing"}]
    + [{"tolerance": np.nan}, {"by_time": False}, {"by_time": "yes"}],
)
def test_bad_requests(asked):
    with pytest.raises(bn.DataError):
        bn.ipw(cohort("events", 200)[1], calibrate=asked)


def test_the_methods_paragraph_says_so(wide):
    w = bn.ipw(panel := wide_panel(wide)).calibrate(terms="I(bp**2)", tolerance=0.05)
    said = methods_paragraph(bn.balance(panel, w))
    assert re.search(r"calibrated.*within 0.05 standard deviations.*I\(bp\*\*2\)", said)


def slope(long, by_time, s):
    """The estimate and the influences, under sampling weights `s`."""
    panel = synthetic_panel(long.assign(s=s[long.id]), sample_weight="s")
    w = bn.ipw(panel, kind="unstabilized", formula="lag(a)").calibrate(by_time=by_time)
    fit = bn.msm("y ~ cumulative", panel, w)
    return fit.params.cumulative, fit.estimate.influence[1]


@pytest.mark.parametrize("by_time", [False, True])
def test_influence_is_the_change_from_counting_a_person_more(by_time):
    long, _ = cohort(n=3000)
    estimate, influence = slope(long, by_time, np.ones(3000))
    push = 0.01 * np.sign(influence)
    moved = slope(long, by_time, 1 + push)[0] - estimate
    assert moved == pytest.approx(
        influence @ push, rel=0.06
    )  # the leverage correction adds a little


def test_outcome_models_use_the_calibrated_weights(wide):
    w = bn.ipw(panel := wide_panel(wide), kind="stabilized").calibrate()
    fit = bn.msm("y ~ cumulative", panel, w)
    pd.testing.assert_series_equal(fit.params, bn.msm("y ~ cumulative", panel, w.total).params)
    assert "count the calibration" in str(fit) and fit.bootstrap(3, n_jobs=1).bse.gt(0).all()
    with pytest.raises(bn.DataError, match="does not apply to calibrated"):
        bn.msm("y ~ cumulative", panel, w, errors="adjusted")
    late = bn.msm_cox("cumulative", panel, w, duration="days", event="died", landmark=5)
    assert (
        late.weights.ess < w.ess and constrained_smds(late.weights.panel, late.weights).max() < 1e-7
    )

    _, panel = cohort("events")
    w = bn.ipw(panel).calibrate()
    fit = bn.msm_cox("a", panel, w, errors="small-sample")
    pd.testing.assert_series_equal(fit.params, bn.msm_cox("a", panel, w.cumulative).params)
    assert fit.survival().se.between(0.005, 0.05).all()


def test_a_model_by_time_refuses_weights_whose_total_alone_is_calibrated():
    long = synthetic(400, 2).assign(died=lambda d: (d.time == 1) & (d.id % 4 == 0))
    w, panel = bn.ipw(synthetic_panel(long)), synthetic_panel(long, event="died")
    with pytest.raises(bn.DataError, match="by_time=True"):
        bn.msm_cox("a", panel, w.calibrate())
    assert bn.msm_cox("a", panel, w.calibrate(by_time=True)).bse.gt(0).all()


@pytest.mark.parametrize("treatment", ["binary", "once", "levels", "dose"])
@pytest.mark.parametrize("truncate", [None, 0.99])
def test_those_lost_during_a_time_count_in_its_treatment_groups(treatment, truncate):
    """Their event is empty, so they have no weight at that time, but they were treated in it."""
    design = analyses.Design(people=2000, treatment=treatment, loss="during", outcome="event")
    (rows,), panel = analyses.long_tables(design), analyses.panel_of(design)
    w = bn.ipw(panel, truncate=truncate)
    assert bn.balance(panel, w).verdict in str(bn.balance(panel, w)).lower()
    calibrated = w.calibrate(lags=0)
    assert calibrated.cumulative.isna().equals(w.cumulative.isna())
    assert w.treatment.isna().equals(w.cumulative.isna())
    first = rows[rows.t == 0].set_index("id")  # those who stay stand for all who were treated
    stay = calibrated.cumulative[0].dropna()
    assert len(stay) < len(first)
    assert np.average(first.bp[stay.index], weights=stay) == pytest.approx(first.bp.mean())
