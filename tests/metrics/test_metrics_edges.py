"""Degenerate data, extreme weights and input that has no right answer."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from balance_nb import DataError, metrics
from balance_nb.metrics.arithmetic.comparisons import CONVENTIONS, Comparisons, Contrast
from balance_nb.metrics.mahalanobis import distance_and_rank
from balance_nb.metrics.registry import METRICS, PAPER_METRICS

every_metric = pytest.mark.parametrize("metric", [getattr(metrics, m) for m in PAPER_METRICS])
every_convention = pytest.mark.parametrize("convention", CONVENTIONS)
RNG = np.random.default_rng(0)
X, A, W = RNG.normal(size=(200, 3)), np.arange(200) % 2, RNG.lognormal(size=200)


def contrast(x, a=A, w=W):
    return Contrast(np.asfortranarray(x, float), Comparisons.build([a.astype(np.int8)], [w]))


@every_metric
@every_convention
@pytest.mark.parametrize("constant", [0, 0.1, 1e9 + 0.1])
def test_a_constant_is_balanced(metric, convention, constant):
    assert metric(np.full(200, constant), A, W, convention=convention) == pytest.approx(
        0, abs=1e-15
    )


@pytest.mark.parametrize("n", [200, 4000])
def test_two_different_constants(n):
    a = np.arange(n) % 2
    found = {
        m: getattr(metrics, m)(np.where(a, 0.3, 0.1), a, np.resize(W, n)) for m in PAPER_METRICS
    }
    expected = {"d": 0.2, "ld": 0.2, "ovl": 1, "ks": 1, "cs": 1}
    assert found == pytest.approx(expected | dict.fromkeys(["smd", "mhb", "gwd"], np.inf))


@pytest.mark.parametrize(
    ("extra", "rank", "separated"),
    [
        (np.full(200, 0.1), 3, False),
        (X @ [1e6, -2, 0.3], 3, False),
        (X[:, 0] + 1e9, 3, False),
        (A * 0.1, 4, True),
        (X[:, 0] + 1e-3 * A, 4, True),
        (np.c_[A, 1 - A, X[:, 0] + A], 4, True),
    ],
)
def test_directions_without_variance(extra, rank, separated):
    k = contrast(np.c_[X, extra])
    expected = np.inf if separated else metrics.mhb(X, A, W)
    assert METRICS["mhb"].compute(k) == pytest.approx([expected], rel=1e-6)
    assert distance_and_rank(k)[1].tolist() == [rank]
    assert METRICS["mhb"].threshold(k) == pytest.approx([0.01 * rank])


def test_levels_that_the_groups_do_not_share():
    region, a = np.eye(3)[np.repeat([0, 1, 2], [100, 49, 51])], np.repeat([1, 0], 100)
    assert metrics.mhb(region, a) == metrics.mhb(region[:, 1:], a, W) == np.inf
    assert metrics.cs(region, a) == pytest.approx(1)


def test_a_small_real_direction_is_kept():
    close = np.c_[X[:, 0], X[:, 0] + 1e-4 * X[:, 1]]
    assert metrics.mhb(close, A, W) == pytest.approx(metrics.mhb(X[:, :2], A, W), rel=1e-5)


def test_thresholds_and_chance_levels():
    k = contrast(X, w=np.ones(200))
    assert METRICS["smd"].threshold(k) == [0.1]
    assert METRICS["smd"].chance(k) == pytest.approx([1.96 * np.sqrt(0.02)])
    assert METRICS["mhb"].chance(k) == pytest.approx([7.814728 * 0.02])
    assert METRICS["mhb"].chance(contrast(np.ones((200, 2)))) == [0]
    assert np.isnan([METRICS["ks"].threshold(k), METRICS["ks"].chance(k)]).all()


@pytest.mark.parametrize("heavy", [1e8, 1e20, 1e200])
def test_two_people_have_the_same_variance_under_any_weights(heavy):
    x, a, w = [1, 3, 4, 8], [0, 0, 1, 1], [heavy, 1, 1, heavy]
    assert metrics.smd(x, a, w) == pytest.approx(7 / np.sqrt((2 + 8) / 2))
    assert metrics.mhb(x, a, w) == pytest.approx(49 / 5)


@every_metric
@every_convention
@pytest.mark.parametrize("n", [200, 3000])
@pytest.mark.parametrize("heavy", [1e9, 1e18, 1e100])
def test_one_person_with_nearly_all_the_weight(metric, convention, n, heavy):
    x, w = np.random.default_rng(1).normal(size=(n, 2)), np.r_[heavy, np.ones(n - 1)]
    assert np.isfinite(metric(x, np.arange(n) % 2, w, convention=convention)).all()


@pytest.mark.parametrize("metric", [metrics.ovl, metrics.ld, metrics.ks])
@every_convention
def test_how_far_out_an_outlier_lies_does_not_matter(metric, convention):
    if (metric, convention) != (metrics.ld, "published"):  # its grid runs from end to end
        near, far = (np.r_[-v, -v, X[2:, 0]] for v in (1e3, 1e30))
        expected = metric(near, A, W, convention=convention)
        assert metric(far, A, W, convention=convention) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("light", [0, 1])
def test_c_statistic_when_one_group_has_almost_no_weight(light):
    slight, vanishing = (metrics.cs(X, A, np.where(light == A, f * W, W)) for f in (1e-5, 1e-40))
    assert vanishing == pytest.approx(slight, abs=1e-6)


@every_metric
def test_weights_that_span_a_hundred_orders_of_magnitude(metric):
    rng = np.random.default_rng(3)
    for _ in range(40):
        x = np.c_[rng.standard_cauchy(30) ** 3, rng.random(30) < 0.1, A[:30] * rng.integers(2)]
        assert not np.isnan(metric(x, A[:30], rng.lognormal(0, 60, 30))).any()


def test_c_statistic_when_no_newton_step_helps():
    rng = np.random.default_rng(80)  # a draw on which the fit's line search runs out
    x, w = rng.lognormal(0, 20, (100, 3)), rng.lognormal(0, 60, 100)
    assert -1 <= metrics.cs(x, A[:100], w) <= 1


def test_exactly_balanced_means_give_a_c_statistic_of_zero():
    x = np.random.default_rng(2).lognormal(size=(4000, 2))
    a = np.arange(4000) % 2
    x[a == 1] += x[a == 0].mean(axis=0) - x[a == 1].mean(axis=0)
    assert metrics.cs(x, a) == pytest.approx(0, abs=1e-12)


def test_cobalt_treats_any_two_values_as_binary():
    x, a = np.array([0, 1, 1, 1, 0, 0, 0, 1, 1]), [0, 0, 0, 0, 1, 1, 1, 1, 1]
    expected = (0.75 - 0.4) / np.sqrt((0.75 * 0.25 + 0.4 * 0.6) / 2)
    assert metrics.smd(np.c_[x, 5 * x + 2], a, convention="cobalt") == pytest.approx([expected] * 2)


def test_gwd_leaves_out_constant_terms():
    levels = np.c_[X[:, 0] > 0, X[:, 0] <= 0]  # two terms, two squares and a product that is 0
    assert metrics.gwd(levels, A, W) == pytest.approx(metrics.smd(levels[:, 0], A, W) * 3 / 4)


@every_metric
def test_lists_series_and_frames(metric):
    frame = pd.DataFrame(
        {"x": X[:, 0], "flag": X[:, 1] > 0, "n": pd.array(np.arange(200), "Int64")}
    )
    expected = metric(frame.to_numpy(float), A, W)
    assert metric(frame, pd.Series(A == 1), pd.Series(W)) == pytest.approx(expected)
    assert metric(frame.to_numpy().tolist(), list(A), tuple(W)) == pytest.approx(expected)
    assert type(metric(frame["x"], A)) is float
    assert np.shape(expected) == ((3,) if METRICS[metric.__name__].per_covariate else ())


GOOD = {"x": [1.0, 2, 3, 5], "a": [0, 0, 1, 1], "w": [1, 2, 1, 2]}


@every_metric
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"x": [1, np.nan, 3, 4]}, "x is missing in 1 row"),
        ({"x": [1, None, 3, 4]}, "x is missing"),
        ({"x": pd.Series([True, pd.NA, False, True], dtype="boolean")}, "x is missing"),
        ({"x": np.ma.masked_equal([1, 99, 3, 4], 99)}, "x is missing"),
        ({"x": pd.DataFrame({"bp": [1, np.inf, 3, 4]})}, "x is infinite.*'bp'"),
        ({"x": ["1", "2", "3", "4"]}, "x must be numeric"),
        ({"x": pd.DataFrame({"n": range(4), "sex": list("fmfm")})}, "numeric.*'sex'"),
        ({"x": pd.date_range("2020", periods=4)}, "x must be numeric"),
        ({"x": [1j, 2, 3, 4]}, "x must be numeric"),
        ({"x": [[1, 2], [3], [4], [5]]}, "differ in length"),
        ({"x": np.ones((4, 0))}, "not empty"),
        ({"x": np.ones((4, 2, 2))}, "shape"),
        ({"x": 3.0}, "shape"),
        ({"a": [1, 1, 2, 2]}, "a must be 1 .* holds 2"),
        ({"a": [0, np.nan, 1, 1]}, "a is missing"),
        ({"a": [0, 1, 1]}, "4 rows but a has 3"),
        ({"a": [1, 1, 1, 1]}, "control group is empty"),
        ({"a": ["no", "no", "yes", "yes"]}, "a must be numeric"),
        ({"w": [1, 1, 0, 0]}, "treated group is empty"),
        ({"w": [1, -1, 1, 1]}, "w is negative"),
        ({"w": [1, np.inf, 1, 1]}, "w is infinite"),
        ({"w": [1, np.nan, 1, 1]}, "w is missing"),
        ({"w": [1, 1]}, "4 rows but w has 2"),
        ({"x": pd.Series(GOOD["x"]), "w": pd.Series(GOOD["w"])[::-1]}, "misaligned"),
        ({"convention": "publised"}, "Did you mean 'published'"),
    ],
)
def test_bad_input(metric, bad, message):
    with pytest.raises(DataError, match=message):
        metric(**GOOD | bad)


@pytest.mark.parametrize("metric", [metrics.smd, metrics.mhb, metrics.gwd, metrics.ovl])
def test_one_person_has_no_variance(metric):
    with pytest.raises(DataError, match="only one person"):
        metric(np.arange(20), np.arange(20) < 2, np.arange(20))


def test_one_person_has_a_mean_and_a_distribution():
    x, a = [1, 2, 4], [0, 0, 1]
    assert [f(x, a) for f in (metrics.d, metrics.ks, metrics.ld)] == pytest.approx([2.5, 1, 1])


@pytest.mark.parametrize("metric", [metrics.smd, metrics.mhb])
def test_published_pooling_needs_weights_that_count_people(metric):
    with pytest.raises(DataError, match="sum to 1 or less"):
        metric(X, A, W / W.sum(), convention="published")


def test_metrics_import_nothing_heavy():
    code = "import sys, balance_nb.metrics; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "numpy" in loaded and not {"pandas", "scipy", "matplotlib"} & set(loaded)
