"""How often do the 95% intervals hold the truth? `python -m studies.interval_coverage [study ...]`

Every cohort is synthetic and has its own seed. The rows of the named studies, or of all, are
replaced in the table beside nbs/simulation/coverage.ipynb.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit, log_ndtr, ndtr
from threadpoolctl import threadpool_limits

import balance_nb as bn
from tools.project import NBS

TABLE = NBS / "simulation" / "coverage.csv"
EFFECT = -0.3
STATIN_TERMS = (
    "I(prescriptions**2) + I(hospital_days**2) + aspirin:prescriptions + lag(statin):prescriptions"
)
KINDS = ["robust", "adjusted", "small-sample"]
Result = tuple[str, str, float, dict[str, float]]  # analysis, errors, truth, and what was found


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


def sites(seed: int, count: int) -> bn.Panel:
    """1,000 people in sites that differ, independently, in treatment and in outcome."""
    rng = np.random.default_rng([seed, count])
    site, x = rng.integers(count, size=1000), rng.normal(size=1000)
    a = 1 * (rng.random(1000) < expit(0.5 * x + rng.normal(size=count)[site]))
    y = EFFECT * a + x + rng.normal(size=count)[site] + rng.normal(size=1000)
    people = pd.DataFrame({"site": site, "x": x, "a": a, "y": y})
    return bn.Panel.from_wide(people, treatment=["a"], baseline=["x"])


def _slope(fit: bn.MSMFit) -> dict[str, float]:
    advised = any('errors="small-sample", and report' in note for note in fit.notes)
    found = {"estimate": fit.params.iloc[-1], "se": fit.bse.iloc[-1], "advised": float(advised)}
    return found | dict(fit.conf_int().iloc[-1])


def visits(seed: int) -> Iterator[Result]:
    panel, w = _weighted(table := three_visits(seed, 1000))
    start_stop = _weighted(table[table.alive], "ended")
    gap = np.exp(-0.5) - np.exp(-0.5 * np.exp(3 * EFFECT))
    for errors in KINDS:
        fit = bn.msm("y ~ cumulative", panel, w, errors=errors)
        yield "mean difference", errors, EFFECT, _slope(fit)
        fit = bn.msm("ill ~ cumulative", panel, w, family="binomial", errors=errors)
        yield "log odds ratio", errors, EFFECT, _slope(fit)
        fit = bn.msm_cox("cumulative", panel, w, duration="years", event="died", errors=errors)
        yield "log hazard ratio", errors, EFFECT, _slope(fit)
        yield "five-year risk difference", errors, gap, dict(fit.contrast(at=5).iloc[0])
        fit = bn.msm_cox("a", *start_stop, errors=errors)
        yield "log hazard ratio, start-stop", errors, EFFECT, _slope(fit)


def bootstrap(seed: int) -> Iterator[Result]:
    panel, w = _weighted(three_visits(seed, 300))
    fits = {errors: bn.msm("y ~ cumulative", panel, w, errors=errors) for errors in KINDS}
    fits["bootstrap"] = fits["robust"].bootstrap(100, seed=seed, n_jobs=1)
    for errors, fit in fits.items():
        yield "mean difference", errors, EFFECT, _slope(fit)


def clusters(seed: int) -> Iterator[Result]:
    for count in [40, 10]:
        w, name = bn.ipw(panel := sites(seed, count)), f"{count} sites"
        yield name, "robust, by person", EFFECT, _slope(bn.msm("y ~ a", panel, w))
        for errors in KINDS:
            fit = bn.msm("y ~ a", panel, w, errors=errors, cluster="site")
            yield name, errors, EFFECT, _slope(fit)


def statins(seed: int) -> Iterator[Result]:
    panel = bn.datasets.statin_panel(8000, seed)
    loss = "prescriptions + hospital_days + diabetes + age + lag(statin)"
    w = bn.ipw(panel, kind="stabilized", lags=0, terms=STATIN_TERMS, censor_formula=loss)
    follow_up: dict[str, Any] = {"duration": "followup", "event": "event"}
    every = KINDS if seed < 50 else KINDS[::2]  # adjusted errors double the cost
    choices = [("weighted", w, every), ("truncated", w.truncate(0.99), KINDS[::2])]
    for name, weights, kinds in [*choices, ("crude", None, KINDS[:1])]:
        found = {
            errors: _slope(bn.msm_cox("cumulative", panel, weights, errors=errors, **follow_up))
            for errors in kinds
        }
        if weights is w:
            found["as advised"] = found["small-sample" if found["robust"]["advised"] else "robust"]
        yield from ((name, errors, np.log(0.97), one) for errors, one in found.items())


STUDIES = {
    "visits": (visits, 200),
    "bootstrap": (bootstrap, 60),
    "clusters": (clusters, 400),
    "statins": (statins, 200),
}


def _one(study: str, seed: int) -> tuple[list[Result], float]:
    """One cohort's results, and the CPU seconds that they took."""
    start = time.process_time()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=bn.BalanceWarning):
        return list(STUDIES[study][0](seed)), time.process_time() - start


def run(study: str) -> pd.DataFrame:
    """One row for each analysis and kind of errors, with Monte Carlo standard errors."""
    jobs = (delayed(_one)(study, seed) for seed in range(STUDIES[study][1]))
    cohorts = Parallel(-1, "multiprocessing")(jobs)
    results = [result for found, _ in cohorts for result in found]
    found = pd.DataFrame([{"analysis": a, "errors": e, "truth": t, **r} for a, e, t, r in results])
    found["error"], found["width"] = found.estimate - found.truth, found.upper - found.lower
    found["covered"] = (found.lower <= found.truth) & (found.truth <= found.upper)
    found["too_high"] = found.lower > found.truth
    table = found.groupby(["analysis", "errors"], sort=False).agg(
        replicates=("error", "size"),
        bias=("error", "mean"),
        spread=("error", "std"),
        mean_se=("se", "mean"),
        median_width=("width", "median"),
        coverage=("covered", "mean"),
        too_high=("too_high", "mean"),
        advised=("advised", "mean"),
    )
    table["bias_mcse"] = table.spread / table.replicates**0.5
    table["coverage_mcse"] = (table.coverage * (1 - table.coverage) / table.replicates) ** 0.5
    table["study_cpu_seconds"] = round(sum(seconds for _, seconds in cohorts))
    return table.reset_index().assign(study=study).set_index("study").round(4)


def main() -> None:
    for study in sys.argv[1:] or STUDIES:
        table = run(study)
        print(table.to_string(), flush=True)
        if TABLE.exists():
            others = pd.read_csv(TABLE, index_col="study").drop(index=study, errors="ignore")
            table = pd.concat([others, table]).sort_index(kind="stable")
        table.to_csv(TABLE)


if __name__ == "__main__":
    main()
