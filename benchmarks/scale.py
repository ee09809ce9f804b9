"""From a Parquet file to a report at the scale of a national registry. Needs 15 GB of memory."""

import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import balance_nb as bn
from benchmarks.analysis import megabytes, panel_of
from benchmarks.cohort import BASELINE, VARYING, cohort

SIZES = [1_000_000, 5_000_000]
TIMES, PART = 12, 250_000


def _long(wide: pd.DataFrame, first: int) -> pd.DataFrame:
    table = wide[BASELINE].take(np.repeat(np.arange(len(wide)), TIMES))
    table["id"], table["time"] = table.index + first, np.tile(np.arange(TIMES), len(wide))
    for name in [*VARYING, "a"]:
        table[name] = wide[[f"{name}_{t}" for t in range(TIMES)]].to_numpy().ravel()
    return table


def write(path: Path, people: int, shape: str) -> None:
    """Save the cohort, a part at a time."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    writer = None
    for first in range(0, people, PART):
        part = cohort(min(PART, people - first), TIMES, seed=first)
        rows = pa.Table.from_pandas(part if shape == "wide" else _long(part, first), None, False)
        writer = writer or pq.ParquetWriter(path, rows.schema)
        writer.write_table(rows)
    if writer:
        writer.close()


def analyse(path: Path, shape: str) -> dict[str, Any]:
    """Seconds in each step and the process's peak, while the table stays in memory throughout."""
    warnings.simplefilter("ignore", bn.BalanceWarning)
    marks = [time.perf_counter()]
    table = bn.read_table(path)
    marks.append(time.perf_counter())
    if shape == "wide":
        panel = panel_of(table, TIMES)
    else:
        roles = {"covariates": VARYING, "baseline": BASELINE}
        panel = bn.Panel.from_long(table, id="id", time="time", treatment="a", **roles)
    marks.append(time.perf_counter())
    w = bn.ipw(panel)
    marks.append(time.perf_counter())
    repr(bn.balance(panel, w))
    marks.append(time.perf_counter())
    steps = dict(zip(["reading", "panel", "weights", "report"], np.diff(marks), strict=True))
    sizes = {"doubles_mb": 8 * table.size / 1e6, "peak_mb": megabytes("VmHWM")}
    return {"seconds": marks[-1] - marks[0], **steps, **sizes}


def measure() -> pd.DataFrame:
    rows = []
    for shape in ["wide", "long"]:
        for people in SIZES:
            spawn = multiprocessing.get_context("spawn")
            with TemporaryDirectory() as folder:
                write(path := Path(folder, "cohort.parquet"), people, shape)
                with ProcessPoolExecutor(1, spawn) as pool:
                    found = pool.submit(analyse, path, shape).result()
            rows.append({"job": f"{people:,} people, {shape}", **found})
    return pd.DataFrame(rows)
