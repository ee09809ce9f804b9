"""Weights and balance against R, from the table to the report."""

import numpy as np
import pandas as pd
import pytest
from cohorts import REFERENCE

import balance_nb as bn


@pytest.mark.parametrize("kind", ["unstabilized", "stabilized", "marginal"])
def test_every_weight(panel, kind):
    expected = pd.read_csv(REFERENCE / "weights.csv").pivot(index="id", columns="time", values=kind)
    w = bn.ipw(panel, kind=kind)
    assert w.notes == []
    np.testing.assert_allclose(w.cumulative.loc[expected.index], expected, rtol=1e-6)
    np.testing.assert_allclose(w.total.loc[expected.index], expected[2], rtol=1e-6)
    np.testing.assert_allclose(w.treatment * w.censoring, w.cumulative)
    assert w.total.count() == 673


@pytest.mark.parametrize("convention", ["standard", "published", "cobalt"])
def test_every_balance_value(panel, convention):
    expected = pd.read_csv(REFERENCE / "balance.csv").query("convention == @convention")
    table = bn.balance(panel, bn.ipw(panel), metrics="all", convention=convention).table
    got = table[table.weights == "weighted"].astype({"covariate_time": float})
    keys, blanks = ["metric", "treatment_time", "covariate_time", "covariate"], {"covariate": ""}
    both = expected.fillna(blanks).merge(got.fillna(blanks), on=keys, suffixes=("_r", ""))
    assert len(both) == len(expected) > 0
    assert ((both.value - both.value_r).abs() <= np.where(both.metric == "ovl", 1e-3, 1e-6)).all()


def test_msmdata_against_weightit_and_cobalt(r_data):
    covariates = {name: [f"{name}_{t}" for t in range(3)] for name in ["X1", "X2"]}
    data = r_data("msmdata.csv")
    panel = bn.Panel.from_wide(data, treatment=["A_1", "A_2", "A_3"], covariates=covariates)
    w = bn.ipw(panel, kind="unstabilized")
    np.testing.assert_allclose(
        [w.total.max(), w.total.mean(), w.ess], [403.48332, 8.0745789, 1740.72484], rtol=1e-6
    )
    table = bn.balance(panel, w, metrics="smd", convention="cobalt").table
    cobalt = [
        *[0.002565687, 0.052428954],
        *[0.01833469, 0.06268562, 0.05307922, 0.06374096],
        *[0.03418226, 0.03097016, 0.06571526, 0.05022278, 0.06425634, 0.02390166],
    ]
    np.testing.assert_allclose(table.value[table.weights == "weighted"], cobalt, atol=1e-6)


def test_haartdat_pooled_weights_and_report(r_data):
    roles = {"id": "patient", "time": "fuptime", "treatment": "haartind", "event": "event"}
    roles |= {"covariates": ["cd4.sqrt"], "baseline": ["sex", "age"], "censor": "dropout"}
    panel = bn.Panel.from_long(r_data("haartdat.csv"), absorbing=True, **roles)
    w = bn.ipw(panel, kind="stabilized", pooled=True, time_term="linear")
    assert w.to_frame().weight.max() == pytest.approx(7.3141, abs=5e-5)
    report = bn.balance(panel, w, max_lag=1)
    assert report.horizon == "current" and len(repr(report).splitlines()) < 42


def test_cobalt_with_sampling_weights_and_with_three_levels():
    """The expected values are those of cobalt 5.0.0 on these synthetic data."""
    rng, n = np.random.default_rng(0), 4000
    x = rng.normal(size=n)
    d = pd.DataFrame({"x": x, "sw": np.where(abs(x) > 1, 1.0, 5.0)})
    d["a"], d["g"] = rng.binomial(1, 1 / (1 + np.exp(-0.2 * x))), rng.choice(list("ABC"), n)
    d["z"] = x * np.where(d.g == "C", 3, 1) + 0.2 * (d.g == "B")
    d["high"] = 1 * (d.z > 1)

    def smd(**roles):
        return bn.balance(bn.Panel.from_wide(d, **roles), metrics="smd", convention="cobalt").table

    sampled = smd(treatment=["a"], baseline=["x"], sample_weight="sw")
    assert sampled.value[0] == pytest.approx(0.1085084781)
    assert smd(treatment=["g"], baseline=["z"]).value[0] == pytest.approx(0.08921531804)
    p = (d.high * d.sw).groupby(d.g).sum() / d.sw.groupby(d.g).sum()
    both = smd(treatment=["g"], baseline=["high"], sample_weight="sw").set_index("comparison")
    assert both.value["C vs B"] == pytest.approx((p.C - p.B) / np.sqrt((p * (1 - p)).mean()))
