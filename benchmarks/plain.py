"""The baseline: the same analysis as one would first write it, with statsmodels and pandas."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.ndimage import gaussian_filter1d

from benchmarks.cohort import BASELINE, VARYING


def _weights(table: pd.DataFrame, times: int) -> pd.Series:
    x = sm.add_constant(pd.get_dummies(table[BASELINE], drop_first=True, dtype=float))
    w = pd.Series(1.0, table.index)
    for t in range(times):
        a, x = table[f"a_{t}"], x.join(table[[f"{name}_{t}" for name in VARYING]])
        p = sm.Logit(a, x).fit(disp=0).predict()
        w *= np.where(a == 1, a.mean() / p, (1 - a.mean()) / (1 - p))
        x = x.join(a)
    return w


def _ks_and_overlap(x: pd.Series, a: pd.Series, share: pd.Series) -> tuple[float, float]:
    gaps = share.where(a, -share).groupby(x).sum()
    if len(gaps) <= 10:
        return gaps.cumsum().abs().max(), gaps.abs().sum() / 2
    edges, densities = np.linspace(x.min() - x.std(), x.max() + x.std(), 1025), []
    for group in [a, ~a]:
        spread = min(x[group].std(), (x[group].quantile(0.75) - x[group].quantile(0.25)) / 1.34)
        width = 0.9 * spread * group.sum() ** -0.2 / (edges[1] - edges[0])
        densities.append(
            gaussian_filter1d(np.histogram(x[group], edges, weights=share[group])[0], width)
        )
    return gaps.cumsum().abs().max(), 1 - np.minimum(*densities).sum()


def _block(x: pd.DataFrame, a: pd.Series, w: pd.Series) -> dict[str, float]:
    share = w / w.groupby(a).transform("sum")
    gap = x.mul(share.where(a, -share), axis=0).sum().to_numpy()
    cov = sum(np.cov(x[group].T, aweights=w[group]) for group in [a, ~a]) / 2
    ks, ovl = np.sum([_ks_and_overlap(x[name], a, share) for name in x], axis=0)
    smd = (np.abs(gap) / np.sqrt(np.diag(cov))).sum()
    return {"mhb": gap @ np.linalg.pinv(cov, 1e-12) @ gap, "smd": smd, "ks": ks, "ovl": ovl}


def analyse(table: pd.DataFrame, times: int) -> pd.Series:
    """Marginal weights, then MHB, SMD, KS and overlap. Each metric's sum over all the checks."""
    weightings = [pd.Series(1.0, table.index), _weights(table, times)]
    blocks, rows = [pd.get_dummies(table[BASELINE], dtype=float)], []
    for t in range(times):
        blocks.append(table[[f"{name}_{t}" for name in VARYING]])
        rows += [_block(x, table[f"a_{t}"] == 1, w) for x in blocks for w in weightings]
    return pd.DataFrame(rows).sum()
