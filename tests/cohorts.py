"""The reference cohort in both shapes, and a synthetic cohort with a known treatment model."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import balance_nb as bn

REFERENCE = Path(__file__).parent / "reference" / "cohort"
VARYING = ["bp", "crp", "diabetes"]


def wide_panel(wide, **options):
    roles = {
        "id": "id",
        "treatment": ["a0", "a1", "a2"],
        "covariates": {name: [f"{name}{t}" for t in range(3)] for name in VARYING},
        "baseline": ["age", "region"],
        "censor": [None, "c1", "c2"],
    }
    return bn.Panel.from_wide(wide, **roles | options)


def long_form(wide):
    """Shuffled rows. Those who are lost have a last row with the flag and no treatment."""
    long = pd.wide_to_long(wide.assign(c0=0), [*VARYING, "a", "c"], "id", "time").reset_index()
    long = long[long.a.notna() | (long.c == 1)].sort_values(["id", "time"])
    long = long[long.groupby("id").c.cumsum() <= 1]
    return long.sample(frac=1, random_state=0).reset_index(drop=True)


def long_panel(long, **options):
    roles = {"id": "id", "time": "time", "treatment": "a", "censor": "c"}
    roles |= {"covariates": VARYING, "baseline": ["age", "region"]}
    return bn.Panel.from_long(long, **roles | options)


def results(panel, **options):
    """Total weights and balance values, to compare two ways of giving the same cohort."""
    w = bn.ipw(panel, **options)
    return np.r_[w.total.to_numpy(), bn.balance(panel, w).table.value.to_numpy()]


def synthetic(n=3000, times=4, covariates=2, persistence=0.5, seed=0):
    """Long data in which x0 confounds, and treatment lowers the next covariates."""
    rng = np.random.default_rng(seed)
    x, a, v, rows = rng.normal(size=(n, covariates)), np.zeros(n), rng.normal(size=n), []
    for t in range(times):
        x = 0.7 * x + 0.7 * rng.normal(size=x.shape) - 0.2 * a[:, None]
        a = 1 * (rng.random(n) < expit(persistence * (a - 0.5) + 0.4 * x[:, 0] + 0.2 * v))
        rows.append(pd.DataFrame(x).add_prefix("x").assign(id=range(n), time=t, a=a, v=v))
    return pd.concat(rows, ignore_index=True)


def synthetic_panel(long, **options):
    roles = {"id": "id", "time": "time", "treatment": "a", "baseline": ["v"]}
    roles["covariates"] = [name for name in long if name.startswith("x")]
    return bn.Panel.from_long(long, **roles | options)
