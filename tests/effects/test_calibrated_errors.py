"""Errors under weights calibrated time by time count the bias, and the fit warns of a large one."""

import re

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.effects.inference import calibrated
from studies.calibration_benchmark import STUDIES, TABLE, TIMES, simulate

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")


def said(fit):
    return " ".join(note for note in fit.notes if "biases" in note)


def test_the_warning_gives_the_bias_that_simulation_finds_and_its_remedies_work():
    table = pd.read_csv(TABLE, index_col=["study", "weights"]).sort_index()
    found, stated = [], []
    for seed in range(4):
        panel = simulate(STUDIES["by time"], seed)
        w = bn.ipw(panel, kind="stabilized", lags=0).calibrate(by_time=True)
        fit = bn.msm("linear ~ cumulative", panel, w)
        bias = -fit.estimate.influence[1].sum() / np.sqrt(1 + len(panel.ids))
        large = abs(bias) > np.sqrt(fit.bse.cumulative**2 - bias**2) / 2
        printed = re.findall(r"roughly (\S+):.*without by_time", said(fit))
        assert printed == [f"{bias:+.2g}"] * bool(large)
        found.append(TIMES * bias)
        stated += printed
    assert stated
    truth = table.bias[("by time", "calibrated")].item()  # the mean error of 400 estimates
    assert np.mean(found) == pytest.approx(truth, abs=0.07)  # 2.5 Monte Carlo errors
    panel = simulate(STUDIES["by time"], 0)
    w = (fitted := bn.ipw(panel, kind="stabilized", lags=0)).calibrate(by_time=True)
    with pytest.warns(bn.BalanceWarning, match="biases"):
        bn.msm("linear ~ cumulative", panel, w)
    assert not said(bn.msm("noise ~ cumulative", panel, w))
    assert not said(bn.msm("linear ~ cumulative", panel, fitted.calibrate()))
    assert not said(bn.msm("linear ~ cumulative", panel, fitted))


@pytest.mark.parametrize("cluster", [None, "site"])
def test_the_covariance_grows_by_the_square_of_the_bias(cluster, monkeypatch):
    long = synthetic(300, 4)
    long = long.assign(y=long.groupby("id").x0.transform("sum"), site=np.sqrt(long.id * 9) // 1)
    w = bn.ipw(panel := synthetic_panel(long), kind="stabilized").calibrate(by_time=True)
    wide = bn.msm("y ~ cumulative + v", panel, w, cluster=cluster)
    monkeypatch.setattr(calibrated, "_with_bias", lambda influence, errors: influence)
    plain = bn.msm("y ~ cumulative + v", panel, w, cluster=cluster)
    bias, inflation = plain.estimate.influence.sum(axis=1), plain.estimate.errors.inflation
    assert np.abs(bias).min() > 1e-5
    grown = wide.cov_params() - plain.cov_params()
    np.testing.assert_allclose(grown, inflation * np.outer(bias, bias), rtol=1e-6)
    pd.testing.assert_series_equal(wide.params, plain.params)
