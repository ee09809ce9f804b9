"""How often the checks on outcomes err: `python -m studies.outcome_checks` (synthetic data)."""

import itertools
import warnings

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import balance_nb as bn
from balance_nb.effects.guards.misread import lost_with_outcome
from balance_nb.errors import coded


def leavers(rng: Generator, n: int, dropout: float, hazard: float, register: bool) -> bn.Panel:
    """Four visits. Deaths end the rows, unless they come later and are known from a `register`."""
    x, here, died, rows = rng.normal(size=n), np.ones(n, bool), np.zeros(n, bool), []
    for t in range(4):
        x = 0.7 * x + 0.7 * rng.normal(size=n)
        a = 1 * (rng.random(n) < expit(0.5 * x))
        rows.append(pd.DataFrame({"id": range(n), "t": t, "x": x, "a": a})[here])
        dies = rng.random(n) < hazard * 2 * expit(0.8 * x - 0.3 * a)
        died |= dies if register else dies & here
        here &= ~(rng.random(n) < dropout * 2 * expit(0.8 * x)) & (register | ~dies)
    long = pd.concat(rows)
    long = long.assign(died=1 * died[long.id])
    return bn.Panel.from_long(long, id="id", time="t", treatment="a", covariates=["x"])


def deaths_as_dropout(replicates: int = 200) -> pd.DataFrame:
    """The share of cohorts that get the warning, and that get it or the note."""
    rng, rows = np.random.default_rng(0), []
    designs = [(True, 0.05), (True, 0.2), (False, 0.0), (False, 0.05), (False, 0.2)]
    for (register, dropout), hazard, n in itertools.product(designs, [0.02, 0.1], [300, 3000]):
        panels = (leavers(rng, n, dropout, hazard, register) for _ in range(replicates))
        notes = [lost_with_outcome("died", panel) for panel in panels]
        warned = np.mean([bool(coded(own, "outcome misread")) for own in notes])
        rows.append([register, dropout, hazard, n, warned, np.mean([bool(own) for own in notes])])
    return pd.DataFrame(rows, columns=["register", "dropout", "hazard", "n", "warned", "noted"])


def few_followers(replicates: int = 400) -> pd.DataFrame:
    """How often 95% intervals hold a small arm's risk, and its difference from a large arm's."""
    rng, rows = np.random.default_rng(0), []
    for size, risk in itertools.product([5, 20, 80], [0.02, 0.1, 0.3]):
        found: list[list[bool]] = []
        while len(found) < replicates:
            x, a = rng.normal(size=500), 1 * (np.arange(500) < size)
            wait, end = rng.exponential(-1 / np.log1p(-risk), 500), rng.uniform(0.5, 4, 500)
            people = pd.DataFrame({"a": a, "years": np.minimum(wait, end), "died": wait < end})
            if people.years[:size].max() < 1:
                continue
            panel = bn.Panel.from_wide(people, treatment=["a"])
            curves = bn.survival_curves(panel, np.exp(0.5 * x), duration="years", event="died")
            table = curves.contrast(at=1).loc[["always", "difference"]]
            holds = (table.lower <= [risk, 0]) & ([risk, 0] <= table.upper)
            found.append([table.estimate["always"] == 0, *holds])
        none, own, gap = np.array(found).T
        among = [own[none].mean(), gap[none].mean()] if none.any() else [np.nan, np.nan]
        rows.append([size, risk, none.mean(), own.mean(), gap.mean(), *among])
    names = ["followers", "true risk", "no event", "risk", "difference"]
    return pd.DataFrame(rows, columns=[*names, "risk if none", "difference if none"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", bn.BalanceWarning)
    print(deaths_as_dropout().round(3).to_string(), few_followers().round(3).to_string(), sep="\n")
