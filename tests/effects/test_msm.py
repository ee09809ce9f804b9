"""Outcome models: invariances, independent checks, formula names and bad input."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cohorts import long_panel, synthetic, synthetic_panel, wide_panel
from lifelines import CoxTimeVaryingFitter
from statsmodels.genmod.families import Poisson

import balance_nb as bn

DAYS = {"duration": "days", "event": "died"}
MODELS = {
    "gaussian": lambda p, w: bn.msm("y ~ cumulative + age", p, w),
    "binomial": lambda p, w: bn.msm("y ~ cumulative + age", p, w, family="binomial"),
    "poisson": lambda p, w: bn.msm("y ~ cumulative + age", p, w, family="poisson"),
    "cox": lambda p, w: bn.msm_cox("cumulative + age", p, w, **DAYS),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def same(one, other):
    np.testing.assert_allclose([one.params, one.bse], [other.params, other.bse], rtol=1e-6)


@pytest.fixture
def visits():
    """Start-stop rows with events and row weights."""
    long, rng = synthetic(n=300, times=5), np.random.default_rng(1)
    long["w"], long["ended"] = rng.uniform(0.3, 3, len(long)), rng.random(len(long)) < 0.1
    return long[long.groupby("id").ended.cumsum() - long.ended == 0]


@each_model
@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_scale_of_the_weights(wide, model, scale):
    w = bn.ipw(panel := wide_panel(wide), kind="stabilized")
    same(model(panel, w), model(panel, w.total * scale))


@each_model
def test_zero_weight_is_a_dropped_person(wide, model):
    kept = wide.id % 3 > 0
    same(model(wide_panel(wide), 1.0 * kept.to_numpy()), model(wide_panel(wide[kept]), None))


@each_model
def test_sampling_weights_multiply_and_stay_in_the_crude_fit(wide, model):
    wide["s"], wide["w"] = 1 + wide.id % 4, 1 + wide.id % 3
    fit = model(wide_panel(wide, sample_weight="s"), "w")
    same(fit, model(wide_panel(wide), (wide.s * wide.w).to_numpy()))
    same(fit.crude, model(wide_panel(wide), "s"))


@each_model
@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_units_of_a_covariate(wide, model, unit):
    fit, other = (model(wide_panel(wide.assign(age=wide.age * k)), None) for k in (1, unit))
    np.testing.assert_allclose(fit.pvalues, other.pvalues, rtol=1e-5)


def test_poisson_rates_against_statsmodels(wide):
    done = wide.dropna(subset="y")
    peer = smf.glm("died ~ region + a0", done, family=Poisson(), exposure=done.days)
    fit = bn.msm("died ~ region + a0", wide_panel(wide), family="poisson", person_time="days")
    same(fit, peer.fit(cov_type="HC0"))
    assert fit.measure == "rate ratio"


def test_start_stop_names_against_lifelines(visits):
    panel = synthetic_panel(visits, event="ended")
    fit = bn.msm_cox("a + lag(a) + cumulative + x0 + v + a:time", panel, "w")
    own = visits.groupby("id").a
    table = visits.assign(last=own.shift(fill_value=0), sum=own.cumsum(), stop=visits.time + 1)
    table["both"] = table.a * table.time
    table = table[["a", "last", "sum", "x0", "v", "both", "time", "stop", "ended", "w"]]
    peer = CoxTimeVaryingFitter().fit(table, "ended", "time", "stop", weights_col="w")
    np.testing.assert_allclose(fit.params, peer.params_, atol=1e-5)
    assert "x0, measured after treatment began" in fit.notes[0]
    with pytest.raises(bn.DataError, match="may change x0"):
        fit.survival()
    with pytest.raises(bn.DataError, match="cannot estimate time"):
        bn.msm_cox("a + time", panel)


def test_outcome_visit_and_columns_at_a_time():
    long = synthetic(n=200, times=3).assign(y=lambda d: d.x1 + d.time)
    long["a"] = long.a.where(long.time < 2)
    fit = bn.msm("y ~ a_1 + x0_0 + y_0", synthetic_panel(long))
    wide = long.pivot(index="id", columns="time")
    table = pd.DataFrame({"y": wide.y[2], "a": wide.a[1], "x": wide.x0[0], "y0": wide.y[0]})
    same(fit, smf.ols("y ~ a + x + y0", table).fit(cov_type="HC0"))
    long.loc[(long.id == 7) & (long.time == 2), "y"] = np.nan
    with pytest.raises(bn.DataError, match="'y' is missing for id 7"):
        bn.msm("y ~ cumulative", synthetic_panel(long))


def test_wide_covariates_odd_names_and_labels(wide):
    plain = smf.ols("y ~ a1 + bp0", wide.dropna(subset="y")).fit(cov_type="HC0")
    wide[["a0", "a1", "a2"]] = wide[["a0", "a1", "a2"]].replace({0: "no", 1: "yes"})
    panel = wide_panel(wide.rename(columns={"y": "1/0 ~ $y$"}))
    same(bn.msm("`1/0 ~ $y$` ~ a1 + bp0", panel), plain)


def test_several_levels(wide):
    for t in range(3):
        wide[f"a{t}"] *= 1 + wide.id % 2
    panel = wide_panel(wide)
    with pytest.raises(bn.DataError, match="`cumulative_1`, `cumulative_2`"):
        bn.msm("y ~ cumulative", panel)
    table = wide.assign(**{f"k{k}": (wide[["a0", "a1", "a2"]] == k).sum(axis=1) for k in (1, 2)})
    fit = bn.msm("y ~ cumulative_1 + cumulative_2", panel)
    same(fit, smf.ols("y ~ k1 + k2", table).fit(cov_type="HC0"))
    assert fit.contrast([2] * 3, [0] * 3).estimate.item() == pytest.approx(3 * fit.params.iloc[2])
    with pytest.raises(bn.DataError, match="a list of 3 treatments"):
        fit.predict("always")


def test_a_column_called_cumulative(wide):
    agreeing = wide.assign(cumulative=wide.a0 + wide.a1 + wide.a2)
    same(*(bn.msm("y ~ cumulative", wide_panel(table)) for table in (agreeing, wide)))
    with pytest.raises(bn.DataError, match="Rename or drop"):
        bn.msm("y ~ cumulative", wide_panel(wide.assign(cumulative=wide.age)))


def test_numerator_covariates_must_be_in_the_model(wide):
    w = bn.ipw(panel := wide_panel(wide), kind="stabilized", numerator=["age", "region"])
    with pytest.warns(bn.BalanceWarning, match="numerator holds region,"):
        assert "region" in bn.msm("y ~ cumulative + age", panel, w).notes[0]
    assert bn.msm("y ~ cumulative + bs(age, df=4) + region", panel, w).notes == []


@pytest.mark.parametrize("model", ["binomial", "poisson", "cox"])
def test_separation_warns(wide, model):
    wide.loc[wide.y.notna() & (wide.age > 75), ["y", "died"]] = 0
    with pytest.warns(bn.SeparationWarning, match="estimate for age is infinite"):
        fit = MODELS[model](wide_panel(wide.assign(age=wide.age > 75)), None)
    assert repr(fit).startswith("The outcome model has no trustworthy estimate")


def test_completers_of_a_panel_with_events_are_selected(visits):
    with pytest.warns(bn.BalanceWarning, match="selected"):
        bn.msm("v ~ cumulative", synthetic_panel(visits, event="ended"))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: bn.msm("gap ~ a_0", p), "'gap' is missing for id 1.*censored"),
        (lambda p: bn.msm("y ~ gap", p), "'gap' is missing for id 1"),
        (lambda p: bn.msm_cox("a_0", p, duration="gap", event="died"), "missing for id 1"),
        (lambda p: bn.msm("y ~ cumulativ", p), "Did you mean 'cumulative'"),
        (lambda p: bn.msm("y ~ bp", p), "`bp_2`"),
        (lambda p: bn.msm("y ~ a_0 + a_1 + a_2 + cumulative", p), "cannot estimate cumulative"),
        (lambda p: bn.msm("y ~ 0 + a_0", p), "keeps its intercept"),
        (lambda p: bn.msm("y ~ 1", p), "no terms"),
        (lambda p: bn.msm("a_0", p), "Name the outcome"),
        (lambda p: bn.msm("y + days ~ a_0", p), "one column"),
        (lambda p: bn.msm("region ~ a_0", p), "must hold numbers"),
        (lambda p: bn.msm("days ~ a_0", p, family="binomial"), "must hold 0 or 1"),
        (lambda p: bn.msm("I(-days) ~ a_0", p, family="poisson"), "below 0"),
        (lambda p: bn.msm("y ~ a_0", p, family="logit"), "Unknown family"),
        (lambda p: bn.msm("y ~ a_0", p, np.zeros(800)), "0 people with any weight"),
        (lambda p: bn.msm("y ~ a_0", p, {"w": None}), "one set of weights"),
        (lambda p: bn.msm(p, "y ~ a_0"), "formula comes first"),
        (lambda p: bn.msm_cox("a_0", p, duration="days"), "both duration= and event="),
        (lambda p: bn.msm_cox("a", p), "no events"),
    ],
)
@pytest.mark.filterwarnings("ignore::balance_nb.EffectiveSizeWarning")
def test_bad_input(long, call, message):
    with pytest.raises(bn.DataError, match=message):
        call(long_panel(long.assign(gap=long.days.where(long.id != 1))))


def nudged_error(answer, sampling):
    """The robust error by brute force: nudge each person's sampling weight in turn."""
    steps = np.diag(sampling) * 1e-4
    return np.linalg.norm([(answer(sampling + d) - answer(sampling - d)) / 2e-4 for d in steps])


@pytest.mark.parametrize("model", ["binomial", "cox", "start-stop"])
@pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")
def test_error_of_a_contrast_by_brute_force(model):
    rng, n = np.random.default_rng(0), 20
    table = pd.DataFrame(rng.integers(2, size=(n, 3)), columns=["a0", "a1", "y"])
    table = table.assign(v=rng.normal(size=n), days=rng.integers(1, 5, n), e0=np.arange(n) < 5)
    roles = {"treatment": ["a0", "a1"], "baseline": ["v"], "sample_weight": "s"}
    if model == "start-stop":
        table["a1"], roles["event"] = table.a1.mask(table.e0), ["e0", "y"]
        table["y"] = table.y.mask(table.e0)

    def contrast(s):
        panel = bn.Panel.from_wide(table.assign(s=s), **roles)
        if model == "binomial":
            return bn.msm("y ~ cumulative + v", panel, family=model).contrast().iloc[0]
        if model == "cox":
            fit = bn.msm_cox("cumulative + v", panel, duration="days", event="y")
            return fit.contrast(at=3).iloc[0]
        return bn.msm_cox("cumulative + v", panel).contrast(at=1).iloc[0]

    s = rng.uniform(0.5, 2, n)
    assert contrast(s).se == pytest.approx(nudged_error(lambda s: contrast(s).estimate, s), 1e-4)


def test_predictions_refuse_what_they_cannot_know(wide):
    panel = wide_panel(wide)
    cox = bn.msm_cox("cumulative * age", panel, **DAYS)
    some = bn.msm("y ~ C(cumulative)", wide_panel(wide[wide.a0 + wide.a1 + wide.a2 < 3]))
    for call, message in [
        (cox.predict, "at="),
        (cox.contrast, "differs between people"),
        (lambda: cox.predict(at=1e6), "Follow-up runs from 0"),
        (lambda: cox.contrast(at=0), "too few events"),
        (lambda: cox.predict([1, 2, 0], at=9), "Unknown treatment level 2"),
        (lambda: cox.conf_int(level=95), "such as 0.95"),
        (some.predict, "level that nobody"),
        (some.survival, "Only a model from msm_cox"),
        (bn.msm("y ~ age", panel).predict, "no term for the panel's treatment"),
    ]:
        with pytest.raises(bn.DataError, match=message):
            call()
    with pytest.warns(bn.BalanceWarning, match="ever stays as observed"):
        bn.msm("y ~ a0 + ever", wide_panel(wide.assign(ever=wide.a1 > 0))).predict()


def test_a_resample_is_the_analysis_of_the_resampled_table(wide):
    from balance_nb.effects.inference.bootstrap import draw

    def analyse(table):
        panel = wide_panel(table, id=None)
        return MODELS["cox"](panel, bn.ipw(panel, kind="stabilized", truncate=0.95))

    fit = analyse(wide)
    counts = [draw(fit.weights.panel, 5, b) for b in range(3)]
    plain = [analyse(wide.loc[wide.index.repeat(c)].reset_index(drop=True)) for c in counts]
    again = fit.bootstrap(3, seed=5, n_jobs=1)
    np.testing.assert_allclose(
        again.cov_params(), np.cov([f.params for f in plain], rowvar=False), 1e-5
    )
    risks = [f.contrast(at=30).estimate.iloc[0] for f in plain]
    assert again.contrast(at=30).se.iloc[0] == pytest.approx(np.std(risks, ddof=1), 1e-5)
    assert again.params.equals(fit.params) and "3 bootstrap resamples" in repr(again)


def test_bootstrap_is_the_same_on_two_processes(visits):
    fit = bn.msm_cox("a", synthetic_panel(visits, event="ended"), "w")
    two = fit.bootstrap(4, n_jobs=2)
    same(fit.bootstrap(4, n_jobs=1), two)
    assert "holds them fixed" in " ".join(two.notes) and two.survival().se.gt(0).all()


def test_failed_resamples_are_reported(wide):
    fit = bn.msm("y ~ a0 + rare", wide_panel(wide.assign(rare=wide.id == 1)))
    with pytest.warns(bn.BalanceWarning, match="of 40 resamples failed"):
        assert len(fit.bootstrap(40, n_jobs=1).resamples.numbers) < 40


def test_plots_draw_the_numbers(visits):
    import matplotlib.pyplot as plt

    fit = bn.msm_cox("a", synthetic_panel(visits, event="ended"), "w")
    crude, weighted, _ = fit.plot().lines
    drawn = [crude.get_xdata()[0], weighted.get_xdata()[0]]
    np.testing.assert_allclose(drawn, fit.summary().loc["a", ["crude", "ratio"]])
    curves = [line.get_ydata() for line in fit.plot("survival").lines]
    np.testing.assert_allclose(np.concatenate(curves), fit.survival().survival)
    plt.close("all")
