"""The command puts synthetic rows in the periods that Python does, and keeps the user's units."""

import re

import numpy as np
import pandas as pd
import pytest

from balance_nb.export.prose.methods import methods_paragraph

CODES = ["30112021", "15122021", "05012022"]
LONG = "d.csv --id id --time t --treatment a --covariates x"


@pytest.fixture
def long():
    rng, table = np.random.default_rng(0), pd.DataFrame({"id": np.repeat(range(200), 3)})
    return table.assign(k=table.index % 3, a=rng.integers(0, 2, 600), x=rng.normal(size=600))


def widened(long, names):
    wide = long.pivot(index="id", columns="k", values=["a", "x"])
    return wide.set_axis([f"{name}{names[k]}" for name, k in wide.columns], axis=1)


def treatments(found):
    return found.report.plan.panel.treatment.values.T.ravel().tolist()


@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize("wide", [True, False])
def test_the_order_offered_for_date_codes_works(shell, analysis, long, wide, zeros):
    codes = CODES if zeros else [code.lstrip("0") for code in CODES]
    table = widened(long, codes) if wide else long.assign(t=[codes[k] for k in long.k])
    table.to_csv("d.csv", index=False)
    line = "d.csv --treatment a{t} --covariates x{t}" if wide else LONG
    status, _, errors = shell(line)
    offered = re.search(r"--time-order\s+[\d,]+", errors)[0]
    assert status == 2 and treatments(analysis(f"{line} {offered}")) == long.a.tolist()


def test_calendar_months_with_their_last_days(analysis, long):
    first = pd.to_datetime({"year": 2021, "month": 7 + long.k, "day": 1})
    long.assign(t=first, end=first + pd.offsets.MonthEnd(0)).to_csv("d.csv", index=False)
    assert treatments(analysis(f"{LONG} --stop end --every '1 month'")) == long.a.tolist()


def test_rounded_years(analysis, long):
    table = long.assign(t=long.k / 12, end=(long.k + 1) / 12).round({"t": 2, "end": 2})
    table.to_csv("d.csv", index=False)
    found = analysis(f"{LONG} --stop end --every 0.083 --until 0.1666")
    assert treatments(found) == long.a.tolist()


@pytest.mark.parametrize(
    ("visits", "late", "after", "said"),
    [
        ("0,2190,4380", 5000, 7000, "began at 0, 2190 and 4380, the last ending at 6570"),
        ("2001-01-01,2007-01-01,2013-01-01", "2018-12-31", "2019-01-02", "given in days"),
    ],
)
def test_visit_times_reach_the_results_and_the_methods(analysis, long, visits, late, after, said):
    wide = widened(long, [1, 2, 3]).assign(died=lambda d: 1 * (d.index < 90))
    wide.assign(day=[late] * 80 + [after] * 120).to_csv("d.csv", index=False)
    line = "d.csv --treatment a{t} --covariates x{t} --event died --event-time day --outcome died"
    found = analysis(f"{line} --visit-times {visits} --at {visits.rpartition(',')[2]}")
    assert list(map(str, found.effect.times)) == visits.split(",")[-1:]
    text = methods_paragraph(found.report)
    assert said in text and "did not count 10 events" in text
