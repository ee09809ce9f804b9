"""Calls that no tutorial shows: each gives the right number, or names a remedy that works."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import balance_nb as bn

pytestmark = pytest.mark.filterwarnings("error::balance_nb.BalanceWarning")


def cohort(n=3000, times=3, *, events=False, once=False):
    """Synthetic long data. Each treated visit lowers y by 1, and does nothing to the event."""
    rng = np.random.default_rng(0)
    age, x, a, on = rng.normal(60, 8, n), rng.normal(size=n), np.zeros(n, int), np.ones(n, bool)
    people, parts = pd.DataFrame({"id": range(n), "age": age, "sex": rng.integers(0, 2, n)}), []
    for t in range(times):
        a = np.maximum(a * once, rng.random(n) < expit(-0.4 - once + 0.5 * x + 0.8 * a))
        e = (rng.random(n) < 0.08) & events
        parts.append(people.assign(t=t, x=x, a=a, e=1 * e)[on])
        on, x = on & ~e, x - a + rng.normal(0, 0.5, n)
    long, y = pd.concat(parts, ignore_index=True), x + rng.normal(size=n)
    return long.assign(y=y[long.id])


def panel_of(long, **options):
    roles = {"id": "id", "time": "t", "treatment": "a", "covariates": ["x"], "baseline": ["age"]}
    return bn.Panel.from_long(long, **roles | options)


def fitted(panel, **options):
    return bn.ipw(panel, kind="stabilized", **options)


def with_outcome_visit(times=3, *, losses=True):
    long = cohort(times=times)
    last = long[long.t == times - 1]
    stay = np.random.default_rng(1).random(len(last)) < expit(1 - 0.7 * last.x) + (not losses)
    visit = last[stay].assign(t=times, a=np.nan, x=np.nan)
    long = pd.concat([long.assign(y=np.nan), visit], ignore_index=True)
    w = fitted(panel_of(long))
    return long.merge(w.to_frame(), how="left"), w


@pytest.mark.parametrize("times", [1, 3])
@pytest.mark.parametrize("earlier", [True, False])
def test_the_weight_on_the_outcome_visit_is_used(times, earlier):
    long, w = with_outcome_visit(times)
    long["w"] = (long.weight if earlier else long.weight * np.nan).where(
        long.t < times, long.id.map(w.total)
    )
    people = long[long.t == times].assign(k=lambda d: d.id.map(long.groupby("id").a.sum()))
    expected = smf.wls("y ~ k", people, weights=people.w).fit().params
    np.testing.assert_allclose(bn.msm("y ~ cumulative", panel_of(long), "w").params, expected)
    assert len(bn.balance(panel_of(long), "w").table)


def test_row_weights_that_end_before_a_loss():
    long, w = with_outcome_visit()
    long["carried"] = long.groupby("id").weight.ffill()
    long["filler"] = long.weight.fillna(1)
    panel = panel_of(long)
    for form in ["weight", "carried", "filler", w.cumulative, w.cumulative.to_numpy()]:
        with pytest.warns(bn.BalanceWarning, match="total_weight"):
            bn.msm("y ~ cumulative", panel, form)
    right = bn.msm("y ~ cumulative", panel, "total_weight").params
    np.testing.assert_allclose(right, bn.msm("y ~ cumulative", panel, w).params)
    counted = w.cumulative
    counted[2] = w.total
    np.testing.assert_allclose(right, bn.msm("y ~ cumulative", panel, counted).params)


def test_row_weights_are_whole_when_nobody_is_lost():
    long, w = with_outcome_visit(losses=False)
    panel = panel_of(long.assign(filler=long.weight.fillna(1)))
    for form in ["weight", "filler", w.cumulative]:
        found = bn.msm("y ~ cumulative", panel, form).params
        np.testing.assert_allclose(found, bn.msm("y ~ cumulative", panel, w).params)


def test_a_cox_model_says_how_it_reads_row_weights():
    panel = panel_of(cohort(events=True), event="e")
    notes = bn.msm_cox("a + cumulative", panel, fitted(panel).cumulative).notes
    assert any("read as cumulative" in note for note in notes)


def test_weights_fitted_under_other_sampling_weights():
    long = cohort(500).assign(s=lambda d: 1 + d.sex, scaled=lambda d: 7 * d.s)
    plain, sampled = panel_of(long), panel_of(long, sample_weight="s")
    for then, now in [(plain, sampled), (sampled, plain)]:
        with pytest.warns(bn.BalanceWarning, match="other sampling weights"):
            bn.msm("y ~ cumulative", now, fitted(then))
    bn.msm("y ~ cumulative", panel_of(long, sample_weight="scaled"), fitted(sampled))


@pytest.mark.parametrize("pooled", [False, True])
def test_per_protocol_formulas_keep_their_slopes_in_each_arm(pooled):
    panel = panel_of(cohort(6000), per_protocol=True)

    def total(**options):
        return bn.ipw(panel, kind="unstabilized", lags=0, pooled=pooled, **options).total

    for formula in ["x + age + lag(a)", "x + age", "lag(a) * (x + age)"]:
        np.testing.assert_allclose(total(formula=formula), total(), rtol=1e-5)
    by_hand = total(terms="I(x**2)", censor_formula="lag(a) * (x + age + I(x**2))")
    np.testing.assert_allclose(total(terms="I(x**2)"), by_hand, rtol=1e-5)
    w = fitted(panel, formula="x + age + lag(a)", pooled=pooled)
    fit = bn.msm("y ~ a", panel, w, errors="adjusted")
    assert abs(fit.params["a"] + 3) < 3 * fit.bse["a"]


@pytest.mark.parametrize("once", [True, False])
def test_immortal_time(once):
    long = cohort(1000, times=12, events=True, once=once)
    a = long.groupby("id").a
    made = {"ever": a.transform("max"), "months": a.transform("sum"), "last": a.transform("last")}
    made["share"], made["mg"] = a.transform("mean"), made["months"] * long.age
    made["group"] = made["ever"].map({0: "never", 1: "user"})
    long = long.assign(**made, first=a.transform("first"), so_far=a.cummax(), rare=long.id < 20)
    panel = panel_of(long, event="e", absorbing=once)
    for name in made:
        with pytest.warns(bn.BalanceWarning) as caught:
            bn.msm_cox(name, panel)
        assert any("immortal time" in str(one.message) for one in caught)
    for right in ["first + age + sex + rare", "so_far", "I(`cumulative` > 0)"]:
        assert not bn.msm_cox(right, panel).notes


@pytest.fixture(scope="module")
def three_levels():
    rng = np.random.default_rng(0)
    codes = rng.choice(3, (4000, 3), p=[0.5, 0.35, 0.15])
    table = pd.DataFrame(np.array(["none", "low", "high"])[codes]).add_prefix("a")
    y = rng.normal(size=4000) - 0.5 * codes.sum(axis=1)
    return bn.Panel.from_wide(table.assign(y=y), treatment=list(table), levels="none")


def test_a_level_without_a_count(three_levels):
    fit = bn.msm("y ~ cumulative_high", three_levels)
    with pytest.warns(bn.BalanceWarning, match="its own count") as caught:
        fit.contrast("high", "none")
    advised = str(caught[0].message).split("count: ")[1].rstrip(".")
    found = bn.msm(f"y ~ {advised}", three_levels).contrast("high", "none").iloc[0]
    assert abs(found.estimate + 3) < 3 * found.se


def test_a_list_of_levels_is_a_regime_for_each(three_levels):
    fit = bn.msm("y ~ cumulative_low + cumulative_high", three_levels)
    pd.testing.assert_frame_equal(fit.predict(["none", "low"]), fit.predict().loc[["none", "low"]])
    assert len(fit.predict(["none", "low", "none"])) == 1
    with pytest.raises(bn.DataError, match="3 treatments"):
        fit.predict(["none", "none"])


def test_splines_when_the_oldest_are_lost():
    long = cohort()
    oldest = panel_of(long[(long.t == 0) | (long.age < long.age.max())])
    fit = bn.msm("y ~ cumulative + bs(age, df=4)", oldest, fitted(panel_of(long)).total)
    assert fit.contrast().estimate.item() == pytest.approx(3 * fit.params["cumulative"])
    assert "bs(age, df=4)[1]" in fit.params
    old = panel_of(long[(long.t == 0) | (long.age < 70)])
    with pytest.warns(bn.BalanceWarning, match="beyond the range"):
        bn.msm("y ~ cumulative + bs(age, df=4)", old, fitted(panel_of(long)).total).contrast()
    with pytest.raises(bn.DataError, match="constraints='center'"):
        bn.msm("y ~ cumulative + cr(age, df=4)", oldest)
    bn.msm("y ~ cumulative + cr(age, df=4, constraints='center')", oldest)


def test_a_spline_of_treatment_is_not_held_flat():
    panel = panel_of(cohort(100, times=20, once=False).assign(a=lambda d: d.a * (d.t > 2)))
    with pytest.raises(bn.DataError, match="natural spline"):
        bn.msm("y ~ bs(cumulative, df=3)", panel).contrast()


def test_advice_on_a_panel_with_events():
    panel = panel_of(cohort(events=True), event="e")
    with pytest.raises(bn.DataError, match="the panel's event.*use msm_cox"):
        bn.msm("e ~ cumulative", panel, family="binomial")
    with pytest.raises(bn.DataError, match=r"write a \+ a:t"):
        bn.msm_cox("a*t", panel)
    assert bn.msm_cox("a + a:t", panel).params.index.tolist() == ["a", "a:t"]


def test_advice_on_durations():
    long = cohort(300).assign(days=lambda d: 5 + d.id % 50, died=lambda d: d.sex)
    span = pd.to_timedelta(long.days, "D")
    long = long.assign(span=span, date=pd.Timestamp("2020") + span)
    panel = panel_of(long.assign(divided=span / pd.Timedelta(days=1)))
    for duration, landmark, said in [
        ("days", "t", "time column"),
        ("span", None, "spans of time"),
        ("date", None, "Subtract the start"),
    ]:
        with pytest.raises(bn.DataError, match=said):
            bn.msm_cox("cumulative", panel, duration=duration, event="died", landmark=landmark)
    bn.msm_cox("cumulative", panel, duration="divided", event="died", landmark=2)


def test_advice_names_the_censor_column_that_the_panel_has():
    long = cohort(300).assign(c=0, y=lambda d: d.y.mask(d.id < 30))
    with pytest.raises(bn.DataError, match="set the censor column 'c' to 1 on their last row"):
        bn.msm("y ~ cumulative", panel_of(long, censor="c"))
    long.loc[long.y.isna() & (long.t == 2), "c"] = 1
    bn.msm("y ~ cumulative", panel_of(long, censor="c"))


@pytest.mark.parametrize("option", ["terms", "formula", "censor_formula", "numerator"])
def test_advice_on_a_column_without_a_role(option):
    long = cohort(300)
    with pytest.raises(bn.DataError, match="'sex' is not a covariate.*baseline="):
        bn.ipw(panel_of(long), **{option: "sex"})
    bn.ipw(panel_of(long, baseline=["sex"]), **{option: "sex"})


def test_class_weights_are_named():
    panel = panel_of(cohort(1000, once=True), absorbing=True, baseline=[])
    balanced = LogisticRegression(class_weight="balanced")
    for learner in [balanced, make_pipeline(balanced)]:
        with pytest.raises(bn.DataError, match="Leave class_weight out"):
            fitted(panel, learner=learner)
    fitted(panel, learner=LogisticRegression())


def test_a_type_is_not_a_variable():
    long = cohort(500, times=1).assign(a=lambda d: 10 * (d.id % 3))
    fit = bn.msm("y ~ I(a_0.astype(float))", panel_of(long))
    np.testing.assert_allclose(fit.params, smf.ols("y ~ a", long).fit().params)


def wide(treatment, covariate):
    names, rng = [*treatment.split(), *covariate.split()], np.random.default_rng(0)
    table = pd.DataFrame({name: rng.integers(0, 2, 50) for name in names})
    return bn.Panel.from_wide(
        table, treatment=treatment.split(), covariates={"x": covariate.split()}
    )


@pytest.mark.parametrize(
    "lists",
    [
        ("a1 a10 a2", "x1 x2 x10"),
        ("a1 a2 a10", "r1x r10x r2x"),
        ("a_12m a_3m a_6m", "u v w"),
        ("a_base a12 a6", "u v w"),
        ("a0 a2 a1", "u v w"),
        ("a0 a1 a2", "x2 x1 x0"),
    ],
)
def test_wide_columns_out_of_order(lists):
    with pytest.warns(bn.BalanceWarning, match="out of order"):
        assert any("out of order" in note for note in wide(*lists).notes)


@pytest.mark.parametrize(
    "lists",
    [
        ("a1 a2 a10", "hba1c_0 hba1c_0 hba1c_9"),
        ("a98 a99 a00", "x11_2019 x12_2019 x1_2020"),
        ("pre12 pre6 pre0", "x12 x6 x0"),
        ("a_3m a_6m a_1y", "u v w"),
    ],
)
def test_wide_columns_in_order(lists):
    wide(*lists)
