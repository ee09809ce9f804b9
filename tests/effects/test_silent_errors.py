"""Analyses that give a wrong number unless the fit speaks up, and the remedies that it offers."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import balance_nb as bn
from balance_nb.effects.inference import bootstrap

pytestmark = pytest.mark.filterwarnings("error::balance_nb.BalanceWarning")
YEARS = {"duration": "years", "event": "died"}
MODELS = {
    "gaussian": lambda terms, p, w: bn.msm(f"y ~ {terms}", p, w),
    "binomial": lambda terms, p, w: bn.msm(f"died ~ {terms}", p, w, family="binomial"),
    "poisson": lambda terms, p, w: bn.msm(
        f"died ~ {terms}", p, w, family="poisson", person_time="years"
    ),
    "cox": lambda terms, p, w: bn.msm_cox(terms, p, w, **YEARS, landmark=0),
}


def cohort(effect, n=4000, times=3):
    """Synthetic long data with persistent treatment. `effect` maps treatments and v to a risk."""
    rng = np.random.default_rng(0)
    v, x, a = rng.normal(size=n), rng.normal(size=(times, n)), np.zeros((times, n), int)
    for t in range(times):
        a[t] = rng.random(n) < expit(2 * (a[t - 1] - 0.5) * (t > 0) + 0.3 * x[t] + 0.7 * v)
    years = rng.exponential(4 * np.exp(-(risk := effect(a, v))))
    people = pd.DataFrame({"id": range(n), "v": v, "y": risk + rng.normal(size=n)})
    people = people.assign(years=years.clip(max=2), died=years < 2)
    return pd.concat([people.assign(t=t, x=x[t], a=a[t]) for t in range(times)], ignore_index=True)


def panel_of(long, **options):
    roles = {"id": "id", "time": "t", "treatment": "a", "covariates": ["x"], "baseline": ["v"]}
    return bn.Panel.from_long(long, **roles | options)


def weighted(long, numerator=None, **options):
    panel = panel_of(long, **options)
    return panel, bn.ipw(panel, kind="stabilized", numerator=numerator)


def near(fit, term, truth):
    return abs(fit.params[term] - truth) < 3.5 * fit.bse[term]


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_history_that_stabilized_weights_leave(model):
    panel, w = weighted(cohort(lambda a, v: a[1]))
    with pytest.warns(bn.BalanceWarning, match='Add a_0, a_1, or use kind="marginal"'):
        fit = model("a_2", panel, w)
    assert "confounded" in repr(fit).splitlines()[0] and not near(fit, "a_2", 0)
    assert fit.summary().attrs["notes"] == fit.notes and not fit.crude.confounded
    for mended in [model("a_2 + a_0 + a_1", panel, w), model("a_2", panel, bn.ipw(panel))]:
        assert near(mended, "a_2", 0) and mended.notes == []


def test_history_with_supplied_weights_and_partial_sums():
    panel, w = weighted(cohort(lambda a, v: 2 * a[1]))
    right = bn.msm("y ~ a_0 + a_1 + a_2", panel, w).params["a_2"]
    for terms, weights in [("a_2", w.total), ("a_2 + I(a_0 + a_1)", w), ("a_2 + a_0", w)]:
        with pytest.warns(bn.BalanceWarning, match=f"a_2 would move from .* to about {right:.3g}"):
            bn.msm(f"y ~ {terms}", panel, weights)


def test_right_models_do_not_warn():
    panel, w = weighted(cohort(lambda a, v: 0.3 * a.sum(axis=0)))
    for model in MODELS.values():
        fit = model("cumulative", panel, w)
        assert fit.notes == [] and fit.contrast().attrs["notes"] == []
    (note,) = bn.msm("y ~ a_2", *weighted(cohort(lambda a, v: a[2]))).notes
    assert "do not show that it matters" in note


def test_history_on_start_stop_rows():
    long = cohort(lambda a, v: v)
    before = long.groupby("id").a.shift(fill_value=0)
    long["e"] = np.random.default_rng(1).random(len(long)) < 0.06 * 4.0**before
    panel, w = weighted(long[long.groupby("id").e.cumsum() == long.e], event="e")
    with pytest.warns(bn.BalanceWarning, match=r"Add lag\(a\), cumulative"):
        bn.msm_cox("a", panel, w)
    assert near(bn.msm_cox("a + lag(a) + cumulative", panel, w), "a", 0)
    with pytest.raises(bn.DataError, match="before the first time"):
        bn.msm_cox("I(a + lag(a, 1000000000))", panel)


def test_the_numerator_needs_a_term_of_the_right_shape():
    panel, w = weighted(long := cohort(lambda a, v: 2 * np.tanh(2 * v)), numerator=["v"])
    for terms, message in [("cumulative:v", "term of its own"), ("v", "too simple")]:
        with pytest.warns(bn.BalanceWarning, match=message):
            assert bn.msm(f"y ~ cumulative + {terms}", panel, w).confounded
    assert near(bn.msm("y ~ cumulative + bs(v, df=6)", panel, w), "cumulative", 0)
    assert near(bn.msm("y ~ cumulative", *weighted(long)), "cumulative", 0)
    linear = weighted(cohort(lambda a, v: v), numerator=["v"])
    assert bn.msm("y ~ cumulative + v_0", *linear).notes == []


def test_regimes_are_counted_and_extrapolation_warns():
    long = cohort(lambda a, v: a[0])
    doses = long.groupby("id").a.transform("sum")
    fit = bn.msm("y ~ cumulative", panel_of(long[doses < 3]))
    for ask in [fit.predict, fit.contrast]:
        with pytest.warns(bn.BalanceWarning) as seen:
            table = ask()
        assert "Nobody in the fit followed the regime 'always'" in table.attrs["notes"][0]
        assert table.attrs["notes"] == [str(one.message) for one in seen]
    assert table[["followed", "followed_against"]].to_numpy().tolist() == [
        [0, (doses == 0).sum() // 3]
    ]
    with pytest.warns(bn.BalanceWarning, match="cannot tell these regimes apart"):
        fit.contrast([1, 0, 0], [0, 0, 1])
    with pytest.raises(bn.DataError, match="A regime is"):
        fit.contrast({0: 1, 1: 0, 2: 0})


def test_a_contrast_that_the_followers_contradict():
    panel = panel_of(cohort(lambda a, v: a[0]))
    w = bn.ipw(panel)
    with pytest.warns(bn.BalanceWarning, match="fared differently"):
        bn.msm("y ~ a_2", panel, w).contrast()
    mended = bn.msm("y ~ a_2 + C(`cumulative`)", panel, w).contrast().iloc[0]
    assert abs(mended.estimate - 1) < 3.5 * mended.se


def test_curves_say_until_when_they_have_followers():
    long = cohort(lambda a, v: v, n=1000)
    long.loc[(long.t == 2) & (long.groupby("id").a.cumsum() == 3), "a"] = 0
    long["e"] = np.random.default_rng(1).random(len(long)) < 0.1
    fit = bn.msm_cox("a", panel_of(long[long.groupby("id").e.cumsum() == long.e], event="e"))
    with pytest.warns(bn.BalanceWarning, match="'always' through time 2.*times up to 1"):
        assert fit.survival("always").followed.tolist()[::2] == [long.a[long.t == 0].sum(), 0]
    assert fit.plot("survival", times=[0, 1]).lines[0].get_xdata().tolist() == [0, 1]


@pytest.mark.parametrize(
    ("labels", "treated", "term"),
    [((0, 1), 1, "a"), ((2, 1), 1, "a"), (("placebo", "drug"), "drug", "a[T.drug]")],
)
@pytest.mark.parametrize("times", [1, 3])
def test_an_exposure_fixed_at_baseline(labels, treated, term, times):
    long = cohort(lambda a, v: a[0], n=300, times=times)
    on = long.groupby("id").a.transform("first")
    gap = long.y[on == 1].mean() - long.y[on == 0].mean()
    panel = panel_of(long.assign(a=np.array(labels)[on]), treated=treated, absorbing=True)
    fit = bn.msm("y ~ a", panel)
    assert [fit.params[term], fit.contrast().estimate.item()] == pytest.approx([gap, gap])
    assert fit.contrast(*labels[::-1]).estimate.item() == pytest.approx(gap)
    if times > 1:
        with pytest.raises(bn.DataError, match="one level at every time"):
            fit.predict([labels[0], labels[1], labels[1]])


def test_each_of_several_levels_is_a_regime():
    long, levels = cohort(lambda a, v: v, n=300, times=1), ["never", "former", "current"]
    long["a"] = pd.Categorical.from_codes(long.id % 3, levels)
    fit = bn.msm("y ~ a", panel_of(long))
    means = long.groupby("a", observed=True).y.mean()
    assert fit.predict().estimate.to_dict() == pytest.approx(means.to_dict())
    assert "Reference levels: 'never' for a." in repr(fit)
    assert bn.msm("y ~ a + x", panel_of(long)).contrast("current", "never").followed.item() == 100


@pytest.mark.parametrize("covariates", [["x"], ["x", "y"]])
@pytest.mark.parametrize("name", ["y_2", "y_visit 2"])
def test_the_outcome_visit_by_name(covariates, name):
    long = cohort(lambda a, v: v, n=200).assign(y=lambda d: d.y + d.x, a=lambda d: d.a[d.t < 2])
    right = np.polyfit(long.groupby("id").a.sum(), long.y[long.t == 2], 1)[0]
    if "visit" in name:
        long["t"] = "visit " + long.t.astype(str)
    panel = panel_of(long, covariates=covariates)
    assert bn.msm(f"`{name}` ~ cumulative", panel).params.iloc[1] == pytest.approx(right)
    with pytest.warns(bn.BalanceWarning, match="measured before the treatment"):
        bn.msm(f"`{name[:-1]}0` ~ cumulative", panel)
    with pytest.raises(bn.DataError, match="recorded at the times (visit )?0"):
        bn.msm(f"`{name[:-1]}3` ~ cumulative", panel)


def test_the_advice_for_a_missing_outcome_keeps_the_dropouts():
    long = cohort(lambda a, v: v, n=400, times=2).query("t == 0 or id >= 60")
    long = long.assign(y=long.y.mask(long.id >= 370))
    with pytest.raises(bn.DataError, match="1 on their last row.*the 60 people lost earlier"):
        bn.msm("y ~ cumulative", panel_of(long))
    last = long.t == long.groupby("id").t.transform("max")
    panel = panel_of(long.assign(c=last & (long.y.isna() | (long.id < 60))), censor="c")
    assert panel.summary().censored.tolist() == [60, 30]
    assert "310 people" in repr(bn.msm("y ~ cumulative", panel, bn.ipw(panel)))

    wide = long.pivot(index="id", columns="t", values="a").add_prefix("a")
    wide = wide.assign(y=long.groupby("id").y.last(), c1=wide.a1.isna())
    with pytest.raises(bn.DataError, match="give censor= 3 entries.*the 60 people lost before"):
        bn.msm("y ~ cumulative", bn.Panel.from_wide(wide, treatment=["a0", "a1"]))
    roles = {"treatment": ["a0", "a1"], "censor": [None, "c1", "c2"]}
    panel = bn.Panel.from_wide(wide.assign(c2=wide.y.isna()), **roles)
    assert "310 people" in repr(bn.msm("y ~ cumulative", panel))


def test_a_duration_from_the_first_visit():
    long = cohort(lambda a, v: 0 * v).assign(t=lambda d: d.t / 2)
    ill = (long.years < long.t) & (np.random.default_rng(1).random(len(long)) < 0.7)
    panel, w = weighted(long := long.assign(a=long.a | ill, last=1.0))
    with pytest.warns(bn.BalanceWarning, match="counts from the first visit.*landmark="):
        wrong = bn.msm_cox("cumulative", panel, w, **YEARS)
    assert "taken to count from the last treatment (t 1)" in repr(wrong)

    by_hand = weighted(long[long.years > 1].assign(years=lambda d: d.years - 1))
    right = bn.msm_cox("cumulative", *by_hand, **YEARS)
    assert near(right, "cumulative", 0) and not near(wrong, "cumulative", 0)
    for landmark in [1, "last"]:
        fit = bn.msm_cox("cumulative", panel, w, **YEARS, landmark=landmark)
        np.testing.assert_allclose(fit.predict(at=0.5), right.predict(at=0.5), rtol=1e-6)
    assert f"{(long.years[long.t == 0] <= 1).sum():,} people" in fit.notes[0]
    values = [bn.balance(x.panel, x).table.value for x in (fit.weights, right.weights)]
    np.testing.assert_allclose(*values, atol=1e-8)
    assert fit.bootstrap(2, n_jobs=1).bse.item() > 0
    assert bn.msm_cox("cumulative", panel, w, **YEARS, landmark=0).params.equals(wrong.params)


@pytest.fixture(scope="module")
def labelled():
    long = cohort(lambda a, v: v, n=300)
    long["status"] = np.where(long.died, "dead", "alive")
    long["site"] = np.array(["west", "east", "north"])[long.id % 3]
    return panel_of(long.assign(same="k", vague=long.status.mask(long.id == 4, "Unknown")))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: bn.msm("y ~ cumulative + same", p), "term in 'same' is the same"),
        (lambda p: bn.msm("y ~ v ~ cumulative", p), "more than one ~"),
        (lambda p: bn.msm("y ~ cumulative + y", p), "also a term"),
        (lambda p: bn.msm("C(status) ~ cumulative", p), "is a category"),
        (lambda p: bn.msm("status ~ a_0", p, family="binomial"), r"I\(`status` == 'dead'\)"),
        (lambda p: bn.msm("I(vague == 'dead') ~ a_0", p), "missing for id 4"),
        (lambda p: bn.msm("y ~ a", p), "Use `cumulative`"),
        (lambda p: bn.msm("y ~ died", p).contrast(), "`cumulative`, `a_0`"),
        (lambda p: bn.msm_cox("a", p, landmark=1), "Pass duration="),
        (lambda p: bn.msm_cox("a_0", p, **YEARS, landmark=-1), "from 0 up"),
        (lambda p: bn.msm_cox("a_0", p, **YEARS, landmark=730), "units of the duration"),
        (lambda p: bn.msm("y ~ a_0", p).bootstrap(10**9), "the limit"),
    ],
)
def test_refusals(labelled, call, message):
    with pytest.raises(bn.DataError, match=message):
        call(labelled)


def test_references_are_named_and_the_event_can_be_chosen(labelled):
    assert "'east' for site" in repr(bn.msm("y ~ cumulative * site", labelled))
    assert "'west' for site" in repr(bn.msm("y ~ a_0 + C(site, contr.treatment('west'))", labelled))
    named, plain = (
        bn.msm(f"{y} ~ a_0", labelled, family="binomial") for y in ["I(`status` == 'dead')", "died"]
    )
    assert named.params.equals(plain.params)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_rescaled_sampling_weights(scale):
    def answers(k):
        long = cohort(lambda a, v: a[1], n=500).assign(s=lambda d: k * (1 + d.id % 4))
        with warnings.catch_warnings(action="ignore"):
            fit = bn.msm_cox("a_2", *weighted(long, sample_weight="s"), **YEARS)
            return fit.bootstrap(3, n_jobs=1).contrast(at=1), fit.contrast(at=1), fit.notes

    (*tables, notes), (*others, other_notes) = answers(1), answers(scale)
    np.testing.assert_allclose(tables, others, rtol=1e-6)
    assert notes == other_notes


def test_a_bootstrap_that_cannot_work_stops_early(labelled, monkeypatch):
    tried = []
    monkeypatch.setattr(bootstrap, "_replicate", lambda *args: tried.append(args) or "No.")
    with pytest.raises(bn.DataError, match="first 12 resamples failed"):
        bn.msm("y ~ a_0", labelled).bootstrap(1000)
    assert len(tried) == 12
