"""Balance within strata equals the metric computed on each stratum by hand."""

import numpy as np
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn


@pytest.fixture
def long():
    return synthetic(n=1500).assign(site=lambda d: np.array(["<x>", "y", "z"])[d.id % 3])


@pytest.mark.parametrize(
    ("history", "by"), [(1, None), (2, None), ("all", None), (None, "site"), (1, "site")]
)
def test_each_stratum_by_hand(long, history, by):
    panel = synthetic_panel(long)
    w = bn.ipw(panel, kind="stabilized")
    report = bn.balance(panel, w, history=history, by=by, refocus=False, times=3)
    a = long.pivot(index="id", columns="time", values="a")
    people = long[long.time == 1].set_index("id").assign(now=a[3], w=w.total)
    past = {None: [], 1: [2], 2: [1, 2], "all": [0, 1, 2]}[history]
    groups = people.groupby([people.site] * bool(by) + [a[s] for s in past])
    expected = [bn.metrics.smd(g.x0, g.now, g.w) for _, g in groups]
    pick = "weights == 'weighted' & covariate_time == 1 & covariate == 'x0'"
    np.testing.assert_allclose(report.table.query(pick).value, expected)
    averaged = report.averaged().query(pick).iloc[0]
    assert averaged.value == pytest.approx(np.average(expected, weights=groups.w.sum()))
    assert averaged.coverage == pytest.approx(1)
    assert report.strata().people.tolist() == groups.size().tolist()
    assert "<x>" not in report._repr_html_()


def test_sparse_strata_are_reported_and_never_balanced():
    panel = synthetic_panel(synthetic(n=300, times=7))
    report = bn.balance(panel, history="all", times=[4, 6])
    strata = report.strata()
    assert (strata.groupby("treatment_time").people.sum() == 300).all()
    measured = 1 - strata[strata.is_sparse].groupby("treatment_time").people.sum() / 300
    coverage = report.averaged().groupby("treatment_time").coverage.first()
    np.testing.assert_allclose(coverage, measured)
    assert report.verdict != "balanced" and "Sparse strata" in repr(report)


def test_a_time_without_a_contrast_is_not_called_sparse(long):
    report = bn.balance(synthetic_panel(long.assign(a=long.a.mask(long.time == 0, 1))), history=1)
    assert report.summary().verdict[0] == "not assessable"


def test_past_treatments(long):
    report = bn.balance(synthetic_panel(long), past_treatments=True, metrics="d")
    a = long.pivot(index="id", columns="time", values="a")
    rows = report.table.query("covariate == 'previous a' & treatment_time == 3")
    np.testing.assert_allclose(rows.value, a.groupby(3).mean().diff().abs().iloc[1])


def test_bad_strata(long):
    panel = synthetic_panel(long.assign(gap=long.site.mask(long.id == 4)))
    faults = {"x0": "changes", "v": "subgroups", "gap": "missing for id 4", "sight": "'site'"}
    for by, message in faults.items():
        with pytest.raises(bn.DataError, match=message):
            bn.balance(panel, by=by)
    with pytest.raises(bn.DataError, match="history must be"):
        bn.balance(panel, history=0)
    with pytest.raises(bn.DataError, match="no strata"):
        bn.balance(panel).averaged()


def test_comparing_weights_under_the_current_horizon(long):
    panel = synthetic_panel(long)
    w = bn.ipw(panel)
    report = bn.balance(panel, {"w": w}, metrics=["mhb", "ks"], horizon="current")
    worst = (
        report.table.query("weights == 'w' & metric == 'ks'").groupby("treatment_time").value.max()
    )
    row = report.compare("ks").loc["w"]
    expected = [w.summary().ess.mean(), worst.max(), worst.mean()]
    np.testing.assert_allclose(row[["ess", "max", "mean"]].tolist(), expected)
    assert report.plot("tradeoff", metric="ks").has_data()
