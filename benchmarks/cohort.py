"""The synthetic benchmark cohort: 19 baseline columns once encoded, 7 time-varying covariates."""

import numpy as np
import pandas as pd
from scipy.special import expit

BASELINE = ["age", "sex", "region", "score", "visits"]
VARYING = [f"x{j}" for j in range(7)]  # two continuous, then five binary


def cohort(people: int, times: int = 12, seed: int = 0) -> pd.DataFrame:
    """Wide data in which covariates drive treatment and treatment lowers the next covariates."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"age": rng.normal(72, 6, people), "sex": rng.integers(2, size=people)})
    table["region"] = np.char.mod("r%02d", np.arange(16))[rng.integers(16, size=people)]
    table["score"], table["visits"] = rng.normal(size=people), rng.poisson(4, people)
    fixed = 0.01 * (table["age"].to_numpy() - 72) - 0.3
    state, a = rng.normal(size=(people, 7)), np.zeros(people)
    columns: dict[str, np.ndarray] = {}
    for t in range(times):
        state = 0.7 * (state + rng.normal(size=state.shape)) - 0.1 * a[:, None]
        x = np.where(np.arange(7) < 2, state, state > 0.5)
        a = (rng.random(people) < expit(fixed + 0.15 * x.sum(axis=1) + 0.5 * a)).astype(float)
        columns |= {f"{name}_{t}": v for name, v in zip([*VARYING, "a"], [*x.T, a], strict=True)}
    return pd.concat([table, pd.DataFrame(columns)], axis=1)
