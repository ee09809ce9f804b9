"""The reference cohort with holes, as R's mice filled them in."""

from functools import cache

import numpy as np
import pandas as pd
from cohorts import REFERENCE

FOLDER = REFERENCE.parent / "imputed"


@cache
def _tables():
    wide = pd.read_csv(REFERENCE / "data.csv").set_index("id")
    tables = []
    for _, filled in pd.read_csv(FOLDER / "filled.csv", index_col="id").groupby(".imp"):
        table = wide.copy()
        table.loc[filled.index, ["age", "bp1", "y"]] = filled[["age", "bp1", "y"]]
        tables.append(table.reset_index().assign(site=lambda t: t.id % 12))
    return tables


def original():
    return _tables()[0].copy()


def completed(m=5):
    return [table.copy() for table in _tables()[1 : m + 1]]


def stacked(tables, column=".imp", start=1, row=None):
    parts = [t.assign(**{column: k}) for k, t in enumerate(tables, start)]
    if row is not None:
        parts = [t.assign(**{row: np.arange(1, len(t) + 1)}) for t in parts]
    return pd.concat(parts, ignore_index=True)
