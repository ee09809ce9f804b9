"""What must hold for any data, and agreement with the definitions followed to the letter."""

import numpy as np
import pytest

from balance_nb import metrics
from balance_nb.metrics.arithmetic.comparisons import CONVENTIONS, Comparisons, Contrast
from balance_nb.metrics.registry import METRICS, PAPER_METRICS
from balance_nb.regression.logistic import fit_logistic

every_metric = pytest.mark.parametrize("name", PAPER_METRICS)
every_convention = pytest.mark.parametrize("convention", CONVENTIONS)


def draw(seed, n):
    """Normal, skewed, rounded, binary and five-valued covariates, a treatment and weights."""
    rng = np.random.default_rng(seed)
    x = np.c_[
        rng.normal(size=n),
        rng.lognormal(size=n),
        rng.normal(130, 15, n).round(),
        rng.random(n) < 0.3,
        rng.integers(1, 6, n),
    ]
    a = rng.binomial(1, 1 / (1 + np.exp(0.5 - 0.6 * x[:, 0] - 0.5 * x[:, 3])))
    return x, a, rng.lognormal(size=n)


@pytest.fixture(params=[(0, 60), (1, 400), (2, 3000)], ids=str)
def data(request):
    return draw(*request.param)


def value(name, *args, convention="standard"):
    return getattr(metrics, name)(*args, convention=convention)


def same(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-11)


@every_metric
@every_convention
def test_row_order_and_group_labels_do_not_matter(data, name, convention):
    x, a, w = data
    expected, order = value(name, x, a, w, convention=convention), np.argsort(w)
    assert value(name, x[order], a[order], w[order], convention=convention) == same(expected)
    if (name, convention) != ("ld", "published"):  # its grid samples only one of the curves
        assert value(name, x, 1 - a, w, convention=convention) == same(expected)


@every_metric
@pytest.mark.parametrize("factor", [1e-300, 7, 1e305])
def test_weight_scale_does_not_matter(data, name, factor):
    x, a, w = data
    assert value(name, x, a, factor * w) == same(value(name, x, a, w))


@pytest.mark.parametrize("name", ["smd", "ovl", "ks", "mhb", "cs", "gwd"])
@pytest.mark.parametrize("units", [[1e-9, 3, 1e9, 2, 0.1], [1e-200, 1e200, 1e-40, 1e90, 1]])
def test_units_do_not_matter(data, name, units):
    x, a, w = data
    assert value(name, x * units, a, w) == same(value(name, x, a, w))


@pytest.mark.parametrize("name", [name for name in PAPER_METRICS if name != "gwd"])
@every_convention
def test_a_covariate_near_a_billion_keeps_its_digits(data, name, convention):
    x, a, w = data
    far = x + 1e9
    expected = value(name, far - 1e9, a, w, convention=convention)
    assert value(name, far, a, w, convention=convention) == same(expected)


@every_metric
def test_a_zero_weight_is_a_dropped_row(data, name):
    x, a, w = data
    keep = np.arange(len(a)) % 4 > 0
    wild = np.where(keep[:, None], x, 1e12 * w[:, None])
    assert value(name, wild, a, w * keep) == same(value(name, x[keep], a[keep], w[keep]))


@every_metric
def test_identical_groups_are_balanced(data, name):
    x, _, w = data
    a = np.repeat([0, 1], len(x))
    assert np.max(np.abs(value(name, np.r_[x, x], a, np.r_[w, 3 * w]))) < 1e-10


@every_metric
@every_convention
def test_inputs_are_unchanged(name, convention):
    x, a, w = draw(0, 50)
    given = np.asfortranarray(x), a.astype(float), w
    for array in given:
        array.flags.writeable = False
    assert np.isfinite(value(name, *given, convention=convention)).all()


def test_inequalities(data):
    assert (metrics.ld(*data) <= metrics.ks(*data)).all()
    assert metrics.mhb(*data) >= metrics.smd(*data).max() ** 2
    x, a, w = data
    assert metrics.mhb(x[:, 1], a, w) == same(metrics.smd(x[:, 1], a, w) ** 2)


@pytest.mark.parametrize("name", ["mhb", "cs", "gwd"])
@every_convention
def test_level_order_does_not_matter(data, name, convention):
    x, a, w = data
    levels = np.eye(5)[x[:, 4].astype(int) - 1]
    expected = value(name, np.c_[x[:, 0], levels], a, w, convention=convention)
    assert value(name, np.c_[levels[:, ::-1], x[:, 0]], a, w, convention=convention) == same(
        expected
    )
    if name != "gwd":
        assert value(name, np.c_[x[:, 0], levels[:, 1:]], a, w, convention=convention) == same(
            expected
        )


@every_convention
@pytest.mark.parametrize("n", [300, 3000])
def test_a_batch_equals_one_at_a_time(convention, n):
    x, a, w = draw(3, n)
    x[:, 2] += 1e9
    rng = np.random.default_rng(4)
    nobody = rng.random(n) < 0.1
    first = np.where(nobody, -1, a).astype(np.int8)
    second = np.where(nobody | (rng.random(n) < 0.2), -1, rng.integers(0, 2, n)).astype(np.int8)
    x[nobody] = 0
    groups = [first, second, first, second, first]
    weights = [np.ones(n), w, np.where(nobody, np.nan, w), w * (w > 0.5), w**2]
    whole = Comparisons.build(groups, weights)
    for start in (0, 2):
        k = Contrast(np.asfortranarray(x), whole[start:], convention)
        for name in PAPER_METRICS:
            for found, g, u in zip(
                METRICS[name].compute(k), groups[start:], weights[start:], strict=True
            ):
                inside = g >= 0
                alone = value(name, x[inside], g[inside], u[inside], convention=convention)
                assert found == same(alone), name


@pytest.mark.parametrize("p", [3, 30, 120])
def test_narrow_and_wide_blocks_match_numpy(p):
    rng = np.random.default_rng(p)
    x, a, w = rng.normal(size=(1500, p)), rng.integers(0, 2, 1500), rng.lognormal(size=1500)
    gap = np.subtract(*(np.average(x[a == g], axis=0, weights=w[a == g]) for g in (0, 1)))
    sigma = sum(np.cov(x[a == g].T, aweights=w[a == g]) for g in (0, 1)) / 2
    assert metrics.mhb(x, a, w) == same(gap @ np.linalg.solve(sigma, gap))
    assert metrics.smd(x, a, w) == same(abs(gap) / np.sqrt(sigma.diagonal()))
    i, j = np.triu_indices(p)
    terms = np.r_[metrics.smd(x, a, w), metrics.smd(x[:, i] * x[:, j], a, w) / 2]
    assert metrics.gwd(x, a, w) == same(terms.mean())


def distribution(x, w):
    order = np.argsort(x)
    heights = np.r_[0, np.cumsum(w[order])] / w.sum()
    return lambda at: heights[np.searchsorted(x[order], at, side="right")]


@pytest.mark.parametrize("scale", [1e-3, 0.1, 1, 30])
def test_levy_distance_is_the_least_value_that_meets_its_condition(data, scale):
    block, a, w = data
    for x in scale * block.T:
        f0, f1 = (distribution(x[a == g], w[a == g]) for g in (0, 1))
        found = metrics.ld(x, a, w)
        for e, holds in [(found + 1e-9, True), (found - 1e-9, False)]:
            assert ((f0(x) <= f1(x + e) + e) & (f1(x) <= f0(x + e) + e)).all() == holds


@pytest.mark.parametrize("scale", [1e-3, 0.1, 1, 30])
def test_published_levy_distance_is_where_the_search_stops(data, scale):
    block, a, w = data
    for x in scale * block.T[:3]:
        f0, f1 = (distribution(x[a == g], w[a == g]) for g in (0, 1))
        e, at = abs(f1(x) - f0(x)).max() - 0.01, np.linspace(x.min(), x.max(), 1000)
        while ((f0(at - e) - e <= f1(at)) & (f1(at) <= f0(at + e) + e)).all():
            e -= 0.01
        assert metrics.ld(x, a, w, convention="published") == same(e)


@pytest.mark.parametrize("strength", [0, 1, 8])
@pytest.mark.parametrize("columns", [slice(None), slice(3, None)], ids=["mixed", "discrete"])
def test_c_statistic_counts_pairs(strength, columns):
    x, _, w = draw(5, 2500)
    rng = np.random.default_rng(6)
    a = rng.binomial(1, 1 / (1 + np.exp(-strength * (x[:, 0] + x[:, 3]))))
    x = x[:, columns]
    score = (x * fit_logistic(x.T, a, w).coef).sum(axis=1)
    wins = np.sign(score[a == 1][:, None] - score[a == 0])
    u0, u1 = (w[a == g] / w[a == g].sum() for g in (0, 1))
    assert metrics.cs(x, a, w) == same(u1 @ wins @ u0)
    assert metrics.cs(x, a, w, convention="published") == same(wins.mean())


def nrd0(x):
    sd = x.std(ddof=1) if np.ptp(x) else 0
    spread = min(sd, np.ptp(np.quantile(x, [0.25, 0.75])) / 1.34) or sd or abs(x[0]) or 1
    return 0.9 * spread * len(x) ** -0.2


def overlap_by_quadrature(x, a, w):
    """Integrate the exact densities, on points that follow every person's bump."""
    h = [nrd0(x[a == g]) for g in (0, 1)]
    near = [np.round(x[a == g] / h[g] * 30)[:, None] + np.arange(-200, 201) for g in (0, 1)]
    at = np.sort(np.concatenate([np.unique(near[g]) * h[g] / 30 for g in (0, 1)]))
    f0, f1 = (
        np.exp(-(((at[:, None] - x[a == g]) / h[g]) ** 2) / 2) @ w[a == g] / w[a == g].sum() / h[g]
        for g in (0, 1)
    )
    low = np.minimum(f0, f1) / np.sqrt(2 * np.pi)
    return 1 - np.diff(at) @ (low[1:] + low[:-1]) / 2


SHAPES = {
    "cauchy": lambda z, a: np.tan(z * 20) + a,
    "very skewed": lambda z, a: np.exp(3 * z + a),
    "outliers": lambda z, a: np.where(np.arange(len(z)) < 4, 1e8, z),
    "mostly zero": lambda z, a: np.where(z > 1, z * 10, 0),
    "narrow in wide": lambda z, a: z * np.where(a, 0.02, 1),
    "needle in wide": lambda z, a: z * np.where(a, 1e-7, 1),
    "one group constant": lambda z, a: np.where(a, 2, z),
    "one group zero": lambda z, a: np.where(a, 0, z),
    "whole numbers": lambda z, a: np.round(3 * z + a),
    "far apart": lambda z, a: z + 1000 * a,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("spread", [0, 1, 6])
def test_overlap_is_accurate_on_awkward_shapes(shape, spread):
    rng = np.random.default_rng(7)
    a, w = np.arange(200) % 2, rng.lognormal(0, spread, 200)
    x = SHAPES[shape](rng.normal(size=200), a)
    assert len(np.unique(x)) > 10
    assert metrics.ovl(x, a, w) == pytest.approx(overlap_by_quadrature(x, a, w), abs=1e-3)
