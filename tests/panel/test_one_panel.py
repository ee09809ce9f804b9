"""However a synthetic cohort's times are written, the panel is the one that it was drawn as.

Each seed draws a cohort period by period, and then writes it out in each form with options drawn at
random. Dates come from pandas and `datetime`. For a long run, set BALANCE_NB_SEEDS=2000.
"""

import os
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import balance_nb as bn

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")

SEEDS = range(int(os.environ.get("BALANCE_NB_SEEDS", 15)))
ROLES = {"id": "id", "treatment": "a", "covariates": ["x"], "event": "status", "censor": "lost"}


def draw(rng):
    """A row for each person and period. The first three people reach the end."""
    n, periods, rows = int(rng.integers(20, 60)), int(rng.integers(3, 15)), []
    change = rng.choice([0.4, 1.0])
    for i in range(n):
        for k in range(periods):
            if k == 0 or i < 3 or rng.random() < change:
                a, x = (i + k) % 2 if i < 3 else int(rng.integers(2)), rng.normal()
            end = 0 if i < 3 else rng.choice(4, p=[0.88, 0.06, 0.03, 0.03])
            end = i - 2 if i in (3, 4) and k == 1 else 0 if i in (3, 4) else end
            rows.append((i, k, a, x, end % 3, int(end == 3)))
            if end:
                break
    return pd.DataFrame(rows, columns=["id", "k", "a", "x", "status", "lost"])


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def joined(rng, long):
    """Half of the time, join the periods in which nothing changes into one spell."""
    long = long.assign(next=long.k + 1)
    if rng.random() < 0.5:
        return long
    first = dict.fromkeys(["id", "k", "a"], "first")
    last = dict.fromkeys(["next", "status", "lost"], "last")
    return long.groupby("x", as_index=False).agg(first | last).sort_values(["id", "k"])


def as_periods(rng, long):
    return bn.Panel.from_long, long, {"time": "k"}, np.arange(long.k.max() + 1)


def anniversary(entry, months, rule):
    if rule == "month end" and entry.is_month_end:
        return entry + pd.offsets.MonthEnd(months) if months else entry
    if rule == "run over":
        return entry.replace(day=1) + pd.DateOffset(months=months) + timedelta(entry.day - 1)
    return entry + pd.DateOffset(months=months)


def as_calendar_spells(rng, long):
    every, size, months = pick(
        rng, ("1 month", 1, 1), ("3 months", 3, 3), ("1 quarter", 1, 3), ("1 year", 1, 12)
    )
    rule, spells = pick(rng, "same day", "month end", "run over"), joined(rng, long)
    entries = pd.Timestamp("2019-01-01") + pd.to_timedelta(rng.integers(0, 900, 60), "D")
    entries = [day + pd.offsets.MonthEnd(0) if rng.random() < 0.4 else day for day in entries]
    start, stop = (
        pd.Series(
            [anniversary(entries[i], months * k, rule) for i, k in zip(spells.id, ks, strict=True)]
        )
        for ks in (spells.k, spells.next)
    )
    spells, day = spells.reset_index(drop=True), pd.Timedelta(days=1)
    ended, inclusive = spells.status > 0, rng.random() < 0.5
    early = ended & (spells.next == spells.k + 1) & (spells.id > 3)
    stop = stop - day * (ended * rng.integers(0, 27, len(spells)))  # some day of the last period
    if inclusive:
        stop = stop - day
    stop = stop.mask(early & (rng.random(len(spells)) < 0.4), start)  # or its first day
    form = pick(rng, lambda t: t, lambda t: t.dt.date, lambda t: t.astype(str))
    options = {"time": "start", "stop": "stop", "every": every, "late_entry": rng.random() < 0.3}
    table = spells.assign(start=form(start), stop=form(stop))
    return bn.Panel.from_long, table, options, size * np.arange(long.k.max() + 1)


EXPORTS = {
    "exact": lambda t: t,
    "single": lambda t: t.astype(np.float32),
    "single, widened": lambda t: t.astype(np.float32).astype(float),
    "single, as text": lambda t: t.astype(np.float32).astype(str).astype(float),
    "seven digits": lambda t: t.map(lambda value: float(f"{value:.7g}")),
    "two decimals": lambda t: t.round(2),
    "three decimals": lambda t: t.round(3),
    "four decimals, single": lambda t: t.round(4).astype(np.float32),
}


def rounded_clock(rng, long):
    """A step, how it is typed, each person's entry and an export."""
    step = pick(rng, 1 / 12, 1 / 3, 1 / 4, 0.1, 30 / 365.25, 365.25 / 12)
    typed = pick(rng, step, float(np.float32(step)), float(f"{step:.4g}"))
    origin = pick(rng, 0, 50, 2015)
    entry = origin + (origin > 0) * rng.random(60) * 10
    return step, typed, entry, EXPORTS[pick(rng, *EXPORTS)]


def as_rounded_spells(rng, long):
    (step, typed, entry, export), spells = rounded_clock(rng, long), joined(rng, long)
    start, stop = (export(entry[spells.id] + step * ks) for ks in (spells.k, spells.next))
    options = {"time": "start", "stop": "stop", "every": pick(rng, typed, typed, None)}
    table = spells.assign(start=start, stop=stop)
    times = step * np.arange(long.k.max() + 1)
    return bn.Panel.from_long, table, options | {"late_entry": True}, times


def as_rounded_visits(rng, long):
    step, typed, entry, export = rounded_clock(rng, long)
    options = {"time": "t", "every": pick(rng, typed, None), "late_entry": bool(entry.any())}
    table = long.assign(t=export(entry[long.id] + step * long.k))
    return bn.Panel.from_long, table, options, step * np.arange(long.k.max() + 1)


def as_wide(rng, long):
    ks, last = range(long.k.max() + 1), long.groupby("id").last()
    wide = long.pivot(index="id", columns="k", values=["a", "x"])
    wide.columns = [f"{name}{k}" for name, k in wide.columns]
    step = pick(rng, 30, 2190, 0.1)
    export = EXPORTS[pick(rng, "exact", "single")]
    within = np.where(last.status > 0, rng.choice([0, 0.3, 1], len(last)), 1)
    wide = wide.assign(status=last.status, lost=last.lost, day=export(step * (last.k + within)))
    options = {"treatment": [f"a{k}" for k in ks], "covariates": {"x": [f"x{k}" for k in ks]}}
    options |= {"event_time": "day", "visit_times": [round(step * k, 9) for k in ks]}
    return bn.Panel.from_wide, wide.reset_index(), options, step * np.array(ks)


FORMS = [as_periods, as_calendar_spells, as_rounded_spells, as_rounded_visits, as_wide]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_cohort_that_was_drawn(form, seed):
    long = draw(rng := np.random.default_rng(seed))
    build, table, options, times = form(rng, long)
    kept = long
    if build is bn.Panel.from_long and rng.random() < 0.4:
        last = int(rng.integers(1, len(times)))
        options["until"] = pick(rng, times[last], round(float(times[last]), 3))
        kept, times = long[long.k <= last], times[: last + 1]
    panel = build(table.sample(frac=1, random_state=seed), **ROLES | options, competing=2)
    order, found, ends = np.argsort(panel.ids), panel.follow_up, kept.groupby("id").last()
    np.testing.assert_allclose(panel.times, times, rtol=2e-3, atol=0.011)
    assert found.length[order].tolist() == (ends.k + 1).tolist()
    assert found.of_interest[order].tolist() == (ends.status == 1).tolist()
    assert found.competing[order].tolist() == (ends.status == 2).tolist()
    before_the_end = ends.k.to_numpy() < len(times) - 1
    assert (found.lost[order] == ends.lost)[before_the_end].all()
    for variable, column in [(panel.treatment, kept.a), (panel.covariates[0], kept.x)]:
        np.testing.assert_allclose(variable.values[:, order][kept.k, kept.id], column, rtol=1e-6)
    if left_out := int((long.status > 0).sum() - (kept.status > 0).sum()):
        assert f"Not counted: {left_out} event" in " ".join(panel.notes)
