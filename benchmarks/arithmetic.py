"""How near the weight fit comes to the machine's matrix-product speed."""

import time
import timeit
import warnings
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import balance_nb as bn
from balance_nb.regression import aliasing, logistic
from balance_nb.support import arrays
from benchmarks.analysis import panel_of
from benchmarks.cohort import cohort


def count_operations(panel: bn.Panel) -> float:
    """Count the floating-point operations in the fit's matrix products."""
    counts, gram = [], arrays.gram

    def symmetric(z: Any, w: Any) -> Any:
        counts.append(z.size * (len(z) + 1))  # half of a full product
        return gram(z, w)

    def general(product: Any) -> Any:
        return lambda r, z: counts.append(2 * len(r) * z.size) or product(r, z)

    products = {name: general(getattr(arrays, name)) for name in ["across", "along"]}
    in_fit = mock.patch.multiple(logistic, gram=symmetric, **products)
    with mock.patch.object(aliasing, "gram", symmetric), in_fit:
        bn.ipw(panel)
    return float(sum(counts))


def measure() -> pd.DataFrame:
    square = np.random.default_rng(0).normal(size=(2000, 2000))
    peak = 2 * 2000**3 / min(timeit.repeat(lambda: square @ square.T.copy(), number=1, repeat=5))
    time.sleep(1)  # BLAS's idle threads spin for a moment
    panel = panel_of(cohort(32_690), 12)
    with warnings.catch_warnings(action="ignore", category=bn.BalanceWarning):
        operations = count_operations(panel)
        seconds = np.median(timeit.repeat(lambda: bn.ipw(panel), number=1, repeat=5))
    jobs = ["2,000 × 2,000 matrix product", "weight fit, 32,690 people"]
    return pd.DataFrame({"job": jobs, "gflops": [peak / 1e9, operations / seconds / 1e9]})
