"""Outcome models against R."""

import numpy as np
import pandas as pd
import pytest
from cohorts import REFERENCE

import balance_nb as bn
from balance_nb.regression.cox import risk_sets


@pytest.mark.parametrize("model", ["binomial", "gaussian", "cox"])
def test_reference_cohort(panel, model):
    expected = pd.read_csv(REFERENCE / "msm.csv").query("model == @model")
    w = bn.ipw(panel, kind="stabilized")
    if model == "cox":
        fit = bn.msm_cox("cumulative + age", panel, w, duration="days", event="died")
    else:
        each = "a0 + a1 + a2" if panel.treatment.wide_names else "a_0 + a_1 + a_2"
        fit = bn.msm(f"y ~ {each if model == 'binomial' else 'cumulative'}", panel, w, family=model)
    assert [name.replace("_", "") for name in fit.params.index] == expected.term.tolist()
    np.testing.assert_allclose(fit.params, expected.estimate, atol=1e-7)
    np.testing.assert_allclose(fit.bse, expected.se, atol=1e-5)
    assert fit.notes == []


@pytest.fixture
def haart(r_data):
    data = r_data("haartdat.csv").merge(r_data("haartdat_ipwtm_weights.csv"))
    roles = {"id": "patient", "time": "fuptime", "treatment": "haartind", "event": "event"}
    roles |= {"covariates": ["cd4.sqrt"], "baseline": ["sex", "age"], "censor": "dropout"}
    return bn.Panel.from_long(data.assign(w=data.iptw * data.ipcw), absorbing=True, **roles)


def test_haartdat_with_supplied_row_weights(haart):
    fit = bn.msm_cox("haartind", haart, "w")
    np.testing.assert_allclose([*fit.params, *fit.bse], [-0.936333, 0.452692], atol=1e-6)


def test_haartdat_with_pooled_weights(haart):
    w = bn.ipw(haart, kind="stabilized", pooled=True, time_term="linear")
    fit = bn.msm_cox("haartind", haart, w)
    np.testing.assert_allclose([*fit.params, *fit.bse], [-1.022459, 0.451512], atol=1e-6)


def test_risk_sets_of_many_distinct_times_match_a_count():
    rng = np.random.default_rng(0)
    time, died = rng.exponential(size=30_000).round(5), rng.random(30_000) < 0.5
    sets = risk_sets(time, died, nested=True)
    assert len(sets.times) > 10_000
    assert sets.slot[::100].tolist() == [(sets.times <= t).sum() for t in time[::100]]
