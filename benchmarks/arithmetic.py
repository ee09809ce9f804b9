"""A million people's analysis as a multiple of the least arithmetic that a plain fit needs."""

import time
import warnings

import numpy as np
import pandas as pd

import balance_nb as bn
from benchmarks.analysis import panel_of
from benchmarks.cohort import BASELINE, VARYING, cohort

PEOPLE, TIMES = 1_000_000, 12


def one_pass(table: pd.DataFrame) -> float:
    """Seconds to form X'X once for each treatment model, from matrices that are ready."""
    fixed = pd.get_dummies(table[BASELINE], drop_first=True, dtype=float).assign(intercept=1.0)
    names, seconds = list[str](), 0.0
    for t in range(TIMES):
        names += [f"{name}_{t}" for name in VARYING]
        x = np.ascontiguousarray(np.hstack([fixed, table[names]]))
        start = time.perf_counter()
        x.T @ x
        seconds += time.perf_counter() - start
        names.append(f"a_{t}")
    return seconds


def analysis(table: pd.DataFrame) -> float:
    start = time.perf_counter()
    panel = panel_of(table, TIMES)
    repr(bn.balance(panel, bn.ipw(panel)))
    return time.perf_counter() - start


def measure() -> pd.DataFrame:
    warnings.simplefilter("ignore", bn.BalanceWarning)
    analysis(cohort(500))  # imports
    table = cohort(PEOPLE)
    passes, seconds = np.min([(one_pass(table), analysis(table)) for _ in range(3)], axis=0)
    row = {"job": "1,000,000 people", "analysis": seconds, "one_pass": passes}
    return pd.DataFrame([row | {"multiple": seconds / passes, "limit": 6, "aim": 4}])
