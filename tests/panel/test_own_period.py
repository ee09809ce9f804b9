"""Synthetic rows land in their own period, and a remedy says which events it costs."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import balance_nb as bn
from balance_nb.export.prose.methods import methods_paragraph
from balance_nb.panel.populations import time_scale

pytestmark = pytest.mark.filterwarnings("error::balance_nb.errors.BalanceWarning")

ROLES = {"id": "id", "time": "t", "treatment": "a", "covariates": ["x"], "event": "e"}


@cache
def periods(n=300, times=6):
    rng, rows, here = np.random.default_rng(0), [], np.ones(n, bool)
    for k in range(times):
        a, e = rng.integers(0, 2, n), rng.random(n) < 0.08
        row = {"id": range(n), "k": k, "x": rng.normal(size=n), "a": a, "e": 1 * e}
        rows.append(pd.DataFrame(row)[here])
        here = here & ~e
    return pd.concat(rows).sort_values(["id", "k"], ignore_index=True)


def build(table, **options):
    return bn.Panel.from_long(table, **ROLES | options)


def check(panel, long):
    """The panel holds the rows of `long`, each in its period `k`."""
    counts = long.groupby("k").agg(at_risk=("a", "size"), treated=("a", "sum"), events=("e", "sum"))
    np.testing.assert_array_equal(panel.summary()[counts.columns], counts)
    np.testing.assert_allclose(panel.covariates[0].values[long.k, long.id], long.x, rtol=1e-6)


def spells(length=30):
    return periods().assign(t=lambda d: length * d.k, stop=lambda d: d.t + length)


def dates(days):
    return pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")


def test_irregular_spells_against_a_look_up_by_date():
    rng, rows = np.random.default_rng(1), []
    for i in range(60):
        cuts = dates(
            rng.integers(800) + np.r_[0, np.sort(rng.choice(range(1, 250), 5, False)), 400]
        )
        rows += [(i, *cuts[j : j + 2], j % 2, rng.normal(), 0) for j in range(6)]
    table = pd.DataFrame(rows, columns=["id", "t", "stop", "a", "x", "e"])
    panel = build(table, stop="stop", every="2 months", until=10)
    for i, own in table.groupby("id"):
        begins = [own.t.min() + pd.DateOffset(months=months) for months in range(0, 12, 2)]
        in_force = [own.x[(own.t <= day) & (day < own.stop)].item() for day in begins]
        np.testing.assert_allclose(panel.covariates[0].values[:, i], in_force, rtol=1e-6)
    assert "Time is given in calendar months" in methods_paragraph(bn.balance(panel))


def test_the_last_of_shared_months_has_its_own_length():
    long = periods(times=3)
    first = pd.to_datetime({"year": 2023, "month": long.k + 1, "day": 1})
    when = (first + pd.offsets.MonthEnd(0)).where(long.e == 1)
    check(build(long.assign(t=first, when=when), event_time="when"), long)


def test_calendar_months_counted_in_days_warn_and_the_remedy_works():
    edges = np.array([0, 31, 59, 90, 120, 151, 181]) + np.r_[0, 0, 3, 2, 3, 2, 3]  # from 1 July
    table = periods().assign(t=lambda d: edges[d.k], stop=lambda d: edges[d.k + 1])
    with pytest.warns(bn.BalanceWarning, match="start just after a period begins.*leave stop= out"):
        build(table, stop="stop", every=30, until=150)
    check(build(table, every=30), periods())


@pytest.mark.parametrize("every", [0.08, 0.083, 0.0833, 0.0834])
def test_a_rounded_period_is_the_one_that_the_rows_keep_to(every):
    panel = build(spells(1 / 12), stop="stop", every=every)
    check(panel, periods())
    np.testing.assert_allclose(panel.times, np.arange(6) / 12, atol=1e-9)


def monthly():
    long = periods()
    entry = pd.Series(dates(long.id * 3))
    start, stop = (
        pd.Series([day + pd.DateOffset(months=k + j) for day, k in zip(entry, long.k, strict=True)])
        for j in (0, 1)
    )
    return long.assign(t=start, stop=stop), entry


def test_the_hour_of_the_day_does_not_move_a_month():
    table, _ = monthly()
    table["t"] += pd.to_timedelta(np.random.default_rng(0).integers(0, 24, len(table)), "h")
    table["stop"] = table.groupby("id").t.shift(-1).fillna(table.stop)
    check(build(table, stop="stop", every="1 month"), periods())


def test_calendar_months_without_their_calendar():
    table, entry = monthly()
    since = table.assign(t=table.t - entry, stop=table.stop - entry)
    days = since.assign(t=since.t.dt.days, stop=since.stop.dt.days)
    for form, every in [(since, "1 month"), (table, "30.44 days"), (days, 30.4375)]:
        check(build(form, stop="stop", every=every), periods())


def test_columns_that_are_rounded_differently():
    table = spells(1 / 12)
    ever = table.groupby("id")[["e", "stop"]].transform("max")
    table = table.assign(e=ever.e, when=ever.stop)
    check(build(table.round({"when": 2}), event_time="when"), periods())
    table = table.round({"t": 2, "stop": 2})
    check(build(table, event_time="when"), periods())
    check(build(table, event_time="when", stop="stop", every=1 / 12), periods())


def test_rounding_that_cannot_be_undone_warns_and_the_remedy_works():
    table = spells(1 / 52)
    table[["t", "stop"]] = table[["t", "stop"]].add(50 + table.id / 77, axis=0).round(2)
    with pytest.warns(bn.BalanceWarning):
        panel = build(table, stop="stop", every=1 / 52, until=4 / 52)
    assert "number each person's rows" in panel.cautions[0]
    check(build(table.assign(t=table.groupby("id").cumcount())), periods())


def test_whole_days_of_a_mean_month():
    table = spells(365.25 / 12).round({"t": 0, "stop": 0})
    check(build(table, stop="stop", every=365.25 / 12), periods())
    table = table.assign(t=dates(table.t + table.id), stop=dates(table.stop + table.id))
    check(build(table, stop="stop", every="1 month"), periods())


@pytest.mark.parametrize(("scale", "entry"), [(1, 0), (0.01, 0), (0.01, 50.37)])
def test_a_change_just_after_a_period_begins_is_not_moved(scale, entry):
    rows = [(0, 0, 31, 0), (0, 31, 90, 1), (1, 0, 47, 1), (1, 47, 90, 0)]
    table = pd.DataFrame(rows, columns=["id", "t", "stop", "a"]).assign(x=range(4), e=0)
    table[["t", "stop"]] = (entry + scale * table[["t", "stop"]]).round(2)
    panel = build(table, stop="stop", every=30 * scale)
    assert panel.treatment.values[:, 0].tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("times", "until", "kept"),
    [
        (np.float32(np.arange(6) / 10), 0.3, 4),
        (np.arange(6) * 0.1, 0.3, 4),
        ((np.arange(6) / 12).round(2), 1 / 6, 3),
        (np.arange(6) / 12, 0.33, 5),
        (np.arange(6) / 12, 0.3, 4),
        (np.arange(6) / 2, 0.99, 2),
        (np.arange(6) * 30, 59.9, 2),
    ],
)
def test_until_allows_for_rounding_and_counts_the_events_left_out(times, until, kept):
    long = periods()
    panel = build(long.assign(t=times[long.k]), until=until)
    check(panel, long[long.k < kept])
    assert f"Not counted: {long.e[long.k >= kept].sum()} events" in " ".join(panel.notes)


LAST_DAY = {
    "days": lambda d: (d.assign(stop=d.stop - 1), 30),
    "days from 1": lambda d: (d.assign(t=d.t + 1), None),
    "dates": lambda d: (d.assign(t=dates(d.t), stop=dates(d.stop - 1)), 30),
    "23:59:59": lambda d: (
        d.assign(t=dates(d.t), stop=dates(d.stop) - pd.Timedelta(seconds=1)),
        30,
    ),
    "years": lambda d: (d.assign(t=d.t / 365.25, stop=(d.stop - 1) / 365.25), 30 / 365.25),
    "seconds": lambda d: (d.assign(t=d.t * 86_400, stop=(d.stop - 1) * 86_400), 30 * 86_400),
}


@pytest.mark.parametrize("form", LAST_DAY)
def test_a_stop_may_be_the_last_day_covered(form):
    table = spells()
    table["stop"] -= 29 * table.e * (table.id % 2)  # half of the events are on a row's first day
    table, every = LAST_DAY[form](table)
    panel = build(table, stop="stop", every=every)
    check(panel, periods())
    assert "last day" in " ".join(panel.notes) and "last day" in methods_paragraph(
        bn.balance(panel)
    )


def test_two_kinds_of_stop_in_one_table_are_refused_and_the_remedies_work():
    table, some = spells(), periods().id % 4 == 0
    mixed = table.assign(
        stop=table.stop - some, t=table.t - 1 * ((table.k > 0) & (table.id % 8 == 0))
    )
    mixed["stop"] -= 1 * (table.id % 8 == 0)
    with pytest.raises(bn.DataError, match='last day covered, add one.*gaps="carry"'):
        build(mixed, stop="stop", every=30)
    check(build(mixed.assign(stop=mixed.stop + some), stop="stop", every=30), periods())
    with pytest.warns(bn.BalanceWarning, match="last day covered"):
        panel = build(mixed, stop="stop", every=30, gaps="carry")
    assert panel.summary().events.sum() == table.e.sum()


@pytest.mark.parametrize("every", [30, None])
@pytest.mark.parametrize("values", ["own", "repeated", "empty"])
def test_events_on_rows_that_stop_when_they_start(values, every):
    table = spells()
    if values == "own":
        table["stop"] -= 30 * table.e
    else:
        marks = table[table.e == 1].assign(t=lambda d: d.stop)
        marks = marks.assign(a=np.nan, x=np.nan) if values == "empty" else marks
        table = pd.concat([marks, table.assign(e=0)])
    check(build(table, stop="stop", every=every), periods())


def test_a_row_without_time_or_event_changes_nothing():
    empty = spells().assign(stop=lambda d: d.t, a=lambda d: 1 - d.a, x=9, e=0)
    check(build(pd.concat([spells(), empty]), stop="stop", every=30), periods())


def test_a_table_of_such_rows_is_refused_and_the_remedy_works():
    table = spells().assign(stop=lambda d: d.t)
    with pytest.raises(bn.DataError, match="Leave stop= out"):
        build(table, stop="stop", every=30)
    check(build(table, every=30), periods())


def events_lost(table, **options):
    with pytest.raises(bn.DataError) as refusal:
        build(table, **options)
    return int(re.search(r"(\d+) (events?|people)\.", str(refusal.value))[1])


def test_each_remedy_that_loses_events_says_how_many():
    table, total = spells(), periods().e.sum()
    bad = table.id < 40
    reverse = table.assign(stop=table.stop.mask(bad & (table.e == 1), -1))
    assert events_lost(reverse, stop="stop") == table.e[bad].sum()
    gappy = table[~(bad & (table.k == 1) & (table.e == 0))].assign(stop=lambda d: d.stop)
    for options in [{}, {"stop": "stop", "every": 30}]:
        left = build(gappy, **options, gaps="censor").summary().events.sum()
        assert events_lost(gappy, **options) == total - left > 0
    flagged = table.assign(lost=bad & (table.k == 0))
    for options in [{}, {"stop": "stop"}]:
        assert events_lost(flagged, censor="lost", **options) == table.e[bad & (table.k > 0)].sum()
    short = table.assign(stop=table.stop.clip(upper=155))
    left = build(short, stop="stop", every=30, until=120).summary().events.sum()
    assert events_lost(short, stop="stop", every=30) == total - left > 0
    early = table.assign(when=table.stop.mask(bad, -1).where(table.e == 1))
    assert events_lost(early, event_time="when") == table.e[bad].sum()


CODES = """30112021 15122021 05012022
30112021 15122021 5012022
30112021 15122021 512022
11302021 12152021 01052022
301121 151221 050122
112021 122021 012022
112021 122021 12022
42021 12022 22022
1121 1221 0122
921 1221 622
991130 991215 000105
3011 1512 0501
512021 522021 12022
11.2021 12.2021 1.2022
v112021 v122021 v012022"""


def forms(codes):
    yield codes
    if codes[0][0].isdigit():
        yield [float(code) for code in codes]
    if codes[0].isdigit():
        yield [int(code) for code in codes]


@pytest.mark.parametrize("codes", CODES.splitlines())
def test_date_codes_are_not_sorted_as_numbers(codes):
    long = periods(times=3)
    for times in forms(codes.split()):
        table = long.assign(t=[times[k] for k in long.k])
        for options in [{}, {"late_entry": True}]:
            with pytest.raises(bn.DataError, match="may be dates.*time_order="):
                build(table, **options)
        with pytest.raises(bn.DataError, match="dates"):
            build(table, every=1)
        check(panel := build(table, time_order=times), long)
        assert (np.diff(time_scale(panel)) > 0).all() and time_scale(panel)[-1] < 400


@pytest.mark.parametrize(
    "times",
    [
        [180, 360, 540],
        [120, 365, 730],
        [101, 102, 201],
        [100, 110, 210],
        [1999, 2000, 2004],
        [2008, 2010, 2011],
        [21915, 21946, 22007],
        [44197, 44228, 44256],
        [1.08, 1.17, 2.25],
    ],
)
def test_ordinary_numbers_are_not_taken_for_dates(times):
    long = periods(times=3)
    assert time_scale(build(long.assign(t=np.array(times)[long.k]))).tolist() == times


def test_codes_that_sort_well_count_as_dates_and_cannot_be_subtracted():
    long = periods(times=3)
    table = long.assign(t=np.array([20211130, 20211215, 20220105])[long.k])
    assert time_scale(build(table)).tolist() == [0, 15, 36]
    with pytest.raises(bn.DataError, match="Convert them"):
        build(table, every=18)
    check(
        build(table.assign(t=pd.to_datetime(table.t.astype(str), format="%Y%m%d")), every=18), long
    )


def test_wide_columns_that_are_sorted_by_their_date_codes_warn():
    names = ["a112021", "a122021", "a012022"]
    wide = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (40, 3)), columns=names)
    with pytest.warns(bn.BalanceWarning, match="as in a112021, a122021, a012022"):
        bn.Panel.from_wide(wide, treatment=sorted(names))
    assert not bn.Panel.from_wide(wide, treatment=names).cautions


DAYS = [0, 100, 200]
VISITS = {
    "numbers": DAYS,
    "dates": list(dates(DAYS)),
    "text": list(dates(DAYS).astype(str)),
    "durations": list(pd.to_timedelta(DAYS, "D")),
}


def days_alive(long):
    """The area under each regime's Kaplan-Meier curve, for periods of 100 days."""
    for a in (1, 0):
        followers = long[(long.a == a).groupby(long.id).cummin()]
        yield 100 * (1 + (1 - followers.groupby("k").e.mean()).cumprod()[:-1].sum())


@pytest.mark.parametrize("form", VISITS)
def test_results_are_in_the_units_of_the_visit_times(form):
    long, visits = periods(times=3), VISITS[form]
    wide = long.pivot(index="id", columns="k", values="a").add_prefix("a")
    last = long.groupby("id").last()
    wide = wide.assign(
        e=last.e, when=[visits[k] if e else None for k, e in zip(last.k, last.e, strict=True)]
    )
    options = {"event": "e", "event_time": "when", "visit_times": visits}
    panel = bn.Panel.from_wide(wide, treatment=["a0", "a1", "a2"], **options)
    assert panel.times.tolist() == visits
    assert bn.msm_cox("a", panel).survival().time.iloc[-1] == visits[-1]
    means = bn.survival_curves(panel).restricted_mean(at=visits[-1]).estimate
    np.testing.assert_allclose(means.iloc[:2], list(days_alive(long)))


def test_a_restricted_mean_is_in_the_unit_that_labels_name():
    long = periods(times=3)
    panel = build(long.assign(t="day " + (100 * long.k).astype(str)))
    means = bn.survival_curves(panel).restricted_mean().estimate
    np.testing.assert_allclose(means.iloc[:2], list(days_alive(long)))
