"""A large model is fitted from a sample. The answer must be that of the whole matrix."""

import numpy as np
import pytest
from scipy.special import softmax

from balance_nb.regression import logistic

N = 30_000


def model(case):
    """Columns, outcome and weights, with one kind of awkwardness."""
    rng = np.random.default_rng(0)
    x, flags = rng.normal(size=(3, N)), rng.random((14, N)) < 0.3
    columns, w, levels = [*x, *flags], None, 3 if case == "three levels" else 2
    eta = 0.5 * x[0] + 0.4 * flags[13] - {"rare outcome": 6}.get(case, 0)
    eta += 8 * x[1] * (case == "nearly certain")
    p = softmax(np.arange(levels)[:, None] * eta, axis=0)
    y = (rng.random(N) > p.cumsum(axis=0)).sum(axis=0)
    few = np.arange(N) % 2500 == 7
    if case == "rare flag":
        columns += [few, ~np.roll(few, 1)]
        y[few] = y[np.roll(few, 1)] = np.arange(few.sum()) % 3 == 0  # so that neither separates
    if case == "aliased":
        columns += [2 * x[0] - flags[0], flags[1], np.full(N, 3.0), np.zeros(N, bool)]
    if case == "aliased but for one person":
        columns += [x[0] + (np.arange(N) == 11) - (np.arange(N) == 12 + (y[12:] == y[11]).argmax())]
    if case == "outliers":
        columns += [np.exp(3 * rng.normal(size=N))]
    if case == "far from zero":
        columns += [2e9 + 1e3 * rng.normal(size=N)]
    if case == "separated by a rare flag":
        columns += [few & (y == 1)]
    if case == "separated by a common flag":
        columns += [(x[2] > 0.5) & (y == 1)]
    if case == "weighted":
        w = np.exp(1.5 * rng.normal(size=N)) * (rng.random(N) > 0.2)
    return columns, y, w


EASY = ["plain", "three levels", "rare outcome", "aliased", "far from zero", "weighted"]
HARD = ["rare flag", "outliers", "nearly certain", "aliased but for one person"]
SEPARATED = ["separated by a rare flag", "separated by a common flag"]


@pytest.mark.parametrize("case", EASY + HARD + SEPARATED)
def test_a_sample_changes_no_result(case, monkeypatch):
    columns, y, w = model(case)
    real, used = logistic._from_sample, []
    monkeypatch.setattr(logistic, "_from_sample", lambda *a: used.append(real(*a)) or used[0])
    fast = logistic.fit_logistic(columns, y, w)
    monkeypatch.setattr(logistic, "_from_sample", lambda *a: None)
    whole = logistic.fit_logistic(columns, y, w)

    assert case not in EASY or used[0] is fast
    assert (fast.kept, fast.converged) == (whole.kept, whole.converged)
    assert fast.separating == whole.separating
    assert bool(fast.separated) == (case in SEPARATED)
    np.testing.assert_allclose(fast.probabilities, whole.probabilities, rtol=1e-6, atol=1e-9)
