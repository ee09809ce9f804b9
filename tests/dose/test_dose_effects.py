"""Outcome models for a dose, and everything that a dose must refuse."""

import numpy as np
import pytest

import balance_nb as bn
from balance_nb.datasets.doses import EFFECT, dose_cohort, dose_panel

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")


@pytest.fixture(scope="module")
def long():
    return dose_cohort(1500, lost=0.05, strength=0.2)


@pytest.fixture(scope="module")
def w(long):
    return bn.ipw(dose_panel(long), kind="stabilized")


@pytest.fixture(scope="module")
def fit(w):
    return bn.msm("y ~ cumulative", w.panel, w)


def test_predictions_take_doses(w, fit):
    slope = fit.params["cumulative"]
    assert abs(slope - EFFECT) < 3 * fit.bse["cumulative"]
    assert fit.contrast(0.5, "never").estimate.item() == pytest.approx(1.5 * slope)
    assert fit.contrast([1, 0.5, 0], -0.25).estimate.item() == pytest.approx(2.25 * slope)
    quartiles, curve = fit.predict(), fit.dose_response()
    assert len(quartiles) == 3 and len(curve) == 21 and not curve.attrs["notes"]
    np.testing.assert_allclose(curve.estimate, fit.params["Intercept"] + 3 * slope * curve.index)
    each = bn.msm("y ~ dose_0 + dose_1 + I(dose_2**2)", w.panel, w)
    assert each.predict([1, 2, 0.5]).estimate.item() == pytest.approx(each.params @ [1, 1, 2, 0.25])


def test_a_dose_that_nobody_had_is_called_an_extrapolation(fit):
    table = fit.dose_response([0, 9])
    assert table.followed[0] > 100 and table.followed[9] == 0
    assert ["near '9'" in note and "extrapolation" in note for note in table.attrs["notes"]] == [
        True
    ]


def test_the_bootstrap_refits_the_dose_model(w, fit):
    again = fit.bootstrap(40, n_jobs=1)
    adjusted = bn.msm("y ~ cumulative", w.panel, w, errors="adjusted")
    assert again.bse["cumulative"] == pytest.approx(adjusted.bse["cumulative"], rel=0.35)
    curve = again.dose_response([0, 1])
    assert ((curve.lower < curve.estimate) & (curve.estimate < curve.upper)).all()


def test_stabilized_weights_warn_of_history_that_the_model_lacks(w):
    short = bn.msm("y ~ dose_2", w.panel, w)
    assert short.confounded and "dose_0, dose_1" in short.notes[0]


def test_a_column_with_the_summed_dose_is_accepted(long):
    summed = long.assign(cumulative=long.groupby("id").dose.transform(lambda a: a[::-1].sum()))
    np.testing.assert_allclose(
        *(bn.msm("y ~ cumulative", dose_panel(t)).params for t in [summed, long])
    )


def test_repeated_outcomes(long):
    rng = np.random.default_rng(0)
    panel = dose_panel(long.assign(pain=long.severity - long.dose + rng.normal(size=len(long))))
    w = bn.ipw(panel, kind="stabilized")
    fit = bn.msm(
        "pain ~ dose + lag(dose) + lag(dose, 2) + C(visit)",
        panel,
        w,
        repeated=True,
        errors="adjusted",
    )
    assert abs(fit.params["dose"] + 1) < 3 * fit.bse["dose"] and not fit.confounded
    assert np.diff(fit.dose_response([0, 1], at=0).estimate) == pytest.approx(fit.params["dose"])
    assert "measured before" in bn.msm("severity ~ dose", panel, repeated=True).notes[0]


@pytest.fixture(scope="module")
def ended():
    long = dose_cohort(1200, shape="zeros", events=0.1)
    doses = long.groupby("id").dose
    made = {"total": doses.transform("sum"), "mean": doses.transform("mean")}
    made |= {"ever": doses.transform("max") > 0, "first": doses.transform("first")}
    return dose_panel(long.assign(**made))


def test_a_cox_model_gives_risks_by_dose(ended):
    w = bn.ipw(ended, kind="stabilized", two_part=True, density="lognormal")
    fit = bn.msm_cox("cumulative", ended, w, errors="adjusted")
    risk = fit.dose_response([0, 1], at=2).estimate
    np.testing.assert_allclose(1 - fit.survival([0, 1], times=[2]).survival, risk)
    assert fit.plot("dose_response", doses=[0, 1], at=2).get_ylabel() == "Risk of an event by 2"
    assert len(fit.plot("survival").lines) == 3
    with pytest.raises(bn.DataError, match="at="):
        fit.dose_response()


@pytest.mark.parametrize("column", ["total", "mean", "ever", "first", "age", "smoker"])
def test_columns_made_from_later_doses_are_immortal_time(ended, column):
    warned = any("immortal" in note for note in bn.msm_cox(column, ended).notes)
    assert warned == (column in ("total", "mean", "ever"))


def test_durations_and_landmarks(long):
    days = np.random.default_rng(0).exponential(size=1500) * np.exp(
        0.2 * long.groupby("id").dose.sum()
    )
    panel = dose_panel(long.assign(days=days.to_numpy()[long.id], died=1))
    fit = bn.msm_cox(
        "cumulative", panel, bn.ipw(panel), duration="days", event="died", landmark=0.05
    )
    assert abs(fit.params.item() + 0.2) < 3 * fit.bse.item()
    assert fit.contrast(1, 0).estimate.item() == pytest.approx(np.exp(3 * fit.params.item()))


REFUSED = {
    "continuous=True": lambda long, w, fit: dose_panel(long, continuous=False),
    "absorbing=True": lambda long, w, fit: dose_panel(long, absorbing=True),
    "per_protocol=True": lambda long, w, fit: dose_panel(long, per_protocol=True),
    "not a number": lambda long, w, fit: dose_panel(long.assign(dose="5 mg")),
    "only two values": lambda long, w, fit: dose_panel(long.assign(dose=long.smoker)),
    "no finite variance": lambda long, w, fit: bn.ipw(w.panel, kind="unstabilized"),
    "is negative": lambda long, w, fit: bn.ipw(w.panel, density="lognormal"),
    "no density": lambda long, w, fit: bn.ipw(w.panel, learner=object()),
    "propensity": lambda long, w, fit: w.propensity(),
    "positivity": lambda long, w, fit: w.positivity(),
    "'smd', 'ks'": lambda long, w, fit: bn.balance(w.panel, metrics=["ks", "cor", "smd"]),
    "'smd' would": lambda long, w, fit: bn.balance(w.panel, metrics=("mhb", "smd")),
    "'prognostic'": lambda long, w, fit: bn.balance(w.panel, metrics="prognostic", outcome="y"),
    "'cobalt' convention": lambda long, w, fit: bn.balance(w.panel, convention="cobalt"),
    "history=": lambda long, w, fit: bn.balance(w.panel, history=1),
    "terms": lambda long, w, fit: bn.balance(w.panel).terms(),
    "implied_bias": lambda long, w, fit: bn.balance(w.panel).implied_bias(),
    "no levels": lambda long, w, fit: bn.plots.overlap(w, level=1),
    "not 'always'": lambda long, w, fit: fit.contrast(),
    "list of 3 doses": lambda long, w, fit: fit.predict({"short": [1, 2]}),
    "not nan": lambda long, w, fit: fit.dose_response([np.nan]),
    "Fit msm_cox": lambda long, w, fit: bn.survival_curves(w.panel, w),
    "kernel density.*bootstrap": lambda long, w, fit: bn.msm(
        "y ~ cumulative", w.panel, bn.ipw(w.panel, density="kernel"), errors="adjusted"
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_a_dose_refuses(long, w, fit, cause):
    with pytest.raises(bn.DataError, match=cause):
        REFUSED[cause](long, w, fit)


def test_what_only_a_dose_accepts(long):
    panel = dose_panel(long.assign(dose=long.dose > 0), continuous=False)
    calls = [
        lambda: bn.ipw(panel, two_part=True),
        lambda: bn.balance(panel, metrics="cor"),
        lambda: bn.plots.dose_fit(bn.ipw(panel)),
        lambda: bn.msm("y ~ cumulative", panel).dose_response(),
    ]
    for call in calls:
        with pytest.raises(bn.DataError, match="dose"):
            call()


def test_a_strongly_predicted_dose_warns_until_it_is_calibrated(fit):
    w = bn.ipw(panel := dose_panel(dose_cohort(1000, times=2, strength=0.7)), kind="stabilized")
    with pytest.warns(bn.BalanceWarning, match="no finite variance"):
        bn.msm("y ~ cumulative", panel, w)
    for quiet in [fit, bn.msm("y ~ cumulative", panel, w.calibrate())]:
        assert not any("explains" in note for note in quiet.notes)
