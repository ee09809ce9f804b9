"""Recompute the cells that miss the paper's tables, each with its suspected cause put in.

`python -m studies.paper_misses` uses the cohorts of the stored study and writes
nbs/simulation/misses.csv. It needs R with the package spatstat.geom.
"""

import shutil
import subprocess
import sys
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import balance_nb as bn
from balance_nb.regression.logistic import fit_logistic
from balance_nb.simulation.generator import draw
from balance_nb.simulation.scenarios import COVARIATES
from balance_nb.simulation.weightings import weigh
from balance_nb.support.arrays import Floats
from balance_nb.weights.diagnostics import truncated
from tools.project import NBS

CELL = ["scenario", "scheme", "metric", "treatment_time", "covariate_time"]
BATCH = 100  # cohorts handed to R at once
Cell = Mapping[Hashable, Any]
Arrays = tuple[Floats, Any, Floats]  # covariates (n, p), treatment, weights


def arrays(cell: Cell, replicate: int, letters: str | None = None) -> Arrays:
    """Give what the study compares in one cell of one replicate."""
    s = bn.simulation.scenario(cell["scenario"])
    weighted = weigh(draw(s, 0, replicate), s.modelled)
    x = weighted.cohort.block(cell["covariate_time"], letters or s.checked)
    return x.T, weighted.cohort.a[cell["treatment_time"]], weighted.weights[cell["scheme"]]


def overlap_in_r(cell: Cell, replicates: range) -> Floats:
    tables = (np.c_[a, w, x] for x, a, w in (arrays(cell, r) for r in replicates))
    numbers = b"".join(np.r_[table.shape, table.T.ravel()].tobytes() for table in tables)
    command = ["Rscript", str(Path(__file__).with_name("overlap.R"))]
    done = subprocess.run(command, input=numbers, stdout=subprocess.PIPE, check=True)
    return np.array(done.stdout.split(), float).reshape(len(replicates), -1)


def cs_on_all_ten(cell: Cell, replicates: range) -> Floats:
    each = (arrays(cell, r, COVARIATES) for r in replicates)
    return np.array([[bn.metrics.cs(x, a, w, convention="published")] for x, a, w in each])


def d_capped_among_everyone(cell: Cell, replicates: range) -> Floats:
    s, rows = bn.simulation.scenario(cell["scenario"]), []
    for replicate in replicates:
        everyone = draw(s, 0, replicate)
        a = everyone.a[0]
        p = fit_logistic(everyone.block(0, s.modelled), a).probabilities[1]
        w0 = np.where(a, a.mean() / p, (1 - a.mean()) / (1 - p))
        x, seen, w1 = arrays({**cell, "scheme": "W1"}, replicate)
        capped = truncated(w0, (0, 0.9))[everyone.stays]
        rows.append(bn.metrics.d(x, seen, capped * w1))
    return np.array(rows)


RECOMPUTE = {"ovl": overlap_in_r, "cs": cs_on_all_ten, "d": d_capped_among_everyone}


def row(cell: Cell, replicates: int = 1000) -> dict[Hashable, Any]:
    """Average over covariates and replicates. `left_out` is the share of replicates with a NaN."""
    batches = [range(replicates)[i : i + BATCH] for i in range(0, replicates, BATCH)]
    values = np.concatenate([RECOMPUTE[cell["metric"]](cell, batch) for batch in batches])
    means = np.nanmean(values, axis=1)
    se, left_out = means.std(ddof=1) / np.sqrt(replicates), np.isnan(values).any(axis=1).mean()
    return {**cell, "recomputed": means.mean(), "recomputed_se": se, "left_out": left_out}


def main() -> None:
    if not shutil.which("Rscript"):
        sys.exit("This needs R and its package spatstat.geom, but Rscript is not on the PATH.")
    missed = bn.simulation.compare(bn.simulation.full_study()).query("not agrees")
    rows = Parallel(-1, verbose=10)(map(delayed(row), missed[CELL].to_dict("records")))
    pd.DataFrame(rows).to_csv(NBS / "simulation" / "misses.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    main()
