"""Competing events, repeated outcomes and curves without a model, against references and truths."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

import balance_nb as bn
from balance_nb.regression.intervals import Quantity

pytestmark = pytest.mark.filterwarnings("error::balance_nb.errors.BalanceWarning")

T, ROLES = 3, {"id": "id", "time": "t", "treatment": "a", "covariates": ["x"], "baseline": ["v"]}


@cache
def cohort(n=4000, seed=0, frail=0.0, events=True):
    """Synthetic rows. x drives treatment, dropout and both outcomes."""
    rng, rows = np.random.default_rng(seed), []
    here, a, v = np.ones(n, bool), np.full(n, 0.5), np.arange(n) % 2
    for t in range(T):
        x = rng.uniform(-1, 1, n)
        a = 1 * (rng.random(n) < expit(1.3 * x + 2 * (a - 0.5) + 8 * frail * (v - 0.5) + 0.4 * t))
        event = rng.random(n) < (0.16 - 0.06 * a) * (1 + 0.9 * x) + frail * v
        status = np.where(event, 1, 2 * (rng.random(n) < 0.25 - 0.15 * a)) * events
        y = 2 * x + v + t - a + rng.normal(size=n)
        row = {"id": range(n), "t": t, "x": x, "v": v, "a": a, "status": status, "y": y}
        rows.append(pd.DataFrame(row)[here])
        here = here & (status == 0) & (rng.random(n) > 0.08 + 0.06 * x)
    long = pd.concat(rows).sort_values(["id", "t"], ignore_index=True)
    return long.assign(site=long.id % 50)


def competing(long, **options):
    return bn.Panel.from_long(long, **ROLES, event="status", competing=2, **options)


def plain(long, **options):
    return bn.Panel.from_long(long, **ROLES | options)


def incidence(frail=0.0):
    """The true risk by the last time, under never and always."""
    h, c = np.array([0.16, 0.1]) + np.array([[0], [frail]]), np.array([0.25, 0.1])
    return sum(h * ((1 - h) * (1 - c)) ** t for t in range(T)).mean(axis=0)


def weights(panel, how):
    w = bn.ipw(panel, kind="stabilized", lags=0)
    return w.calibrate(by_time=True) if how == "calibrated" else w


def near(table, truth, column="estimate"):
    return (abs(table[column] - truth) < 3 * table.se).all()


@pytest.mark.parametrize("how", ["fitted", "calibrated"])
def test_the_model_and_the_curves_recover_the_cumulative_incidence(how):
    w = weights(panel := competing(cohort()), how)
    fit, curves, truth = bn.msm_cox("a", panel, w), bn.survival_curves(panel, w), incidence()
    assert near(fit.predict(at=2), truth) and near(curves.risk(2), truth, "risk")
    assert near(fit.contrast(at=2)[:1], np.diff(truth)) and near(
        fit.survival(times=2), 1 - truth, "survival"
    )
    assert not near(bn.survival_curves(panel).contrast()[2:3], np.diff(truth))
    stays = np.array([0.9 * 0.9, 0.84 * 0.75])
    assert near(curves.restricted_mean()[:2], 1 + stays + stays**2)
    for read, result in [(lambda f: f.predict(at=2), fit), (lambda c: c.contrast(), curves)]:
        again, first = read(result.bootstrap(6, n_jobs=1)), read(result)
        assert (abs((again.lower + again.upper) / 2 - first.estimate) < 2 * first.se).all()
        assert (again.se / first.se).between(0.25, 2.5).all()


def test_a_saturated_model_gives_the_shares_that_were_seen():
    panel = competing(cohort().assign(a=lambda d: d.id // 2 % 2), absorbing=True)
    fit, curves = bn.msm_cox("a + a:I(t == 1) + a:I(t == 2)", panel), bn.survival_curves(panel)
    np.testing.assert_allclose(fit.survival().incidence, curves.risk().risk, rtol=0.01)
    np.testing.assert_allclose(fit.survival().se, curves.risk().se, rtol=0.02)


@pytest.mark.parametrize(
    "read",
    [
        lambda p, w: bn.msm_cox("a + v", p, w).predict(at=2),
        lambda p, w: bn.survival_curves(p, w).restricted_mean(cause="event"),
        lambda p, w: bn.survival_curves(p, w).contrast(at=1, cause="competing"),
    ],
)
def test_the_errors_are_the_slopes_in_peoples_weights(read, monkeypatch):
    long, seen = cohort(400), []
    w = pd.Series(np.random.default_rng(0).uniform(0.5, 2, 400))
    error = Quantity.error.fget
    spy = property(lambda q: seen.append(q) or error(q))
    monkeypatch.setattr(Quantity, "error", spy)
    value = read(competing(long), w).estimate.iloc[0]
    direction = np.random.default_rng(1).normal(size=400)
    moved = competing(long.assign(s=1 + 1e-5 * direction[long.id]), sample_weight="s")
    slope = (read(moved, w).estimate.iloc[0] - value) / 1e-5
    assert seen[0].influence @ direction == pytest.approx(slope, rel=0.02)


def test_few_competing_events():
    long = cohort(1000)
    one_arm = competing(long.assign(status=long.status.mask((long.status == 2) & (long.a == 1), 0)))
    one = long.assign(status=long.status.mask(long.status == 2, 0))
    one.loc[long.index[long.status == 2][0], "status"] = 2
    for panel in [one_arm, competing(one)]:
        with warnings.catch_warnings(action="ignore", category=bn.BalanceWarning):
            risks = bn.msm_cox("a + a:t", panel).bootstrap(4, n_jobs=1).predict(at=2)
        np.testing.assert_allclose(
            risks.estimate, bn.survival_curves(panel).risk(2).risk, atol=0.04
        )


def test_curves_on_the_panels_events_are_those_of_lifelines():
    lifelines = pytest.importorskip("lifelines")
    long = cohort(600).assign(died=lambda d: d.status > 0)
    w = bn.ipw(panel := plain(long, event="died"), lags=0)
    w = (100 * w.cumulative).round()  # with late entry, lifelines needs whole weights
    long = long.assign(w=w.to_numpy()[long.id, long.t])
    curves = bn.survival_curves(panel, w, regimes={"late": [0, 1, 1], "always": "always"})
    for name, regime in {"late": [0, 1, 1], "always": [1, 1, 1]}.items():
        rows = long[(long.a == np.array(regime)[long.t]).groupby(long.id).cummin()]
        with warnings.catch_warnings(action="ignore"):
            theirs = lifelines.KaplanMeierFitter().fit(
                rows.t + 1, rows.died, entry=rows.t, weights=rows.w
            )
        ours, steps = curves.survival().query("regime == @name"), theirs.predict([0, 1, 2, 3])
        np.testing.assert_allclose(ours.survival, steps.iloc[1:])
        assert ours.at_risk.tolist() == rows.groupby("t").size().tolist()
        assert curves.restricted_mean().estimate[name] == pytest.approx(steps.iloc[:3].sum())


@cache
def trial(n=300):
    rng, a = np.random.default_rng(0), np.arange(n) % 2
    times = np.array([rng.exponential(9, n), rng.exponential(4 + 3 * a), rng.exponential(8, n)])
    people = pd.DataFrame({"a": a, "years": times.min(axis=0), "status": times.argmin(axis=0)})
    people = people.assign(died=people.status == 1, other=people.status == 2)
    return people.assign(w=rng.uniform(0.5, 3, n))


def on_trial(people, weights=None, **options):
    panel = bn.Panel.from_wide(people, treatment=["a"])
    return bn.survival_curves(panel, weights, duration="years", event="died", **options)


def test_curves_on_a_duration_are_those_of_lifelines():
    lifelines = pytest.importorskip("lifelines")
    people, at = trial(), [0.5, 2, 4]
    tied = people.assign(years=people.years.round(1))
    arm, own = tied[tied.a == 1], people[people.a == 1]
    with warnings.catch_warnings(action="ignore"):
        km = lifelines.KaplanMeierFitter().fit(arm.years, arm.died, weights=arm.w)
        aj = lifelines.AalenJohansenFitter(calculate_variance=False).fit(
            own.years, own.status, 1, weights=own.w
        )
        crude = lifelines.KaplanMeierFitter().fit(arm.years, arm.died)
    np.testing.assert_allclose(on_trial(tied, "w").survival(at).survival[3:], km.predict(at))
    np.testing.assert_allclose(
        on_trial(people, "w", competing="other").risk(at).risk[3:], aj.predict(at)
    )
    grid = np.arange(40) / 10 + 0.05
    area = on_trial(tied, "w").restricted_mean(at=4).estimate["always"]
    assert area == pytest.approx(km.predict(grid).sum() / 10)
    table = crude.event_table.loc[:4]
    greenwood = (table.observed / table.at_risk / (table.at_risk - table.observed)).sum() ** 0.5
    assert on_trial(tied).survival(4).se[1] == pytest.approx(crude.predict(4) * greenwood)
    later = on_trial(people, landmark=1).survival(3).survival
    np.testing.assert_allclose(
        later, on_trial(people).survival(4).survival / on_trial(people).survival(1).survival
    )


@pytest.mark.parametrize("errors", ["robust", "adjusted"])
def test_a_numerator_does_not_confound_the_curves(errors):
    panel = competing(cohort(frail=0.2))
    w = bn.ipw(panel, kind="stabilized", lags=0, numerator=["v"])
    ours = bn.survival_curves(panel, w, errors=errors).risk(2)
    same = bn.survival_curves(panel, bn.ipw(panel, kind="stabilized", lags=0), errors=errors)
    np.testing.assert_allclose(ours[["risk", "se"]], same.risk(2)[["risk", "se"]], rtol=1e-5)
    assert near(ours, incidence(0.2), "risk")
    assert near(bn.survival_curves(panel, w.calibrate()).risk(2), incidence(0.2), "risk")
    assert not near(bn.survival_curves(panel, w.cumulative).risk(2), incidence(0.2), "risk")


def test_carried_visits_do_not_outweigh_those_attended():
    long = cohort(1500)
    panel = competing(long[(long.t != 1) | (long.id % 4 > 0) | (long.status > 0)], gaps="carry")
    kinds = [bn.ipw(panel, kind=kind, lags=0) for kind in ["stabilized", "unstabilized"]]
    np.testing.assert_allclose(*(bn.survival_curves(panel, w).risk().risk for w in kinds))
    with pytest.warns(bn.BalanceWarning, match="for those who came"):
        bn.survival_curves(panel, regimes=[[0, 1, 1]])


def test_a_curve_ends_with_its_followers():
    panel = competing(cohort(600), per_protocol=True)
    curves = bn.survival_curves(panel, regimes={"late": [0, 1, 1], "on": "always"}, cluster="site")
    assert curves.risk().time.tolist() == [0, 0, 1, 2] and "by time 0" in repr(curves)
    for call, message in [
        (lambda: curves.contrast(at=2), "from time 0 to 0"),
        (lambda: curves.contrast("always"), "regime"),
        (lambda: curves.contrast("on", "on"), "itself"),
        (lambda: on_trial(trial()).risk(cause="competing"), "no competing event"),
        (lambda: on_trial(trial(), competing="died"), "both 1"),
        (lambda: bn.survival_curves(panel, duration="y"), "both duration= and event="),
        (lambda: bn.survival_curves(plain(cohort(600))), "no events"),
    ]:
        with pytest.raises(bn.DataError, match=message):
            call()


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_a_repeated_outcome_is_a_weighted_gee(family):
    long = cohort(300, events=False)
    long = long if family == "gaussian" else long.assign(y=1 * (long.y > 1))
    w, formula = (
        bn.ipw(panel := plain(long.sample(frac=1, random_state=0)), lags=0),
        "y ~ a + C(t) + v",
    )
    fit = bn.msm(formula, panel, w, family=family, repeated=True)
    kind, row = (
        getattr(sm.families, family.capitalize())(),
        w.cumulative.to_numpy()[long.id, long.t],
    )
    gee = sm.GEE.from_formula(formula, "id", long, family=kind, weights=row).fit()
    np.testing.assert_allclose(fit.params, gee.params[fit.params.index], rtol=1e-5)
    np.testing.assert_allclose(fit.bse, gee.bse[fit.params.index], rtol=1e-5)
    everyone = long[long.t == 0].assign(a=1, t=1)
    assert fit.predict("always", at=1).estimate.item() == pytest.approx(
        gee.predict(everyone).mean()
    )


@pytest.mark.parametrize("how", ["fitted", "calibrated"])
def test_a_repeated_outcome_recovers_the_effect(how):
    w = weights(panel := plain(cohort(2000, events=False)), how)
    fit = bn.msm("y ~ a + C(t)", panel, w, repeated=True)
    assert near(fit.contrast(), -1) and near(fit.predict(at=1), [1.5, 0.5])
    assert fit.crude.params["a"] > -0.5
    again = fit.bootstrap(6, n_jobs=1).contrast()
    assert -1.3 < again.lower.item() < again.upper.item() < -0.7


def test_time_confounds_a_repeated_outcome():
    panel = plain(cohort(2000, events=False))
    with pytest.warns(bn.BalanceWarning, match=r"Add C\(t\)"):
        assert bn.msm("y ~ a", panel, bn.ipw(panel), repeated=True).confounded


def test_an_outcome_that_is_a_covariate_comes_before_the_treatment():
    w = bn.ipw(panel := plain(cohort(600, events=False)))
    with pytest.warns(bn.BalanceWarning, match=r"lag\(a\)"):
        bn.msm("x ~ a + C(t)", panel, w, repeated=True)
    for term in ["lag(a)", "I(cumulative - a)"]:
        assert near(bn.msm(f"x ~ {term} + C(t)", panel, w, repeated=True).contrast(), 0)


def test_rows_without_a_repeated_outcome():
    long, formula = cohort(600, events=False), "y ~ a + C(t)"
    holes = long.assign(y=long.y.mask((long.t == 1) & (long.id % 9 == 0)))
    with pytest.raises(bn.DataError, match='missing at time 1.*gaps="censor"'):
        bn.msm(formula, plain(holes), repeated=True)
    bn.msm(
        formula,
        plain(
            holes.assign(a=holes.a.mask(holes.y.isna())),
            gaps="censor",
            censor_after_covariates=False,
        ),
        repeated=True,
    )
    fit = bn.msm(formula, plain(holes.dropna(), gaps="carry"), repeated=True)
    assert "at missed visits" in fit.notes[0] and len(fit.problem.y) == len(holes.dropna())
    fit = bn.msm(formula, plain(long.assign(y=long.y.mask(long.t == 0))), repeated=True)
    assert "600 rows" in fit.notes[0] and fit.predict().equals(fit.predict(at=2))
    with pytest.raises(bn.DataError, match="have an outcome: 1, 2"):
        fit.predict(at=0)
    with pytest.raises(bn.DataError, match="not a repeated outcome"):
        bn.msm("site ~ a", plain(long), repeated=True)
    with pytest.raises(bn.DataError, match="repeated=True"):
        bn.msm("y ~ cumulative", plain(long))
    visit = plain(long.assign(a=long.a.mask(long.t == 2)))
    fit, early = (bn.msm(formula, p, repeated=True) for p in (visit, plain(long[long.t < 2])))
    assert fit.params.equals(early.params) and "`y_2`" in fit.notes[0]
