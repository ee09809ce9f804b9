"""How often do the 95% intervals hold the truth? `python -m tools.interval_coverage [study ...]`

Every cohort is synthetic and has its own seed. The rows of the named studies, or of all, are
replaced in the table beside nbs/simulation/coverage.ipynb.
"""

import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import expit, log_ndtr, ndtr
from threadpoolctl import threadpool_limits

import balance_nb as bn
from tools.project import NBS

TABLE = NBS / "simulation" / "coverage.csv"
EFFECT = -0.3
STATIN_TERMS = (
    "I(prescriptions**2) + I(hospital_days**2) + aspirin:prescriptions + lag(statin):prescriptions"
)
Result = tuple[str, float, pd.Series]  # the analysis, the truth, and estimate, se, lower, upper


def three_visits(seed: int, n: int) -> pd.DataFrame:
    """A hidden frailty drives `x` and the outcomes; treatment follows `x` and lowers it."""
    rng = np.random.default_rng(seed)
    frailty, a, treated, hazard, rows = rng.normal(size=n), *np.zeros((3, n)), []
    risk = 0.6 * frailty + 0.8 * rng.normal(size=n)  # standard normal
    clock = -log_ndtr(risk)  # standard exponential, and short for the frail
    for t in range(3):
        x = 0.7 * frailty + 0.7 * rng.normal(size=n) - 0.3 * a
        a = (rng.random(n) < expit(0.5 * x + a - 0.5)).astype(float)
        alive, treated = hazard < clock, treated + a
        hazard += 0.1 * np.exp(EFFECT * a)
        row = {"id": np.arange(n), "t": t, "x": x, "a": a, "alive": alive, "ended": hazard >= clock}
        rows.append(pd.DataFrame(row))
    years = clock / (0.1 * np.exp(EFFECT * treated))
    outcomes = {"y": risk + EFFECT * treated, "ill": ndtr(-risk) < expit(EFFECT * treated)}
    outcomes |= {"years": years.clip(max=6), "died": years < 6}
    return pd.concat(rows, ignore_index=True).join(pd.DataFrame(outcomes), on="id")


def _weighted(visits: pd.DataFrame, event: str | None = None) -> tuple[bn.Panel, bn.Weights]:
    panel = bn.Panel.from_long(
        visits, id="id", time="t", treatment="a", covariates=["x"], event=event
    )
    return panel, bn.ipw(panel, kind="stabilized", lags=0)


def _slope(fit: bn.MSMFit) -> pd.Series:
    limits = fit.conf_int().iloc[-1]
    return pd.Series({"estimate": fit.params.iloc[-1], "se": fit.bse.iloc[-1], **limits.to_dict()})


def robust(seed: int) -> Iterator[Result]:
    panel, w = _weighted(visits := three_visits(seed, 1000))
    yield "mean difference", EFFECT, _slope(bn.msm("y ~ cumulative", panel, w))
    yield "log odds ratio", EFFECT, _slope(bn.msm("ill ~ cumulative", panel, w, family="binomial"))
    cox = bn.msm_cox("cumulative", panel, w, duration="years", event="died")
    yield "log hazard ratio", EFFECT, _slope(cox)
    gap = np.exp(-0.5) - np.exp(-0.5 * np.exp(3 * EFFECT))
    yield "five-year risk difference", gap, cox.contrast(at=5).iloc[0]
    start_stop = bn.msm_cox("a", *_weighted(visits[visits.alive], "ended"))
    yield "log hazard ratio, start-stop", EFFECT, _slope(start_stop)


def bootstrap(seed: int) -> Iterator[Result]:
    fit = bn.msm("y ~ cumulative", *_weighted(three_visits(seed, 300)))
    yield "mean difference, robust", EFFECT, _slope(fit)
    yield "mean difference, 100 resamples", EFFECT, _slope(fit.bootstrap(100, seed=seed, n_jobs=1))


def statins(seed: int) -> Iterator[Result]:
    panel = bn.datasets.statin_panel(8000, seed)
    loss = "prescriptions + hospital_days + diabetes + age + lag(statin)"
    w = bn.ipw(panel, kind="stabilized", lags=0, terms=STATIN_TERMS, censor_formula=loss)
    for name, weights in {"weighted": w, "truncated": w.truncate(0.99), "crude": None}.items():
        fit = bn.msm_cox("cumulative", panel, weights, duration="followup", event="event")
        yield f"log hazard ratio, {name}", np.log(0.97), _slope(fit)


STUDIES = {"robust": (robust, 1000), "bootstrap": (bootstrap, 100), "statins": (statins, 80)}


def run(study: str) -> pd.DataFrame:
    """One row for each analysis, with Monte Carlo standard errors."""
    (analyse, replicates), start = STUDIES[study], time.process_time()
    results = [result for seed in range(replicates) for result in analyse(seed)]
    found = pd.DataFrame([{"analysis": a, "truth": t, **r.to_dict()} for a, t, r in results])
    found["error"] = found.estimate - found.truth
    found["covered"] = (found.lower <= found.truth) & (found.truth <= found.upper)
    table = found.groupby("analysis", sort=False).agg(
        replicates=("error", "size"),
        bias=("error", "mean"),
        spread=("error", "std"),
        mean_se=("se", "mean"),
        coverage=("covered", "mean"),
    )
    table["bias_mcse"] = table.spread / replicates**0.5
    table["coverage_mcse"] = (table.coverage * (1 - table.coverage) / replicates) ** 0.5
    table["study_cpu_seconds"] = round(time.process_time() - start)
    return table.reset_index().assign(study=study).set_index("study").round(4)


def main() -> None:
    for study in sys.argv[1:] or STUDIES:
        with (
            threadpool_limits(1),
            warnings.catch_warnings(action="ignore", category=bn.BalanceWarning),
        ):
            table = run(study)
        print(table.to_string(), flush=True)
        if TABLE.exists():
            others = pd.read_csv(TABLE, index_col="study").drop(index=study, errors="ignore")
            table = pd.concat([others, table]).sort_index(kind="stable")
        table.to_csv(TABLE)


if __name__ == "__main__":
    main()
