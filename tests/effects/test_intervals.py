"""Adjusted, clustered and small-sample errors, each against something independent."""

import pickle
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from cohorts import REFERENCE, synthetic, synthetic_panel, wide_panel
from scipy.special import expit
from scipy.stats import t as student

import balance_nb as bn
from balance_nb.effects.inference.bootstrap import draw
from balance_nb.effects.predictions.contrasts import _under
from balance_nb.effects.predictions.regimes import Population
from balance_nb.weights.models.design import censoring_stages

DEATH = {"duration": "days", "event": "died"}


@pytest.mark.parametrize("family", ["binomial", "gaussian"])
def test_adjusted_errors_equal_weightit(wide, family):
    expected = pd.read_csv(REFERENCE / "msm_adjusted.csv").query("model == @family")
    w = bn.ipw(panel := wide_panel(wide), kind="unstabilized")
    formula = "y ~ " + " + ".join(expected.term[1:])
    fit = bn.msm(formula, panel, w, family=family, errors="adjusted")
    np.testing.assert_allclose(fit.params, expected.estimate, atol=1e-7)
    np.testing.assert_allclose(fit.bse, expected.se, atol=1e-6)
    np.testing.assert_allclose(fit.crude.bse, bn.msm(formula, panel, family=family).bse)
    np.testing.assert_allclose(bn.msm(formula, panel, w, family=family).bse, expected.se_robust)
    assert "count the fitted weights" in str(fit)


def staged(levels=2, events=False, n=700):
    """Sampling weights, and losses before the covariates, after them and during a time."""
    rng, long = np.random.default_rng(1), synthetic(n, times=3, covariates=1)
    long["a"] *= rng.integers(1, levels, len(long))
    long["s"], long["y"] = rng.uniform(1, 3, n)[long.id], np.tile(long.x0[-n:] + rng.random(n), 3)
    fate = rng.choice(5, len(long), p=[0.73, 0.05, 0.05, 0.05, 0.12])
    fate *= (fate < 3) | events
    long["c"], long["e"] = 1 * np.isin(fate, [1, 2, 3]), np.where(fate == 3, np.nan, fate == 4)
    long.loc[fate == 2, "a"] = np.nan
    long = long[pd.Series(fate > 0).groupby(long.id).cumsum() - (fate > 0) == 0]
    roles = {"censor": "c", "sample_weight": "s", "censor_after_covariates": True}
    return synthetic_panel(long, **roles, event="e" if events else None)


@pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")
@pytest.mark.parametrize(
    ("cohort", "options"),
    [
        ({}, {"kind": "unstabilized"}),
        ({}, {"kind": "marginal", "terms": "I(x0**2)", "censor_formula": "x0"}),
        ({"levels": 3}, {"kind": "stabilized", "numerator": ["v"]}),
        ({"levels": 3}, {"kind": "stabilized", "pooled": True}),
        ({"events": True}, {"kind": "stabilized"}),
        ({"events": True}, {"kind": "marginal", "pooled": True, "time_term": "linear"}),
    ],
)
def test_adjusted_influence_is_the_slope_of_the_whole_analysis(cohort, options):
    """Nudge the sampling weights and fit everything again: a bootstrap without its noise."""
    panel, at = staged(**cohort), {"at": 1} if "events" in cohort else {}
    assert len(censoring_stages(panel)) == 2 + bool(at)

    def analyse(panel, errors):
        w = bn.ipw(panel, **options)
        if at:
            return bn.msm_cox("a + v", panel, w, errors=errors)
        return bn.msm("y ~ a_0 + a_2 + v", panel, w, errors=errors)

    nudge, fit = np.random.default_rng(0).normal(size=len(panel.ids)), analyse(panel, "adjusted")
    up, down = (
        analyse(replace(panel, sample_weight=panel.sample_weight * (1 + h * nudge)), "robust")
        for h in (1e-4, -1e-4)
    )
    slope = (up.params - down.params) / 2e-4
    np.testing.assert_allclose(fit.estimate.influence @ nudge, slope, atol=1e-5)
    q, high, low = (
        _under(Population(*f._models[0]), np.ones(3, int), at.get("at"))[0] for f in (fit, up, down)
    )
    assert q.influence @ nudge == pytest.approx((high.value - low.value) / 2e-4, abs=1e-5)


def test_adjusted_errors_are_near_the_bootstrap_in_any_order_of_people():
    long = synthetic(600, times=2, covariates=1)
    long["y"] = long.groupby("id").x0.transform("sum") + np.tile(long.v[:600], 2)
    w = bn.ipw(panel := synthetic_panel(long), kind="stabilized", pooled=True)
    fit = bn.msm("y ~ cumulative", panel, w, errors="adjusted")
    np.testing.assert_allclose(fit.bse, fit.bootstrap(200, n_jobs=1).bse, rtol=0.15)
    assert (fit.bse < 0.8 * bn.msm("y ~ cumulative", panel, w).bse).all()
    other = synthetic_panel(long.sample(frac=1, random_state=0))
    np.testing.assert_allclose(bn.msm("y ~ cumulative", other, w, errors="adjusted").bse, fit.bse)


def test_adjusted_errors_are_refused_where_they_do_not_apply(wide):
    from sklearn.linear_model import LogisticRegression

    w = bn.ipw(panel := wide_panel(wide), lags=0)
    altered = replace(w, products=replace(w.products, treatment=w.products.treatment**0.5))
    learned = bn.ipw(panel, lags=0, learner=LogisticRegression(solver="liblinear"))
    for weights in [w.total, w.truncate(0.99), learned, altered]:
        with pytest.raises(bn.DataError, match="bootstrap"):
            bn.msm("y ~ cumulative", panel, weights, errors="adjusted")
        assert bn.msm("y ~ cumulative", panel, weights).bootstrap(2, n_jobs=1).bse.all()
    with pytest.raises(bn.DataError, match="small-sample"):
        bn.msm("y ~ cumulative", panel, w, errors="HC3")


@pytest.fixture
def sites(wide):
    wide["site"] = [f"s{k}" for k in np.random.default_rng(0).integers(40, size=len(wide))]
    w = bn.ipw(panel := wide_panel(wide), kind="stabilized")
    table = wide.assign(w=w.total.loc[wide.id].to_numpy(), cumulative=wide.a0 + wide.a1 + wide.a2)
    return panel, w, table[table.w.notna()]


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_clustered_errors_equal_statsmodels(sites, family):
    panel, w, table = sites
    fit = bn.msm("y ~ cumulative", panel, w, family=family, cluster="site")
    how = {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(table.site)[0]}}
    kind = getattr(sm.families, family.capitalize())()
    for ours, weights in [(fit, table.w), (fit.crude, None)]:
        theirs = smf.glm("y ~ cumulative", table, family=kind, var_weights=weights).fit(**how)
        np.testing.assert_allclose(ours.cov_params(), theirs.cov_params(), rtol=1e-5)
    np.testing.assert_allclose(fit.pvalues, 2 * student.sf(abs(fit.params / fit.bse), 39))
    np.testing.assert_allclose(fit.conf_int().upper, fit.params + student.ppf(0.975, 39) * fit.bse)
    if family == "gaussian":
        assert fit.contrast().se.iloc[0] == pytest.approx(3 * fit.bse.cumulative)
    assert fit.notes == [] and "40 clusters of site" in str(fit)


def test_clustered_cox_errors_equal_lifelines(sites):
    lifelines, (panel, w, table) = pytest.importorskip("lifelines"), sites
    table = table.assign(days=table.days + np.linspace(0, 0.5, len(table)))  # it ignores ties
    wide = panel.layout.data.set_index("id").assign(days=table.set_index("id").days).reset_index()
    panel = wide_panel(wide, covariates={})
    fit = bn.msm_cox("cumulative", panel, w.total, **DEATH, cluster="site")
    theirs = lifelines.CoxPHFitter().fit(
        table,
        "days",
        "died",
        weights_col="w",
        cluster_col="site",
        robust=True,
        formula="cumulative",
    )
    np.testing.assert_allclose(fit.bse, theirs.standard_errors_, rtol=1e-4)


def test_copies_of_a_person_in_one_cluster_add_nothing(wide):
    twice = pd.concat([wide, wide.assign(id=wide.id + 10**6)], ignore_index=True)
    one, two = wide_panel(wide), wide_panel(twice.assign(pair=np.tile(wide.id, 2)))
    for errors in ["robust", "adjusted", "small-sample"]:
        alone = bn.msm_cox("cumulative", one, bn.ipw(one), **DEATH, errors=errors)
        pairs = bn.msm_cox("cumulative", two, bn.ipw(two), **DEATH, errors=errors, cluster="pair")
        np.testing.assert_allclose(pairs.survival().se, alone.survival().se, rtol=0.02, atol=1e-12)


def test_the_bootstrap_draws_whole_clusters(sites, wide):
    panel, w, _ = sites
    fit = bn.msm("y ~ cumulative", panel, w).bootstrap(3, n_jobs=1, cluster="site")
    counts = pd.Series(draw(panel, 0, 0, fit.estimate.errors.group), panel.ids).loc[wide.id]
    by_site = counts.groupby(wide.site.to_numpy())
    assert (by_site.nunique() == 1).all() and by_site.first().sum() == 40
    table = wide.loc[wide.index.repeat(counts)].assign(id=range(counts.sum()))
    with warnings.catch_warnings(action="ignore"):
        plain = bn.msm("y ~ cumulative", p := wide_panel(table), bn.ipw(p, kind="stabilized"))
    np.testing.assert_allclose(fit.resamples.values[0], plain.params, atol=1e-7)
    inherited = bn.msm("y ~ cumulative", panel, w, cluster="site").bootstrap(3, n_jobs=1)
    pd.testing.assert_frame_equal(inherited.predict(), fit.predict())


def test_few_clusters_warn_and_the_remedy_is_the_jackknife(wide):
    panel = wide_panel(wide := wide.assign(site=wide.index % 8))
    with pytest.warns(bn.BalanceWarning, match="only 8 clusters"):
        fit = bn.msm("y ~ a0", panel, cluster="site")
    with pytest.warns(bn.BalanceWarning, match="only 8 clusters"):
        assert sum("clusters" in note for note in fit.bootstrap(2, n_jobs=1).notes) == 1
    fit, seen = (
        bn.msm("y ~ a0", panel, cluster="site", errors="small-sample"),
        wide[wide.a2.notna()],
    )
    moves = [smf.ols("y ~ a0", seen[seen.site != k]).fit().params - fit.params for k in range(8)]
    np.testing.assert_allclose(fit.bse, np.linalg.norm(moves, axis=0))
    assert fit.notes == [] and (fit.df <= 7).all()


@pytest.mark.parametrize(
    ("cluster", "message"),
    [("nowhere", "nowhere"), (["v"], "one column"), ("x0", "changes"), ("gaps", "missing for id")]
    + [("same", "Leave cluster= out")],
)
def test_bad_clusters(cluster, message):
    long = synthetic(200, times=2).eval("y = v ** 2").assign(same="a")
    panel = synthetic_panel(long.assign(gaps=long.id.where(long.id > 0)))
    with pytest.raises(bn.DataError, match=message):
        bn.msm("y ~ cumulative", panel, cluster=cluster)


def test_dominant_weights_get_advice_that_works():
    rng = np.random.default_rng(0)
    x = rng.normal(size=2000)
    people = pd.DataFrame({"x": x, "a": 1 * (rng.random(2000) < expit(2 * x))})
    people["y"] = x + rng.normal(size=2000)
    w = bn.ipw(panel := bn.Panel.from_wide(people, treatment=["a"], baseline=["x"]))
    assert "A few weights dominate" in " ".join(bn.msm("y ~ a", panel, w).notes)
    assert "That is bias" in " ".join(bn.msm("y ~ a", panel, w.truncate(0.99)).notes)
    fit = pickle.loads(pickle.dumps(bn.msm("y ~ a", panel, w, errors="small-sample")))
    theirs = smf.wls("y ~ a", people, weights=w.total).fit(cov_type="HC3")
    np.testing.assert_allclose(fit.bse, theirs.bse)
    share = w.total / w.total.groupby(people.a).transform("sum")
    both = [share * theirs.resid / (1 - share), share]
    assert fit.df.a == pytest.approx(min((d @ d) ** 2 / (d**4).sum() for d in both))
    np.testing.assert_allclose(fit.contrast()[["lower", "upper"]], fit.conf_int()[1:])
    assert fit.notes == w.notes


def test_predictions_average_over_those_lost_after_their_first_covariates():
    long = synthetic(600, times=2).eval("y = v ** 2")
    gone = (long.time == 0) & (long.x0 > 1) & (long.id % 2 == 0)
    long = long.assign(c=1 * gone, a=long.a.mask(gone), x1=long.x1.mask(gone))
    long = long[gone | ~long.id.isin(long.id[gone])]
    panel = synthetic_panel(long, censor="c", censor_after_covariates=True)
    for name in ["x0", "x1"]:
        fit = bn.msm(f"y ~ cumulative + {name}_0", panel)
        mean = long[name][long.time == 0].mean()
        assert fit.predict("never").estimate.iloc[0] == pytest.approx(fit.params @ [1, 0, mean])


def test_a_lag_warns_of_an_assumed_first_level():
    long, rng = synthetic(600, times=3), np.random.default_rng(0)
    long["a"], long["e"] = rng.choice(["p", "q", "r"], 1800), (long.time == 2) & (long.x1 > 0)
    long = long.assign(e=long.e | (long.id < 60))[(long.time == 0) | (long.id >= 60)]
    with warnings.catch_warnings(action="ignore"):
        panel = synthetic_panel(long, event="e")
    assert panel.cautions and bn.msm_cox("a", panel).notes == panel.cautions
    assert str(bn.msm_cox("a", panel, np.ones(600))).count("sorts first") <= 1
    with pytest.warns(bn.BalanceWarning, match="lag relies on it"):
        bn.msm_cox("a + lag(a)", panel)
    stated = synthetic_panel(long, event="e", levels={"a": ["q", "p", "r"]})
    assert bn.msm_cox("a + lag(a)", stated).notes == [
        "Before the first time, a is taken to be 'q'."
    ]
