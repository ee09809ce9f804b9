"""The logistic fitter against statsmodels, on columns that break naive fitters."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit

from balance_nb.regression.logistic import fit_logistic


def sample(seed, n=3000, intercept=0.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(3, n))
    return x, rng.random(n) < expit(intercept + [0.8, -0.5, 0.2] @ x), rng


def reference(x, y, w=None):
    model = sm.GLM(y * 1.0, sm.add_constant(x.T), sm.families.Binomial(), var_weights=w)
    return model.fit(tol=1e-13).fittedvalues


@pytest.mark.parametrize("intercept", [0, -4, -6, 6])
def test_common_and_rare_treatments(intercept):
    x, y, _ = sample(1, intercept=intercept)
    fit = fit_logistic(x, y)
    assert fit.converged and not fit.separating
    np.testing.assert_allclose(fit.probabilities[1], reference(x, y), rtol=1e-7)


def test_units_and_aliases_change_nothing():
    x, y, _ = sample(2)
    awkward = [x[0] * 1e3 + 1e9, x[1] * 1e-9, x[0] + x[1], np.full(len(y), 0.1), x[2], x[2]]
    fit = fit_logistic(awkward, y)
    assert fit.kept == [0, 1, 4]
    np.testing.assert_allclose(fit.probabilities[1], reference(x, y), rtol=1e-7)


def test_nearly_collinear_columns_are_kept():
    x, y, _ = sample(3)
    fit = fit_logistic([x[0], x[0] + 1e-7 * x[1], x[2]], y)
    np.testing.assert_allclose(fit.probabilities[1], reference(x, y), rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_case_weights(scale):
    x, y, rng = sample(4)
    w = rng.lognormal(size=len(y)) * (rng.random(len(y)) > 0.1)
    got = fit_logistic(x, y, scale * w).probabilities[1]
    np.testing.assert_allclose(got[w > 0], reference(x[:, w > 0], y[w > 0], w[w > 0]), rtol=1e-7)


@pytest.mark.parametrize("outlier", [1e3, 1e6])
def test_an_outlier_is_not_separation(outlier):
    x, y, _ = sample(5)
    x[0, 0], y[0] = outlier, True
    fit = fit_logistic(x, y)
    assert fit.converged and not fit.separating
    np.testing.assert_allclose(fit.probabilities[1, 1:], reference(x[:, 1:], y[1:]), rtol=1e-6)


@pytest.mark.parametrize("n", [50, 3000, 100_000])
def test_complete_separation_names_the_column(n):
    x, _, _ = sample(6, n)
    y = x[1] > 0
    fit = fit_logistic(x, y)
    assert fit.separating[0] == 1
    np.testing.assert_allclose(fit.probabilities[1], y, atol=1e-6)


@pytest.mark.parametrize("members", [1, 5, 500])
def test_quasi_separation_leaves_the_others_fit_alone(members):
    x, y, _ = sample(7)
    rare = np.zeros(len(y), bool)
    rare[np.flatnonzero(y)[:members]] = True
    fit = fit_logistic([*x, rare], y)
    assert (fit.separating, fit.separated) == ([3], members)
    expected = reference(x[:, ~rare], y[~rare])
    np.testing.assert_allclose(fit.probabilities[1, ~rare], expected, rtol=1e-7)


def test_no_columns_gives_the_shares():
    fit = fit_logistic([], np.array([0, 1, 1, 2]))
    np.testing.assert_allclose(fit.probabilities[:, 0], [0.25, 0.5, 0.25])
