"""A weight model is fitted once, and what is kept of it does not grow with the cohort."""

import pickle

import numpy as np
import pytest
from analyses import Design, panel_of

import balance_nb as bn
from balance_nb.regression import linear, logistic

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")
OPTIONS = {"kind": "stabilized", "lags": 0, "numerator": ["age"]}


@pytest.mark.parametrize("treatment", ["binary", "levels", "often no dose"])
def test_nothing_fits_a_weight_model_again(treatment, monkeypatch):
    design = Design(people=1500, treatment=treatment, loss="during", outcome="event")
    panel = panel_of(design)
    w = bn.ipw(panel, **OPTIONS, **({"two_part": True, "spread": "bp"} if design.dose else {}))
    monkeypatch.delattr(logistic, "_newton")
    monkeypatch.delattr(linear, "_with_spread")
    assert w.coefficients().estimate.notna().any() and w.calibrate(lags=0, tolerance=0.1).ess
    assert bn.msm_cox("a + age", panel, w, errors="adjusted").bse.all()
    if not design.dose:
        assert bn.survival_curves(panel, w, errors="adjusted").contrast().se.all()


def test_the_factors_hold_nothing_for_each_person():
    sizes = []
    for people in [1000, 10_000]:
        w = bn.ipw(panel_of(Design(people=people, loss="after")), **OPTIONS)
        sizes.append(len(pickle.dumps(w.products.factors)))
    assert sizes[0] == sizes[1]


def test_a_covariate_far_from_0_costs_no_digits():
    (factor, *_), panel = (w := bn.ipw(panel_of(Design()))).products.factors, w.panel
    ((model,), history) = factor.denominator, factor.history(panel)
    columns = factor.spec.denominator_terms(history).mean
    far = [(name, column + 1e6) for name, column in columns]
    np.testing.assert_allclose(model.probabilities(far, 400)[1], w.propensity()[0], rtol=1e-8)
