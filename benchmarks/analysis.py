"""Time and peak memory of a whole analysis, each job in a new process."""

import contextlib
import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import balance_nb as bn
from benchmarks.cohort import BASELINE, VARYING, cohort


@dataclass(frozen=True)
class Job:
    name: str
    people: int
    metrics: tuple[str, ...]
    limit: float = np.nan  # seconds
    aim: float = np.nan
    times: int = 12
    options: dict[str, Any] = field(default_factory=dict)
    repeats: int = 3
    plain: bool = False


IN_R = 166  # seconds that WeightIt 2.0.0 and cobalt 5.0.0 took for the first job, without MHB
TWO, FOUR = ("mhb", "smd"), ("mhb", "smd", "ks", "ovl")
JOBS = [
    Job("32,690 people, four metrics", 32_690, FOUR, IN_R / 120, IN_R / 300, repeats=9),
    Job("the same with statsmodels and pandas loops", 32_690, FOUR, repeats=1, plain=True),
    Job("32,690 people, all eight metrics", 32_690, ("all",), 5, 2.5),
    Job(
        "50,000 people, 60 times, MHB and SMD",
        50_000,
        TWO,
        20,
        8,
        60,
        {"kind": "stabilized", "lags": 1},
    ),
]


def panel_of(table: pd.DataFrame, times: int) -> bn.Panel:
    columns = {name: [f"{name}_{t}" for t in range(times)] for name in [*VARYING, "a"]}
    return bn.Panel.from_wide(
        table, treatment=columns.pop("a"), covariates=columns, baseline=BASELINE
    )


def _analyse(job: Job, table: pd.DataFrame) -> dict[str, Any]:
    start = time.perf_counter()
    if job.plain:
        from benchmarks.plain import analyse

        return {"sums": analyse(table, job.times), "seconds": time.perf_counter() - start}
    panel, marks = panel_of(table, job.times), [start]
    marks.append(time.perf_counter())
    w = bn.ipw(panel, **job.options)
    marks.append(time.perf_counter())
    report = bn.balance(panel, w, metrics=job.metrics)
    repr(report)
    sums = report.table.groupby("metric").value.sum()
    marks.append(time.perf_counter())
    steps = dict(zip(["panel", "weights", "report"], np.diff(marks), strict=True))
    return {"sums": sums, "seconds": marks[-1] - start, **steps}


def megabytes(entry: str) -> float:
    """An entry of this process's memory status. Only Linux keeps a peak that can be reset."""
    with contextlib.suppress(OSError):
        status = dict(
            line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines()
        )
        return int(status[entry].split()[0]) * 1024 / 1e6
    return np.nan


def _measure(job: Job) -> dict[str, Any]:
    warnings.simplefilter("ignore", bn.BalanceWarning)
    _analyse(Job("imports", 500, job.metrics, times=2, plain=job.plain), cohort(500, 2))
    table = cohort(job.people, job.times)
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    before, runs = megabytes("VmRSS"), [_analyse(job, table)]
    memory = {
        "input_mb": table.memory_usage(deep=True).sum() / 1e6,
        "extra_mb": megabytes("VmHWM") - before,
    }
    runs += [_analyse(job, table) for _ in range(job.repeats - 1)]
    median = sorted(runs, key=lambda run: run["seconds"])[len(runs) // 2]
    return {"job": job.name, "limit": job.limit, "aim": job.aim, **median, **memory}


def measure() -> pd.DataFrame:
    rows = []
    for job in JOBS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append(pool.submit(_measure, job).result())
    ours, plain = rows[0]["sums"], rows[1]["sums"]  # the baseline must have done the same work
    np.testing.assert_allclose(ours.drop("ovl"), plain[ours.index].drop("ovl"), rtol=1e-6)
    np.testing.assert_allclose(ours["ovl"], plain["ovl"], rtol=1e-2)
    return pd.DataFrame(rows).drop(columns="sums")
