"""Weights for each study design, against statsmodels and repeated rows."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cohorts import long_panel, synthetic, synthetic_panel, wide_panel
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier

import balance_nb as bn


def own(formula, data):
    """The fitted probability of each row's own outcome."""
    p = smf.mnlogit(formula, data).fit(disp=0, tol=1e-12).predict()
    return pd.Series(p[np.arange(len(data)), data[formula.split()[0]].astype(int)], data.index)


def each_time(formula, long):
    return pd.concat([own(formula, rows) for _, rows in long.groupby("time")])


def cumulative(long, factors):
    """Per-row factors, 1 where there is none, as a table of id by time."""
    long = long.assign(f=factors).fillna({"f": 1})
    return long.pivot(index="id", columns="time", values="f").cumprod(axis=1)


def with_past(long):
    by = long.groupby("id")
    return long.assign(last=by.a.shift(fill_value=0), before=by.x0.shift().fillna(long.x0))


@pytest.fixture
def start_once():
    long = synthetic(times=8, persistence=3)
    long["a"] = long.groupby("id").a.cummax()
    rng = np.random.default_rng(1)
    long["died"] = 1 * (rng.random(len(long)) < 0.04)
    long["lost"] = (1 - long.died) * (rng.random(len(long)) < 0.04 + 0.04 * (long.x1 > 0))
    stop = long.died + long.lost
    planned = 4 + long.id % 6
    return with_past(long[(stop.groupby(long.id).cumsum() == stop) & (long.time < planned)])


def test_lags_shorten_numerator_and_denominator(wide):
    w = bn.ipw(wide_panel(wide), kind="stabilized", lags=1)
    seen = wide[wide.a2.notna()]
    recent = "age + region + a1 + bp1 + crp1 + diabetes1 + bp2 + crp2 + diabetes2"
    expected = own("a2 ~ a1", seen) / own(f"a2 ~ {recent}", seen)
    np.testing.assert_allclose((w.treatment[2] / w.treatment[1]).dropna(), expected, rtol=1e-6)


def test_splines_and_categories_in_a_formula(wide):
    panel = wide_panel(wide)
    w = bn.ipw(
        panel, kind="unstabilized", formula="a ~ bs(age, df=4) + np.log(crp):region + C(diabetes)"
    )
    expected = 1 / own("a0 ~ bs(age, df=4) + np.log(crp0):region + diabetes0", wide)
    np.testing.assert_allclose(w.cumulative[0], expected, rtol=1e-6)
    assert np.allclose(bn.ipw(panel, censor_formula="1").censoring.stack().dropna(), 1)


@pytest.mark.parametrize("quantiles", [0.9, (0.1, 0.95)])
def test_truncation(panel, quantiles):
    w = bn.ipw(panel)
    low, high = (0, quantiles) if np.isscalar(quantiles) else quantiles
    for capped in [w.truncate(quantiles), bn.ipw(panel, truncate=quantiles)]:
        np.testing.assert_allclose(capped.total, w.total.clip(*w.total.quantile([low, high])))
        np.testing.assert_allclose(capped.cumulative.max(), w.cumulative.quantile(high))
    assert w.total.max() > capped.total.max()


def test_start_once_uses_only_those_not_yet_treated(start_once):
    panel = synthetic_panel(start_once, absorbing=True, event="died", censor="lost")
    w = bn.ipw(panel, lags=0)
    waiting = start_once[start_once["last"] == 0]
    factors = each_time("a ~ 1", waiting) / each_time("a ~ v + x0 + x1", waiting)
    np.testing.assert_allclose(w.treatment, cumulative(start_once, factors), rtol=1e-6)
    report, now = bn.balance(panel, w), waiting[waiting.time == 3]
    row = report.table.query("weights == 'weighted' & treatment_time == 3 & covariate_time == 3")
    expected = bn.metrics.mhb(now[["x0", "x1"]], now.a, w.cumulative[3][now.id].to_numpy())
    assert report.horizon == "current" and row.value.iloc[0] == pytest.approx(expected)


def test_start_once_is_suggested(start_once):
    with pytest.warns(bn.BalanceWarning, match="absorbing=True"):
        synthetic_panel(start_once)


def test_the_end_horizon_warns_when_events_end_follow_up(start_once):
    panel = synthetic_panel(start_once, absorbing=True, event="died", censor="lost")
    with pytest.warns(bn.BalanceWarning, match="completers are selected"):
        bn.balance(panel, horizon="end")


@pytest.mark.parametrize(
    ("option", "time"),
    [("linear", "time"), ("categorical", "C(time)"), ("time + I(time**2)", "time + I(time**2)")],
)
def test_pooled_models_with_events_and_unequal_follow_up(start_once, option, time):
    d = start_once
    panel = synthetic_panel(d, absorbing=True, event="died", censor="lost")
    w = bn.ipw(panel, kind="stabilized", pooled=True, time_term=option)
    waiting, alive = d[d["last"] == 0], d[d.died == 0]
    start = own(f"a ~ {time}", waiting) / own(f"a ~ {time} + v + x0 + x1", waiting)
    stay = own(f"lost ~ {time} + a", alive) / own(f"lost ~ {time} + a + v + x0 + x1", alive)
    expected = cumulative(d, start) * cumulative(d, stay).shift(axis=1, fill_value=1)
    np.testing.assert_allclose(w.cumulative, expected, rtol=1e-6)


def test_the_default_time_term_is_a_natural_spline():
    long = with_past(synthetic(n=500, times=13))
    w = bn.ipw(synthetic_panel(long), kind="unstabilized", pooled=True, lags=1)
    time = "cr(time, knots=[3, 6, 9], constraints='center') + I(time == 0)"
    long["before1"] = long.groupby("id").x1.shift().fillna(long.x1)
    expected = 1 / own(f"a ~ {time} + last + v + x0 + x1 + before + before1", long)
    np.testing.assert_allclose(w.cumulative, cumulative(long, expected), rtol=1e-6)


def test_too_few_events_suggests_lags_or_pooling():
    panel = synthetic_panel(synthetic(n=120, times=8))
    with pytest.warns(bn.BalanceWarning, match="smaller lags=, or pooled=True"):
        bn.ipw(panel, kind="stabilized")
    assert len(bn.ipw(panel, kind="stabilized", pooled=True, lags=0).notes) == 0


@pytest.fixture
def doses():
    long = synthetic(n=6000, times=2)
    long["a"] *= 1 + (long.x1 + np.random.default_rng(2).logistic(size=len(long)) * 3 > 0)
    return with_past(long)


def test_multinomial_weights(doses):
    first, second = (doses[doses.time == t] for t in range(2))
    top = pd.concat([own("a ~ 1", first), own("a ~ C(last)", second)])
    bottom = pd.concat([own("a ~ v + x0 + x1", first), own("a ~ C(last) + v + x0 + x1", second)])
    w = bn.ipw(synthetic_panel(doses), kind="stabilized", lags=0)
    np.testing.assert_allclose(w.cumulative, cumulative(doses, top / bottom), rtol=1e-6)
    np.testing.assert_allclose(sum(w.propensity(level) for level in range(3)), 1)


def test_each_pair_of_levels_and_the_worst(doses):
    panel = synthetic_panel(doses.assign(a=doses.a.map({0: "none", 1: "low", 2: "high"})))
    report = bn.balance(panel, bn.ipw(panel, kind="stabilized"))
    assert report.verdicts == {"unweighted": "imbalanced", "weighted": "balanced"}
    rows = report.table.query("weights == 'unweighted' & treatment_time == 0 & metric == 'mhb'")
    pair = doses[(doses.time == 0) & (doses.a != 1)]
    row = rows[(rows.comparison == "high vs none") & rows.covariate_time.notna()]
    assert row.value.item() == pytest.approx(bn.metrics.mhb(pair[["x0", "x1"]], pair.a == 0))
    worst = rows.loc[(rows.value / rows.threshold).idxmax()]
    assert rows.comparison.nunique() == 3 and report.summary().comparison[0] == worst.comparison


@pytest.mark.parametrize("kind", ["stabilized", "marginal"])
def test_baseline_covariates_in_the_numerator_are_refocused(kind):
    long = synthetic(n=20_000, times=2)
    panel, first = synthetic_panel(long), long[long.time == 0]
    w = bn.ipw(panel, kind=kind, numerator=["v"])
    expected = own("a ~ v", first) / own("a ~ v + x0 + x1", first)
    np.testing.assert_allclose(w.cumulative[0], expected, rtol=1e-6)
    assert bn.balance(panel, w).verdict == "balanced"
    left = bn.balance(panel, w).table.query("weights == 'weighted' and covariate == 'v'")
    assert (left.value > 0.1).all() and left.balanced.isna().all()


@pytest.mark.parametrize(
    "options", [{}, {"kind": "stabilized", "truncate": (0.05, 0.95)}, {"pooled": True}]
)
def test_whole_sampling_weights_equal_repeated_rows(wide, options):
    wide["copies"] = wide.id % 4
    repeated = wide.loc[wide.index.repeat(wide.copies)].reset_index(drop=True)
    panels = wide_panel(wide, sample_weight="copies"), wide_panel(repeated, id=None)
    weighted, plain = (bn.ipw(panel, **options) for panel in panels)
    np.testing.assert_allclose(weighted.total[repeated.id], plain.total, rtol=1e-6)
    np.testing.assert_allclose(weighted.summary()["mean"], plain.summary()["mean"])
    a, b = (bn.balance(w.panel, w, metrics=["d", "ks"]).table for w in [weighted, plain])
    np.testing.assert_allclose(a.value, b.value, atol=1e-6)


def test_a_single_time_point(wide):
    panel = bn.Panel.from_wide(wide, treatment="a0", baseline=["age", "bp0"])
    w = bn.ipw(panel, kind="unstabilized")
    np.testing.assert_allclose(w.total, 1 / own("a0 ~ age + bp0", wide), rtol=1e-6)
    assert len(bn.balance(panel, w).table) == 2 * 3


@pytest.mark.parametrize("horizon", ["end", "current"])
def test_weights_made_elsewhere(long, horizon):
    w = bn.ipw(long_panel(long), kind="stabilized")
    panel = long_panel(long.merge(w.to_frame(), "left"))
    forms = {
        "ours": w,
        "rows": "weight",
        "table": w.cumulative[::-1],
        "array": w.cumulative.to_numpy(),
    }
    if horizon == "end":
        forms |= {"column": "total_weight", "series": w.total.dropna()[::-1], "list": list(w.total)}
    for refocus in [True, False]:
        table = bn.balance(panel, forms, horizon=horizon, refocus=refocus).table
        for name in forms:
            got, ours = (table.value[table.weights == k] for k in [name, "ours"])
            np.testing.assert_allclose(got, ours, rtol=1e-6)


def test_a_logistic_learner_gives_the_default_weights():
    panel, learner = synthetic_panel(synthetic(n=800)), LogisticRegression(C=1e12, tol=1e-12)
    got = bn.ipw(panel, learner=learner)
    np.testing.assert_allclose(got.total, bn.ipw(panel).total, rtol=1e-5)
    assert not hasattr(learner, "coef_")


def test_cross_fitting_never_predicts_a_person_from_their_own_rows():
    class Forgetful:
        def fit(self, x, y):
            self.seen = set(x[:, self.column])

        def predict_proba(self, x):
            p = np.array([0.9 if v in self.seen else 0.5 for v in x[:, self.column]])
            return np.column_stack([p, 1 - p])

    panel = synthetic_panel(synthetic(n=200, times=3))
    for pooled, Forgetful.column in [(False, 0), (True, 2)]:  # where v, unique to a person, stands
        options = {"kind": "unstabilized", "learner": Forgetful(), "pooled": pooled}
        assert (bn.ipw(panel, folds=4, **options).total == 8).all()
        assert np.allclose(bn.ipw(panel, **options).propensity(), 0.1)


def test_a_learner_that_is_certain():
    panel, tree = synthetic_panel(synthetic(n=200, times=2)), DecisionTreeClassifier(random_state=0)
    with pytest.warns(bn.SeparationWarning, match="by the learner"):
        bn.ipw(panel, learner=tree)
    with pytest.raises(bn.DataError, match="probability 0"):
        bn.ipw(panel, learner=tree, folds=2)


@pytest.mark.parametrize(
    ("options", "roles"),
    [
        ({"formula": "bp"}, "treatment and censoring"),
        ({"formula": "bp", "censor_formula": "lag(a)"}, "treatment"),
        ({"censor_formula": "bp", "lags": 0}, "censoring"),
        ({"formula": "bp", "terms": "lag(treatment)"}, None),
        ({"formula": "bp", "kind": "marginal"}, None),
    ],
)
def test_a_formula_that_knows_less_than_its_numerator(panel, options, roles, recwarn):
    w = bn.ipw(panel, **{"kind": "stabilized"} | options)
    said = [note for note in w.notes if "leaves out past treatment" in note]
    assert [note.split(" leaves")[0] for note in said] == [f"The formula for {roles}"] * bool(roles)
    assert set(said) <= {str(warning.message) for warning in recwarn}


def test_a_time_without_losses_is_no_separation_in_a_pooled_model(wide):
    stay = wide[wide.c1 == 0]
    w = bn.ipw(wide_panel(stay), pooled=True, lags=0, formula="age")
    assert not any("Separation" in note for note in w.notes)
    np.testing.assert_allclose(w.censoring[1], 1, atol=1e-8)
    expected = (stay.c2 == 0).mean() / own("c2 ~ age", stay)[stay.c2 == 0]
    np.testing.assert_allclose(w.censoring[2].dropna(), expected, rtol=1e-6)

    marked = wide_panel(stay.assign(age=stay.c2 + stay.age / 1000))
    with pytest.warns(bn.SeparationWarning, match="pooled censoring model"):
        bn.ipw(marked, pooled=True, formula="age")


@pytest.mark.parametrize(
    ("terms", "hint"),
    [("I(bp^2)", r"I\(x\*\*2\)"), ("as.factor(region)", r"C\(x\)"), ("ns(age, 3)", r"cr\(x")],
)
def test_a_habit_from_r_gets_its_translation(wide, terms, hint):
    with pytest.raises(bn.DataError, match=hint):
        bn.ipw(wide_panel(wide), terms=terms)
