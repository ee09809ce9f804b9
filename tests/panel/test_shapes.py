"""Each shape of table gives the panel that reshaping by hand does, and recovers a known effect."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import balance_nb as bn
from balance_nb.export.prose.methods import methods_paragraph
from balance_nb.weights.calibration.calibrating import matchings

pytestmark = pytest.mark.filterwarnings("error::balance_nb.errors.BalanceWarning")

T, EFFECT = 4, -0.5
ROLES = {"id": "id", "time": "t", "treatment": "a", "covariates": ["x"]}
START = pd.Timestamp("2015-01-01")


@cache
def cohort(n=5000, seed=0, other=0.0):
    """Synthetic rows. Treatment multiplies the hazard by exp(EFFECT), and x confounds it."""
    rng, rows = np.random.default_rng(seed), []
    here, a = np.ones(n, bool), np.zeros(n)
    for t in range(T):
        x = rng.uniform(-1.7, 1.7, n)
        a = 1 * (rng.random(n) < expit(0.9 * x + (a - 0.5) * (t > 0)))
        died = rng.random(n) < 0.1 * (1 + 0.55 * x) * np.exp(EFFECT * a)
        status = np.where(died, 1, 2 * (rng.random(n) < other * (1.5 - a)))
        rows.append(pd.DataFrame({"id": range(n), "t": t, "x": x, "a": a, "status": status})[here])
        here = here & (status == 0)
    long = pd.concat(rows).sort_values(["id", "t"], ignore_index=True)
    return long.assign(died=1 * (long.status == 1), other=1 * (long.status == 2))


def build(table, **options):
    return bn.Panel.from_long(table, **ROLES | options)


def each(long, column, how):
    return long.groupby("id")[column].transform(how)


def noise(size, seed=1):
    return np.random.default_rng(seed).random(size)


def same(panel, other):
    for field in ["length", "lost", "event", "of_interest"]:
        np.testing.assert_array_equal(*(getattr(p.follow_up, field) for p in (panel, other)))
    seen = panel.follow_up.at_risk(len(panel.times))
    for one, two in zip(*([p.treatment, *p.covariates] for p in (panel, other)), strict=True):
        np.testing.assert_array_equal(one.values[seen], two.values[seen])


def to_wide(long):
    wide = long.pivot(index="id", columns="t", values=["a", "x", "died", "other", "status"])
    return wide.set_axis([f"{name}{t}" for name, t in wide.columns], axis=1)


def columns(name):
    return [f"{name}{t}" for t in range(T)]


def build_wide(wide, **options):
    return bn.Panel.from_wide(
        wide, treatment=columns("a"), covariates={"x": columns("x")}, **options
    )


def with_dates(long):
    """The flag on every row, and a date within the period of the event."""
    within = noise(long.id.max() + 1)[long.id] * 0.9 + 0.05
    dead = each(long, "died", "max")
    return long.assign(died=dead, when=(each(long, "t", "max") + within).where(dead == 1))


def missed(long):
    before = long.groupby("id").x.shift()
    return long[~(noise(len(long)) < expit(-2.3 + 0.8 * before))]


def unchanged_when_missed(long):
    """Visits are missed at random, and nothing is decided at them."""
    rng, n = np.random.default_rng(2), long.id.max() + 1
    rows, here, a, x = [], np.ones(n, bool), np.zeros(n), np.zeros(n)
    for t in range(T):
        away, x = (rng.random(n) < 0.2) & (t > 0), rng.uniform(-1.7, 1.7, n)
        a = np.where(away, a, rng.random(n) < expit(0.9 * x))
        died = rng.random(n) < 0.1 * (1 + 0.55 * x) * np.exp(EFFECT * a)
        row = pd.DataFrame({"id": range(n), "t": t, "x": x, "a": a, "died": died})
        rows.append(row.assign(a=row.a.mask(away), x=row.x.mask(away))[here])
        here = here & ~died
    return pd.concat(rows)


def irregular(long):
    days = (180 * long.t + (noise(len(long)) * 160 - 80) * (long.t > 0)).round()
    return long.assign(t=START + pd.to_timedelta(days + long.id % 700, unit="D"))


def on_age(long):
    return long.assign(t=long.t + 40 + long.id % 300 / 10)


def start_stop(long):
    """Each period is cut in two, and its second half has values that must not be used."""
    stop = 30 * long.t + np.where(long.died == 1, 20, 30)
    first = long.assign(t=30 * long.t, stop=30 * long.t + 10, died=0)
    return pd.concat([long.assign(t=30 * long.t + 10, stop=stop, x=9.0, a=1 - long.a), first])


SHAPES = {
    "gaps censored": (missed, {"gaps": "censor"}),
    "gaps carried": (unchanged_when_missed, {"gaps": "carry", "max_gap": 3}),
    "irregular": (irregular, {"every": "180 days"}),
    "late entry": (on_age, {"late_entry": True}),
    "start-stop": (start_stop, {"stop": "stop", "every": 30}),
    "ever": (with_dates, {"event_time": "when"}),
    "per protocol": (lambda long: long, {"per_protocol": True}),
    "competing": (lambda _: cohort(other=0.1), {"event": "status", "competing": 2}),
}


def recovers(fit, term, truth, crude):
    assert abs(fit.params[term] - truth) < 3 * fit.bse[term] < abs(crude.params[term] - truth)
    low, high = fit.bootstrap(4, n_jobs=1).conf_int().loc[term]
    assert fit.params[term] - 5 * fit.bse[term] < low < high < fit.params[term] + 5 * fit.bse[term]


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_recovers_the_hazard_ratio(shape):
    change, options = SHAPES[shape]
    panel = build(change(cohort()), **{"event": "died"} | options)
    w = bn.ipw(panel, kind="stabilized", lags=0)
    assert bn.balance(panel, w).verdict != "imbalanced" == bn.balance(panel).verdict
    recovers(bn.msm_cox("a", panel, w), "a", EFFECT, bn.msm_cox("a", panel))


@pytest.mark.parametrize("shape", ["irregular", "late entry", "start-stop", "ever"])
def test_a_shape_gives_the_plain_panel_and_leaves_the_table_alone(shape):
    change, options = SHAPES[shape]
    table = change(cohort(500)).sample(frac=1, random_state=0)
    before = table.copy()
    same(build(table, event="died", **options), build(cohort(500), event="died"))
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize(
    ("shape", "option"),
    [
        ("gaps censored", 'gaps="censor"'),
        ("gaps carried", 'gaps="carry"'),
        ("irregular", "every="),
        ("late entry", "late_entry=True"),
        ("ever", "event_time="),
    ],
)
def test_the_refusal_names_the_option(shape, option):
    with pytest.raises(bn.DataError, match=option):
        build(SHAPES[shape][0](cohort(500)), event="died")


@pytest.mark.parametrize("censor", [None, "lost"])
def test_censoring_at_a_gap_is_cutting_by_hand(censor):
    long = missed(cohort(500)).assign(lost=0)
    kept = long.t == long.groupby("id").cumcount()
    cut = long[kept].assign(lost=lambda d: d.id.isin(long.id[~kept]) & (d.t == each(d, "t", "max")))
    panel = build(long, event="died", censor=censor, gaps="censor")
    same(panel, build(cut, event="died", censor=censor))
    counts = f"{long.id[~kept].nunique()} people are censored at a gap, which leaves out "
    assert f"{counts}{(~kept).sum()} later rows and {long.died[~kept].sum()} events." in panel.notes
    if censor is None:
        same(build_wide(to_wide(long), event=columns("died"), gaps="censor"), panel)


@pytest.mark.parametrize("limit", [1, 2])
def test_carrying_is_filling_by_hand(limit):
    long = cohort(500)[lambda d: (noise(len(d)) > 0.3) | (d.t == 0)]
    grid = long.set_index(["id", "t"]).unstack().stack(future_stack=True).reset_index()
    grid = grid[grid.t <= grid.id.map(long.groupby("id").t.max())]
    filled = grid.assign(**grid.groupby("id")[["a", "x"]].ffill(limit=limit)).fillna({"died": 0})
    filled = filled[filled.a.notna().groupby(filled.id).cummin()]
    options = {"gaps": "carry", "max_gap": limit}
    panel = build(long, event="died", **options)
    same(panel, build(filled, event="died"))
    same(panel, build_wide(to_wide(long), event=columns("died"), **options))
    assert panel.summary().carried.sum() == filled.status.isna().sum() > 50
    w = bn.ipw(panel, kind="unstabilized").products.treatment
    assert (w[1:] == w[:-1])[panel.follow_up.carried[1:]].all()


def test_deaths_on_rows_of_their_own_are_not_taken_for_gaps():
    long = cohort(500)
    deaths = long[long.died == 1].assign(t=lambda d: d.t + 1, a=np.nan, x=np.nan)
    table = pd.concat([long.assign(died=0), deaths[deaths.t < T]])
    with pytest.raises(bn.DataError, match="depend on the outcome.*event_time="):
        build(table, event="died", gaps="censor")
    table = pd.concat([long.assign(died=0), deaths]).assign(when=lambda d: d.t.where(d.died == 1))
    same(build(table, event="died", event_time="when"), build(long, event="died"))


def test_the_rule_for_two_rows_in_one_bin():
    rows = [
        (0, 0, 0),
        (90, 1, 0),
        (170, None, 0),
        (160, 1, 0),
        (200, 0, 0),
        (370, 1, 0),
        (400, 0, 1),
    ]
    one = pd.DataFrame(rows, columns=["t", "a", "died"]).assign(id=1, x=lambda d: d.t)
    two = pd.DataFrame({"id": 2, "t": [7, 187, 367], "a": [1, 0, 0], "died": 0, "x": 0})
    panel = build(pd.concat([one, two]), event="died", every=180)
    assert panel.covariates[0].values[:, 0].tolist() == [0, 160, 370]
    assert panel.summary().events.to_dict() == {0: 0, 180: 0, 360: 1}
    assert "2 moved, by at most 20, and 4 rows dropped" in " ".join(panel.notes)


@pytest.mark.parametrize("every", [180, "180D", pd.Timedelta(days=180), "6 months"])
@pytest.mark.parametrize("form", [lambda t: t, lambda t: t.dt.date, lambda t: t.astype(str)])
def test_durations_and_dates_in_any_form(every, form):
    long = cohort(200)
    table = long.assign(t=form(START + pd.to_timedelta(183 * long.t + long.id, unit="D")))
    panel = build(table, event="died", every=every)
    assert panel.times[1] == (6 if every == "6 months" else 180)
    same(panel, build(long, event="died"))


def test_a_death_just_before_a_late_visit_is_no_gap():
    rows = [(1, 0, 0), (1, 100, 1), (1, 205, 1), (2, 0, 1), (3, 0, 0), (3, 60, 1)]
    table = pd.DataFrame(rows, columns=["id", "t", "a"]).assign(x=range(6))
    table = table.assign(died=table.id > 1, when=table.id.map({2: 140, 3: 70}))
    panel = build(table, event="died", event_time="when", every=100)
    assert panel.summary().events.tolist() == [1, 1, 0]
    with pytest.raises(bn.DataError, match="no row at time 100 for id 2.*gaps="):
        build(table.replace({"when": {140: 160}}), event="died", event_time="when", every=100)


def test_late_entry_on_a_calendar_adjusts_for_the_time_of_entry():
    long = with_dates(cohort(500))
    month = long.t + long.id % 5
    dates = pd.to_datetime({"year": 2020, "month": month + 1, "day": 1})
    when = dates.groupby(long.id).transform("max") + pd.Timedelta(days=9)
    table = long.assign(t=dates, when=when.where(long.died == 1))
    panel = build(table, event="died", event_time="when", late_entry=True)
    same(panel, build(cohort(500), event="died"))
    assert panel.baseline[0].name == "t_at_entry"
    np.testing.assert_array_equal(panel.baseline[0].values[0], panel.ids % 5)


def test_the_end_of_the_calendar_is_no_dropout():
    long = cohort(2000).assign(t=lambda d: 2010 + d.t + d.id % 3).query("t < 2014")
    long = long[(long.id % 10 > 0) | (long.t == each(long, "t", "min"))]
    panel = build(long, event="died", late_entry=True)
    np.testing.assert_array_equal(
        panel.follow_up.lost, (panel.ids % 10 == 0) & ~panel.follow_up.event
    )
    assert "followed until the data end" in repr(panel) and not bn.ipw(panel).notes


def test_status_codes_beside_an_outcome_visit():
    long = cohort(500, other=0.1)
    last = long[(long.t == T - 1) & (long.status == 0)].assign(t=T, a=np.nan, x=np.nan)
    options = {"event": "status", "competing": 2}
    same(build(pd.concat([long, last]), **options), build(long, **options))


def test_start_stop_rows_give_the_risk_in_continuous_time():
    n, rng = 20_000, np.random.default_rng(0)
    death, loss = rng.exponential(10, n), rng.exponential(6, n)
    stop = np.minimum(np.minimum(death, loss), 4.2)
    table = pd.DataFrame({"id": range(n), "t": 0, "stop": stop, "a": np.arange(n) % 2})
    table = table.assign(died=stop == death, lost=stop == loss, x=rng.normal(size=n))
    options = {"stop": "stop", "every": 0.5, "event": "died", "censor": "lost", "absorbing": True}
    with pytest.raises(bn.DataError, match="half of the period from time 4.*until=3.5"):
        build(table, **options)
    counts = build(table, until=3.5, **options).summary()
    survival = (1 - counts.events / counts.at_risk).prod()
    assert survival == pytest.approx(np.exp(-0.4), abs=0.01)


def test_ever_flags_in_wide_data():
    long = cohort(500)[lambda d: (d.id % 7 > 0) | (d.t < 2)]
    last = long.groupby("id").last()
    lost = (last.t < T - 1) & (last.died == 0)
    wide = to_wide(long).assign(lost=lost, died=last.died, day=30 * last.t + 20)
    plain = build(long, event="died")
    same(build_wide(wide, event=columns("died"), censor="lost"), plain)
    dated = {"event": "died", "event_time": "day", "censor": "lost", "censor_time": "day"}
    same(build_wide(wide, visit_times=[0, 30, 60, 90], **dated), plain)
    with pytest.raises(bn.DataError, match="visit_times="):
        build_wide(wide, **dated)


def test_a_loss_before_a_dated_event_censors_it():
    long = with_dates(cohort(500))
    gone = (long.id % 3 == 0) & (each(long, "t", "max") > 1)
    table = long.assign(lost=gone, left=1.8)
    hand = cohort(500)[~gone | (long.t < 2)]
    panel = build(table, event="died", event_time="when", censor="lost", censor_time="left")
    same(panel, build(hand, event="died"))
    assert f"Dropped by date: {len(long) - len(hand)} rows" in " ".join(panel.notes)
    assert f"Not counted: {long.id[gone & (long.died == 1)].nunique()} events" in repr(panel)
    rows = table.assign(lost=gone & (long.t == 1)).loc[hand.index]
    same(build(rows, event="died", event_time="when", censor="lost"), panel)


def test_carrying_only_the_dead_warns_and_the_remedy_works():
    long = with_dates(cohort(500))
    long = long[(long.t < 2) | (long.id % 2 == 0)]
    options = {"event": "died", "event_time": "when", "gaps": "carry", "max_gap": 2}
    with pytest.warns(bn.BalanceWarning, match="inflates the risk"):
        build(long, **options)
    counts = build(long.fillna({"when": T}), **options).summary()
    assert counts.at_risk.tolist() == cohort(500).groupby("t").size().tolist()


def test_competing_events_in_every_form():
    long = cohort(500, other=0.1)
    panel = build(long, event="died", competing="other")
    counts = panel.summary()
    assert counts.events.tolist() == long.groupby("t").died.sum().tolist()
    assert counts.competing.tolist() == long.groupby("t").other.sum().tolist()
    assert not counts.censored.any() and not panel.notes
    words = long.assign(status=long.status.map({0: "well", 1: "relapse", 2: "dead"}))
    ever = long.assign(**{c: each(long, c, "max") for c in ["status", "died", "other"]})
    ever = ever.assign(when=each(long, "t", "max") + 0.6)
    both = ever.assign(other=ever.status > 0, then=ever.when + 0.2 * ever.died)
    for other in [
        build(long, event="status", competing=2),
        build(words, event="status", event_code="relapse", competing="dead"),
        build(ever, event="status", competing=[2], event_time="when"),
        build(both, event="died", competing="other", event_time="when", competing_time="then"),
        build_wide(to_wide(long), event=columns("died"), competing=columns("other")),
        build_wide(to_wide(long), event=columns("status"), competing=2),
    ]:
        same(panel, other)
    assert "cause-specific" in " ".join(bn.msm_cox("a", panel).notes)
    assert "competing=" in " ".join(build(long, event="died").notes)


@pytest.mark.parametrize("pooled", [False, True])
def test_per_protocol_weights_are_those_made_by_hand(pooled):
    import statsmodels.formula.api as smf

    long = cohort(1000).assign(arm=lambda d: each(d, "a", "first"))
    long = long.assign(off=1 * (long.a != long.arm))
    long = long[long.groupby("id").off.cumsum() == long.off]
    first = smf.logit("a ~ x", long[long.t == 0]).fit(disp=0).predict(long)
    chance = first.where(long.arm == 1, 1 - first)
    for _, rows in long[long.t > 0].groupby((long.t > 0) if pooled else "t"):
        chance[rows.index] = 1 - smf.logit("off ~ C(t) + arm * x", rows).fit(disp=0).predict(rows)
    panel = build(cohort(1000), event="died", per_protocol=True)
    w = bn.ipw(panel, kind="unstabilized", lags=0, pooled=pooled).to_frame().weight
    np.testing.assert_allclose(w, 1 / chance.groupby(long.id).cumprod()[long.off == 0], rtol=1e-5)
    same(build_wide(to_wide(cohort(1000)), event=columns("died"), per_protocol=True), panel)


def trial(n=2000):
    """A baseline visit, two with treatment and three without. Each treatment adds 1 to y."""
    rng = np.random.default_rng(0)
    x, a = rng.normal(size=(6, n)), np.full((6, n), np.nan)
    a[1:3] = rng.random((2, n)) < expit(0.6 * x[0] + 0.5 * x[1:3])
    y = np.nancumsum(a, axis=0) + x[:3].sum(axis=0) + rng.normal(size=(6, n))
    long = pd.DataFrame({"id": np.tile(range(n), 6), "t": np.repeat(range(6), n)})
    long = long.assign(x=x.ravel(), a=a.ravel(), y=y.ravel(), site=(long.id % 2).where(long.t == 0))
    stays = np.tile(rng.random(n) < expit(2 - x[2]), 6)
    return long[(stays | (long.t < 5)) & ((long.t != 3) | (long.id % 9 > 0))]


def test_visits_without_treatment():
    long = trial()
    panel = build(long, baseline=["site"])
    assert panel.times.tolist() == [1, 2] and [v.name for v in panel.baseline] == ["site", "x_0"]
    assert panel.complete.sum() == (long.t == 5).sum()
    w = bn.ipw(panel, kind="stabilized")
    assert bn.balance(panel, w).verdict != "imbalanced"
    fit = bn.msm("y ~ cumulative", panel, w)
    recovers(fit, "cumulative", 1, bn.msm("y ~ cumulative", panel))
    assert fit.params.equals(bn.msm("y_5 ~ cumulative", panel, w).params)
    early, y = build(long, until=4), long.pivot(index="id", columns="t", values="y")
    assert early.complete.all()
    doses = long.groupby("id").a.sum()
    slope = bn.msm("I(y - y_0) ~ cumulative", early).params["cumulative"]
    assert slope == pytest.approx(np.polyfit(doses, y[4] - y[0], 1)[0])


def test_someone_lost_after_the_baseline_visit_is_weighted_for():
    long = trial(300).query("t < 3 and (t == 0 or id >= 40)")
    flagged = long.assign(lost=long.id < 40)
    for panel in [build(long), build(flagged, censor="lost")]:
        assert panel.follow_up.lost.sum() == 40
        np.testing.assert_array_equal(panel.baseline[0].values[0], long.x[long.t == 0])


def test_a_gap_at_the_last_time_kept_is_not_the_planned_end():
    long = cohort(500).assign(lost=0)
    gap = (long.t == 2) & (each(long, "t", "max") == 3) & (long.id < 99)
    panel = build(long[~gap], event="died", censor="lost", until=2, gaps="censor")
    assert panel.summary().censored.tolist() == [0, gap.sum(), 0]
    counts = build(long[~gap], event="died", censor="lost", until=2, gaps="carry").summary()
    assert counts.carried.tolist() == [0, 0, gap.sum()] and not counts.censored.any()


BAD = {
    "gaps= option": (None, {"gaps": "drop"}),
    'Pass gaps="carry" too': (None, {"max_gap": 2}),
    "max_gap= must be": (None, {"gaps": "carry", "max_gap": 0}),
    "positive number": (None, {"every": -1}),
    "such as '6 months'": (None, {"every": "often"}),
    "in the same unit": (None, {"every": "6 months"}),
    "longer period": (None, {"every": 1e-9}),
    "time in until": (None, {"until": -1}),
    "needs event= too": (None, {"event": None, "competing": "other"}),
    "needs censor= too": (None, {"censor_time": "x"}),
    "Did you mean 'other'": (None, {"competing": "othre"}),
    "Name each column once": (None, {"competing": "died"}),
    "codes of competing events in competing=": (
        lambda d: cohort(200, other=0.1),
        {"event": "status"},
    ),
    "came first": (lambda d: d.assign(other=d.died), {"competing": "other"}),
    "Fill in the date": (lambda d: d.assign(when=np.nan), {"event_time": "when"}),
    "before the first treatment": (lambda d: d.assign(when=-1), {"event_time": "when"}),
    "on the scale of the visits": (lambda d: d.assign(when=START), {"event_time": "when"}),
    "one date": (lambda d: d.assign(when=d.t), {"event_time": "when"}),
    "not after its start": (lambda d: d.assign(stop=d.t), {"stop": "stop"}),
    "overlap": (lambda d: d.assign(stop=d.t + 2), {"stop": "stop"}),
    "rows follow a flag": (lambda d: d.assign(stop=d.t + 1, died=d.t == 1), {"stop": "stop"}),
    "Pass late_entry=True": (lambda d: on_age(d).assign(stop=lambda d: d.t + 1), {"stop": "stop"}),
    "late_entry=True to count": (lambda d: d.assign(t=d.t + d.id % 2), {"gaps": "censor"}),
    "one treatment group is empty": (lambda d: d.assign(a=d.a * (d.t > 0)), {"per_protocol": True}),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input(message):
    change, options = BAD[message]
    with pytest.raises(bn.DataError, match=message):
        build(change(cohort(200)) if change else cohort(200), **{"event": "died"} | options)


@pytest.mark.parametrize("shape", [*SHAPES, "visits"])
def test_each_shape_is_calibrated_on_the_choices_that_were_made(shape):
    change, options = SHAPES.get(shape, (lambda _: trial(), {"event": None}))
    panel = build(change(cohort(2000)), **{"event": "died"} | options)
    w = bn.ipw(panel, kind="marginal", lags=0).calibrate(by_time=True)
    found, a, x = panel.follow_up, panel.treatment.values, panel.covariates[0].values
    for t, row in enumerate(w.products.cumulative):
        chose = found.at_risk(t + 1)[t] & found.chooses(t)
        if chose.any():
            arms = [chose & (a[t] == k) for k in (0, 1)]
            one, other = (np.average(x[t][arm], weights=row[arm]) for arm in arms)
            assert one == pytest.approx(other, abs=1e-6)
    matched = matchings(panel, w.products, w.settings, w.calibration, set())
    choices = [one for one in matched if "(everyone" in one.names[0]]
    assert all(found.chooses(one.time)[one.people].all() for one in choices)
    assert len(choices) == (1 if shape == "per protocol" else len(panel.times))
    if shape == "visits":
        fit, term, truth = bn.msm("y ~ cumulative", panel, w.calibrate()), "cumulative", 1
    else:
        fit, term, truth = bn.msm_cox("a", panel, w), "a", EFFECT
    assert abs(fit.params[term] - truth) < 3 * fit.bse[term]


SAID = {
    "gaps censored": "by censoring at a missed visit for",
    "gaps carried": "were carried forward over",
    "irregular": "nearest multiple of 180 time units",
    "late entry": "from each person's first record",
    "start-stop": "periods of 30 time units",
    "per protocol": "Treatment was modelled at the first time only",
    "competing": "of interest for {died} people and with a competing event for {other}",
}


@pytest.mark.parametrize("shape", SAID)
def test_the_methods_paragraph_tells_the_shape(shape):
    change, options = SHAPES[shape]
    panel = build(table := change(cohort(2000)), **{"event": "died"} | options)
    text = methods_paragraph(bn.balance(panel, bn.ipw(panel, kind="stabilized", lags=0)))
    counts = {kind: f"{table[kind].sum():,}" for kind in ["died", "other"] if kind in table}
    assert SAID[shape].format(**counts) in text
    assert not any(words in text for words in ["once started", "not yet treated", "treated before"])
