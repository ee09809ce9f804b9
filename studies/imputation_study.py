"""How often are imputed analyses wrong? `python -m studies.imputation_study [verdict] [coverage]`

Every cohort is synthetic and has its own seed, and scikit-learn's IterativeImputer fills it in. The
tables are stored beside nbs/simulation/imputation.ipynb.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from threadpoolctl import threadpool_limits

import balance_nb as bn
from balance_nb.report.imputed import combined
from tools.project import NBS


def completed(data: pd.DataFrame, column: str, m: int, seed: int) -> list[pd.DataFrame]:
    """Only one column is imputed, so the draws are independent and need no burn-in."""
    known = data.drop(columns=column)
    lost = known.isna().T.drop_duplicates().T.add_prefix("no_").astype(float)
    model = known.fillna(0).join(lost.loc[:, lost.any()]).assign(**{column: data[column]})
    rng, tables = np.random.RandomState([seed, 1]), []
    for _ in range(m):
        imputer = IterativeImputer(
            sample_posterior=True, skip_complete=True, max_iter=1, random_state=rng
        )
        imputer.fit(model.sample(frac=1, replace=True, random_state=rng))
        tables.append(data.assign(**{column: imputer.transform(model)[:, -1]}))
    return tables


@dataclass(frozen=True)
class Design:
    people: int
    times: int
    replicates: int
    dropout: float = 0.0  # how much the imputed covariate drives it; with 0, nobody is lost
    formula: str | None = None
    censor_formula: str | None = None
    trial: bool = False  # treatment is a coin toss, and there are no weights


DESIGNS = {
    "right models, 3 times, dropout": Design(800, 3, 70, dropout=0.6),
    "right models, 6 times": Design(300, 6, 40),
    "treatment model omits it": Design(400, 3, 20, formula="x + lag(a)"),
    "dropout model omits it": Design(800, 3, 20, dropout=0.6, censor_formula="x + lag(a)"),
    "randomized trial, no weights": Design(300, 2, 150, trial=True),
}


def visits(design: Design, seed: int) -> pd.DataFrame:
    """A baseline confounder `v`, missing for about half, and a time-varying one, `x`."""
    rng, n = np.random.default_rng(seed), design.people
    v, x, followed = rng.normal(size=n), rng.normal(size=n), np.ones(n, bool)
    a: Any = np.zeros(n)
    columns: dict[str, Any] = {}
    for t in range(design.times):
        x = 0.7 * x + 0.7 * rng.normal(size=n) - 0.2 * a
        a = 1.0 * (rng.random(n) < (0.5 if design.trial else expit(a - 0.5 + 0.4 * x + 0.2 * v)))
        columns |= {f"x{t}": np.where(followed, x, np.nan), f"a{t}": np.where(followed, a, np.nan)}
        followed &= ~(bool(design.dropout) & (rng.random(n) < expit(-2.2 + design.dropout * v)))
    gaps = rng.random(n) < expit(0.7 * columns["x0"])
    return pd.DataFrame(columns).assign(v=np.where(gaps, np.nan, v))


def verdicts(design: Design, seed: int) -> Iterator[dict[str, Any]]:
    """Twenty imputations, judged singly, in four fives, and all together."""
    each = {name: [f"{name}{t}" for t in range(design.times)] for name in "ax"}
    tables = completed(visits(design, seed), "v", 20, seed)
    panels: Any = bn.Panel.from_wide(
        tables, treatment=each.pop("a"), covariates=each, baseline=["v"]
    )
    models: dict[str, Any] = {"formula": design.formula, "censor_formula": design.censor_formula}
    w = None if design.trial else bn.ipw(panels, kind="stabilized", lags=0, **models)
    whole: Any = bn.balance(panels, w)
    for m in [1, 5, 20]:
        for start in range(0, 20, m):
            own = whole.imputations[start : start + m]
            five = replace(panels, labels=[*range(m)])
            report = own[0] if m == 1 else whole if m == 20 else combined(five, own)
            yield {
                "seed": seed,
                "imputations": m,
                "imbalanced": report.verdict == "imbalanced",
                "by_further_checks": bool(report.further.alarms(report.plan.on_trial[0])),
                "thin": report.verdict == "too thin to tell",
                "imbalanced_in_any": any(r.verdict == "imbalanced" for r in own),
            }


def verdict_study() -> pd.DataFrame:
    parts = {}
    for k, (name, design) in enumerate(DESIGNS.items()):
        rows = [row for i in range(design.replicates) for row in verdicts(design, 1000 * k + i)]
        by_m = pd.DataFrame(rows).groupby(["imputations", "seed"]).mean().groupby("imputations")
        mcse = by_m.imbalanced.sem()
        parts[name] = by_m.mean().assign(mcse=mcse, people=design.people, cohorts=design.replicates)
        print(name, parts[name].round(3).to_string(), flush=True)
    return pd.concat(parts, names=["design"])


def cohort(n: int, seed: int) -> pd.DataFrame:
    """Each of two treatments lowers y by 1. `gap` marks whose second blood pressure is missing."""
    rng = np.random.default_rng(seed)
    bp0 = rng.normal(size=n)
    a0 = 1 * (rng.random(n) < expit(0.5 * bp0))
    bp1 = 0.6 * bp0 - 0.5 * a0 + 0.8 * rng.normal(size=n)
    a1 = 1 * (rng.random(n) < expit(0.7 * bp1 + 0.5 * a0))
    y = 0.5 * bp0 + bp1 - 0.5 * a0 - a1 + rng.normal(size=n)
    gap = rng.random(n) < expit(0.6 * (y + 1) * (2 * a1 - 1) - 0.4)
    return pd.DataFrame({"bp0": bp0, "a0": a0, "bp1": bp1, "a1": a1, "y": y, "gap": gap})


TRUTH = {"effect": -1.0, "risk ratio": 2 * float(ndtr(-2 / (1.1**2 + 0.8**2 + 1) ** 0.5))}


def estimates(seed: int) -> Iterator[dict[str, Any]]:
    """The effect of one treatment, and the risk ratio of y > 0 for always against never."""
    gap = (data := cohort(1000, seed)).pop("gap")
    tables = completed(data.assign(bp1=data.bp1.mask(gap)), "bp1", 10, seed)
    given = {"nothing missing": data, "complete cases": data[~gap], "one imputation": tables[0]}
    for name, table in (given | {"ten imputations": tables}).items():
        panel = bn.Panel.from_wide(table, treatment=["a0", "a1"], covariates={"bp": ["bp0", "bp1"]})
        w = bn.ipw(panel, kind="stabilized")
        found = {
            ("effect", errors): bn.msm("y ~ cumulative", panel, w, errors=errors).summary().iloc[-1]
            for errors in ["robust", "adjusted"]
        }
        risks = bn.msm("I(y > 0) ~ a0 * a1", panel, w, family="binomial", errors="adjusted")
        found["risk ratio", "adjusted"] = risks.contrast().iloc[1]
        for (target, errors), row in found.items():
            about = {"target": target, "errors": errors, "analysis": name, "se": row.se}
            covered = row.lower <= TRUTH[target] <= row.upper
            yield about | {"error": row.estimate - TRUTH[target], "covered": covered}


def coverage_study(replicates: int = 300) -> pd.DataFrame:
    rows = pd.DataFrame([row for seed in range(replicates) for row in estimates(seed)])
    found = rows.groupby(["target", "errors", "analysis"], sort=False).agg(
        bias=("error", "mean"),
        spread=("error", "std"),
        mean_se=("se", "mean"),
        coverage=("covered", "mean"),
        mcse=("covered", "sem"),
        cohorts=("covered", "size"),
    )
    return found.sort_index(level=[0, 1], sort_remaining=False)


def main() -> None:
    studies: dict[str, Any] = {"verdict": verdict_study, "coverage": coverage_study}
    for name in sys.argv[1:] or studies:
        start = time.process_time()
        with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
            table = studies[name]().round(4)
        print(table.to_string(), f"{time.process_time() - start:.0f} CPU seconds", flush=True)
        table.to_csv(NBS / "simulation" / f"imputation_{name}.csv")


if __name__ == "__main__":
    main()
