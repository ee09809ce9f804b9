"""Times are ordered and spaced by what they mean, or refused."""

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.panel.populations import time_scale

PLAIN = """0.25 years|0.5 years|0.75 years|1 year
0,25 Jahre|0,5 Jahre|1 Jahre
.25|.5|1.5
-1.5|-0.25|0|2
t0.25|t0.5|t1
2 weeks|6 months|1 year|18 months
W2|M3|Y1
Baseline|Month 3|Month 12
Baseline|Month 6
T-2|T-1|T0|T+1
D-14|D-7|D1
day \u22127|day \u22121|day 3
day_-7|day_-1|day_3
Visit (-2)|Visit (-1)|Visit (10)
visit-1|visit-2|visit-10
week-0|week-4|week-12
visit.1|visit.2|visit.10
V_1|V_2|V_10
1st visit|2nd visit|3rd visit|10th visit
0-6 months|6-12 months|12-18 months
0 to 6|6 to 12|12 to 18
FY-2019|FY-2020|FY-2021
2019/20|2020/21|2021/22
2009-10|2010-11|2011-12
2019-11|2019-12|2020-01
2019.25|2019.5|2020.0
2019Q4|2020Q1|2020Q2
Q4 2019|Q1 2020|Q2 2020
2019-W52|2020-W01|2020-W02
Nov 2019|Dec 2019|Jan 2020
November 5, 2019|February 1, 2020|April 9, 2020
15DEC2019|15JAN2020|15APR2020
31/12/2019|15/01/2020|01/02/2020
12/31/2019|1/15/2020|2/1/2020
11/2019|12/2019|01/2020
2020-01-01 08:00|2020-01-01 20:00|2020-01-02 08:00
day 00|day 20|day 90
cycle 1 day 1|cycle 1 day 8|cycle 1 day 15"""

UNCLEAR = """T-3|T-2|T-1
T - 3|T - 2|T - 1
T-2|T-1|T-0
day-30|day-14|day-7
3 years before|2 years before|1 year before
T minus 3|T minus 2|T minus 1
pre3|pre2|pre1
30 days to surgery|14 days to surgery|7 days to surgery
Nov|Dec|Jan
FY98|FY99|FY00
15/11|15/12|15/01
1/4 year|1/3 year|1/2 year
02/01/2024|01/02/2024|03/03/2024
visit 1.8|visit 1.9|visit 1.10
500 days|1,000 days|1,500 days
4 weeks|1 month|2 months
day -7|baseline|day 7
12 pm|1 pm|2 pm"""


def labelled(labels, **options):
    rows = [(i, t, (i + k) % 2) for i in range(2) for k, t in enumerate(labels)][::-1]
    table = pd.DataFrame(rows, columns=["id", "t", "a"])
    return bn.Panel.from_long(table, id="id", time="t", treatment="a", **options)


@pytest.mark.parametrize("labels", PLAIN.splitlines())
def test_usual_spellings_are_put_in_order(labels):
    assert labelled(labels.split("|")).times.tolist() == labels.split("|")


@pytest.mark.parametrize("labels", UNCLEAR.splitlines())
def test_unclear_labels_need_an_order(labels):
    labels = labels.split("|")
    with pytest.raises(bn.DataError, match="time_order="):
        labelled(labels)
    panel = labelled(labels, time_order=labels)
    assert panel.times.tolist() == labels and (np.diff(time_scale(panel)) > 0).all()


DAYS = [0, 30, 90, 365]
DATES = pd.Timestamp("2020-01-15") + pd.to_timedelta(DAYS, "D")
UNEVEN = {
    "dates": DATES,
    "with summer time": DATES.tz_localize("Europe/London"),
    "date objects": DATES.date,
    "text": DATES.strftime("%Y-%m-%d"),
    "SAS": DATES.strftime("%d%b%Y"),
    "periods": DATES.to_period("D"),
    "durations": DATES - DATES[0],
    "labels": [f"day {day}" for day in DAYS],
}


@pytest.mark.parametrize("form", UNEVEN)
def test_the_same_visits_give_the_same_fit(form):
    long, found = synthetic(n=200), []
    for times in [DAYS, UNEVEN[form]]:
        panel = synthetic_panel(long.assign(time=long.time.map(dict(enumerate(times)))))
        found.append(bn.ipw(panel, pooled=True, time_term="linear").total)
    assert time_scale(panel).tolist() == DAYS and "unevenly" in panel.notes[0]
    np.testing.assert_allclose(*found)


@pytest.mark.parametrize("every", ["7D", "MS", "ME", "QS", "YS"])
def test_even_dates_count_as_steps(every):
    panel = labelled(pd.date_range("2020-01-01", periods=5, freq=every))
    assert time_scale(panel).tolist() == [0, 1, 2, 3, 4] and not panel.notes


def test_visits_that_differ_by_person_are_to_be_numbered():
    long = synthetic(n=30)
    long["time"] = long.time * (100 + long.id)
    with pytest.raises(bn.DataError, match="differ from person to person.*every=.*number"):
        synthetic_panel(long)
    assert len(synthetic_panel(long.assign(time=long.groupby("id").cumcount())).times) == 4
