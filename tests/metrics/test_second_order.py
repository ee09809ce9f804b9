"""Second-order MHB and the variance ratio, alone and in a report."""

import numpy as np
import pandas as pd
import pytest
from cohorts import wide_panel

import balance_nb as bn
from balance_nb.metrics import mhb, mhb2, smd, vr


@pytest.fixture
def mixed():
    """Two skewed covariates, a 0/1 one and three levels of a category; treatment; weights."""
    rng = np.random.default_rng(0)
    a = rng.integers(0, 2, 900)
    numbers = rng.lognormal(0, 0.3 + 0.1 * a[:, None], (900, 2))
    x = np.c_[numbers, np.arange(900) % 2, np.eye(3)[rng.integers(0, 3, 900)]]
    return x, a, rng.lognormal(0, 0.5, 900)


def study(fault, n=8000):
    u, v, z = np.random.default_rng(1).normal(size=(3, n))
    a = np.arange(n) % 2
    if fault == "variance":
        u = u * (1 + 0.7 * a)
    elif fault == "correlation":
        v = np.where(a, 0.7 * u + np.sqrt(0.51) * v, v)
    return pd.DataFrame({"a": a, "u": u, "v": v, "z": z + 0.06 * a})


def baseline_report(table, **options):
    panel = bn.Panel.from_wide(table, treatment="a", baseline=table.columns.drop("a"))
    return bn.balance(panel, **options)


def test_against_the_formula_on_independent_terms(mixed):
    x, a, w = mixed
    u, v, b, _, c, d = x.T
    z = np.c_[u, v, b, c, d, u * u, v * v, u * v, b * c, b * d]
    z = np.c_[z, u[:, None] * np.c_[b, c, d], v[:, None] * np.c_[b, c, d]]
    gap = np.subtract(*(np.average(z[a == g], axis=0, weights=w[a == g]) for g in (0, 1)))
    pooled = sum(np.cov(z[a == g].T, aweights=w[a == g]) for g in (0, 1)) / 2
    assert mhb2(x, a, w) == pytest.approx(gap @ np.linalg.solve(pooled, gap), rel=1e-8)
    row = baseline_report(pd.DataFrame(x).add_prefix("x").assign(a=a), metrics="mhb2").table
    assert row.threshold.item() == pytest.approx(0.01 * z.shape[1])


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x + [2000, -1e6, 1, 0.1, 0.3, 7],
        lambda x: x * [1e-150, 1e150, -3, 0.1, 1, 1e20],
        lambda x: x[:, [5, 2, 3, 0, 4, 1]],
        lambda x: x[:, :-1],
        lambda x: np.c_[x, 3 * x[:, 0] - x[:, 1] + 1, np.full(len(x), 0.1)],
    ],
    ids=["origin", "units", "order", "reference level", "redundant"],
)
def test_invariance(mixed, change):
    x, a, w = mixed
    assert mhb2(change(x), 1 - a, 1e-6 * w) == pytest.approx(mhb2(x, a, w), rel=1e-6)


def test_binary_and_categorical_blocks_have_nothing_to_add(mixed):
    x, a, w = mixed
    many = np.eye(60)[np.arange(900) % 60]
    for block in [x[:, 2], 0.2 * x[:, 2] - 0.1, x[:, 3:], many]:
        assert mhb2(block, a, w) == pytest.approx(mhb(block, a, w))
    assert mhb2(x, a, w) > mhb(x, a, w)
    assert mhb2(np.ones(900), a) == 0 and mhb2(a, a) == np.inf


@pytest.mark.parametrize("fault, term", [("variance", "u²"), ("correlation", "u × v")])
def test_equal_means_pass_mhb_and_fail_mhb2(fault, term):
    table = study(fault)
    assert baseline_report(table).table.balanced.all()
    report = baseline_report(table, metrics=["mhb", "mhb2", "smd"])
    assert report.verdict == "imbalanced" and term in repr(report).splitlines()[2]
    assert report.flagged().metric.tolist() == ["mhb2"] and report.terms().term[0] == term
    moved = baseline_report(table.assign(u=9 * table.u + 2000), metrics="mhb2")
    pd.testing.assert_frame_equal(moved.terms(), report.terms(), atol=1e-9)


def test_a_passing_report_has_terms_only_on_request():
    report = baseline_report(study("none"), metrics="mhb2")
    assert report.verdict == "balanced" and report.terms().empty
    assert len(report.terms(flagged=False)) == 9


@pytest.mark.parametrize("options", [{}, {"horizon": "current"}, {"history": 1}])
def test_a_report_agrees_with_the_array_functions(wide, options):
    panel = wide_panel(wide)
    w = bn.ipw(panel)
    report = bn.balance(panel, w, metrics=["mhb2", "vr"], **options)
    weight = (w.cumulative[1] if "horizon" in options else w.total).dropna()
    people = wide.set_index("id").loc[weight.index]
    check = "weights == 'weighted' & treatment_time == 1 & covariate_time == 1"
    if "history" in options:
        people, check = people[people.a0 == 0], check + " & stratum == 'after 0'"
    x, a, weight = people[["bp1", "crp1", "diabetes1"]], people.a1, weight[people.index]
    rows = report.table.query(check)
    np.testing.assert_allclose(rows.value, [mhb2(x, a, weight), *vr(x, a, weight)])
    assert rows.threshold.isna().tolist() == [False, False, False, True]
    centred = x - sum(np.average(x[a == g], axis=0, weights=weight[a == g]) for g in (0, 1)) / 2
    terms = report.terms(flagged=False).query(check).set_index("term").smd
    assert terms["bp × crp"] == pytest.approx(smd(centred.bp1 * centred.crp1, a, weight))
    assert "diabetes²" not in terms


def test_too_many_products_are_refused():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(50, 31))).add_prefix("x")
    with pytest.raises(bn.DataError, match="block at baseline has 527 second-order terms"):
        baseline_report(table.assign(a=np.arange(50) % 2), metrics="mhb2")
    with pytest.raises(bn.DataError, match="second-order terms"):
        mhb2(np.zeros((4, 100_000)), [0, 0, 1, 1])


def test_all_is_still_the_papers_eight():
    assert baseline_report(study("none", 200), metrics="all").table.metric.nunique() == 8


def test_variance_ratio_by_hand():
    a = [0, 0, 0, 1, 1, 1]
    assert vr([1, 2, 3, 10, 12, 14], a) == pytest.approx(np.log(4))
    assert vr([10e200, 12e200, 14e200, 1e200, 2e200, 3e200], a) == pytest.approx(np.log(4))
    assert vr([0.1] * 6, a) == 0 and vr([0.1, 0.1, 0.1, 1, 2, 3], a) == np.inf
    with pytest.raises(bn.DataError, match="only one person"):
        vr([1, 2, 3], [0, 0, 1])


def test_variance_ratio_blames_its_own_covariate_and_never_a_binary_one():
    table = study("variance").assign(rare=np.isin(np.arange(8000), [0, 1, 3, 5, 7]))
    report = baseline_report(table, metrics=["mhb", "vr"])
    assert repr(report).splitlines()[2].startswith("Worst: u, for the treatment at 0 (VR")
    assert baseline_report(table.drop(columns="u"), metrics=["mhb", "vr"]).verdict == "balanced"
    assert baseline_report(table[["a", "rare"]], metrics="vr").verdict == "balanced"


@pytest.mark.parametrize("draw", ["normal", "exponential"])
def test_the_variance_ratios_chance_level_holds(draw):
    x = getattr(np.random.default_rng(0), draw)(size=(2000, 600))
    table = pd.DataFrame(x).add_prefix("x").assign(a=np.arange(2000) % 2)
    rows = baseline_report(table, metrics="vr").table
    assert 0.025 < (rows.value > rows.chance).mean() < 0.08
