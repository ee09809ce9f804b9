"""How the robust Cox fit grows: ten times the rows should take at most 15 times as long."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import balance_nb as bn

ROWS = (10_000, 100_000, 1_000_000)


def after_exposure(rows: int, *, tied: bool) -> Callable[[], bn.MSMFit]:
    """A row for each person, with times in whole days or all distinct."""
    rng = np.random.default_rng(0)
    people = pd.DataFrame(rng.integers(2, size=(rows, 2)), columns=["a0", "a1"])
    people["age"] = rng.normal(size=rows)
    days = rng.exponential(3000 * np.exp(0.2 * people.a0 - 0.3 * people.age))
    end = rng.uniform(1, 2000, rows)
    people["days"], people["died"] = np.minimum(days, end).round(0 if tied else 9), days < end
    panel = bn.Panel.from_wide(people, treatment=["a0", "a1"], baseline=["age"])
    w = rng.lognormal(0, 0.5, rows)
    return partial(bn.msm_cox, "cumulative + age", panel, w, duration="days", event="died")


def start_stop(rows: int) -> Callable[[], bn.MSMFit]:
    """People are followed for up to 20 periods, until the table has `rows` rows."""
    rng = np.random.default_rng(0)
    until = rng.geometric(0.02, rows // 10)
    person = np.repeat(np.arange(len(until)), until.clip(max=20))[:rows]
    table = pd.DataFrame({"id": person, "age": rng.normal(size=len(until))[person]})
    table["t"], table["a"] = table.groupby("id").cumcount(), rng.integers(2, size=rows)
    table["died"], table["w"] = table.t + 1 == until[person], rng.lognormal(0, 0.5, rows)
    panel = bn.Panel.from_long(
        table, id="id", time="t", treatment="a", baseline=["age"], event="died"
    )
    return partial(bn.msm_cox, "a + age", panel, "w")


DESIGNS: dict[str, Callable[[int], Callable[[], bn.MSMFit]]] = {
    "after exposure, tied times": partial(after_exposure, tied=True),
    "after exposure, distinct times": partial(after_exposure, tied=False),
    "start-stop": start_stop,
}


def _cpu_seconds(fit: Callable[[], bn.MSMFit]) -> float:
    start = time.process_time()
    assert (fit().bse > 0).all()
    return time.process_time() - start


def measure() -> pd.DataFrame:
    """The best of three CPU times for each design and size, and its growth from the last size."""
    found = []
    with threadpool_limits(1):
        for name, design in DESIGNS.items():
            for rows in ROWS:
                fit = design(rows)
                seconds = min(_cpu_seconds(fit) for _ in range(3))
                found.append({"job": name, "rows": rows, "seconds": seconds})
    table = pd.DataFrame(found)
    table["growth"] = table.seconds / table.groupby("job").seconds.shift()
    return table.assign(growth_limit=15)
