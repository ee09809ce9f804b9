"""What does calibration gain? `python -m studies.calibration_benchmark [study ...]`

Every cohort is synthetic and has its own seed. The rows of the named studies, or of all, are
replaced in the tables beside nbs/simulation/calibration.ipynb. The study "speed" is the timing.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_ndtr
from threadpoolctl import threadpool_limits

import balance_nb as bn
from benchmarks.cohort import BASELINE, VARYING, cohort
from tools.project import NBS

TABLE = NBS / "simulation" / "calibration.csv"
SPEED = NBS / "simulation" / "calibration_speed.csv"
TIMES, EFFECT, LOG_HAZARD_RATIO = 12, -0.1, -0.3
SLOPES = np.array([0.3, 0.2, 0.15, 0.1])


@dataclass(frozen=True)
class Study:
    people: int
    replicates: int
    outcomes: tuple[str, ...] = ("linear",)
    tolerance: float | None = None
    by_time: bool | None = None
    errors: str = "robust"
    dropout: bool = False
    formula: str | None = None
    square: float = 0.0  # how much the first covariate's square drives treatment
    persistence: float = 2.0  # the log odds ratio of the last treatment
    first: int = 0  # the first seed


STUDIES = {
    "2,000 people": Study(2000, 300, ("linear", "noise", "squares")),
    "2,000 people, next seeds": Study(2000, 3700, first=300),
    "2,000 people, small-sample": Study(2000, 300, errors="small-sample"),
    "500 people": Study(500, 100),
    "dropout": Study(2000, 100, dropout=True),
    "dropout, next seeds": Study(2000, 1400, dropout=True, first=100),
    "by time": Study(2000, 400, by_time=True),
    "persistent, 2,000 people": Study(2000, 200, persistence=4),
    "persistent, 500 people": Study(500, 100, persistence=4),
    "persistent, 500 people, tolerance": Study(500, 100, persistence=4, tolerance=0.1),
    "events": Study(2000, 150, ("event",), dropout=True),
    "omitted confounder": Study(2000, 25, formula="x1 + x2 + x3 + lag(a)"),
    "omitted square": Study(2000, 25, ("squares",), square=0.15),
}


def simulate(study: Study, seed: int) -> bn.Panel:
    """Treatment follows four covariates and lowers them. The outcomes depend on what the
    covariates would have been without it, so the effect of each treatment is known exactly."""
    rng, n = np.random.default_rng(seed), study.people
    natural = rng.normal(size=(TIMES, n, 4))
    for t in range(1, TIMES):
        natural[t] = 0.7 * (natural[t - 1] + natural[t])
    total, squares = (natural @ SLOPES).sum(axis=0), 0.3 * (natural[..., 0] ** 2).sum(axis=0)
    clock = -log_ndtr(0.6 * total / total.std() + 0.8 * rng.normal(size=n))  # standard exponential
    a, shift, doses, hazard = np.zeros((4, n))
    followed, columns, events = np.ones(n, bool), dict[str, Any](), "event" in study.outcomes
    for t in range(TIMES):
        shift = 0.7 * shift - 0.2 * a
        x = natural[t] + shift[:, None]
        score = study.persistence * (a - 0.45) + x @ SLOPES + study.square * (x[:, 0] ** 2 - 1)
        a = 1.0 * (rng.random(n) < expit(score))
        doses, hazard = doses + a, hazard + 0.04 * np.exp(LOG_HAZARD_RATIO * a)
        died = events & (hazard > clock)
        row = {"a": a, "died": died} | {f"x{j}": x[:, j] for j in range(4)}
        columns |= {f"{name}_{t}": np.where(followed, v, np.nan) for name, v in row.items()}
        followed &= ~died & ~(study.dropout & (rng.random(n) < expit(-3.7 + 0.3 * x[:, 0])))
    noise = EFFECT * doses + rng.normal(size=n)
    columns |= {"linear": noise + 0.5 * total, "noise": noise, "squares": noise + 0.5 * squares}
    each = {name: [f"{name}_{t}" for t in range(TIMES)] for name in row}
    treatment, event = each.pop("a"), each.pop("died")
    roles: dict[str, Any] = {"treatment": treatment, "event": event if events else None}
    return bn.Panel.from_wide(pd.DataFrame(columns), covariates=each, **roles)


def analyses(study: Study, seed: int) -> Iterator[dict[str, Any]]:
    """Always against never, with the fitted and the calibrated weights."""
    panel, refused = simulate(study, seed), False
    fitted = bn.ipw(panel, kind="stabilized", lags=0, formula=study.formula)
    calibrate = partial(fitted.calibrate, lags=1, by_time=study.by_time)
    try:
        calibrated = calibrate(tolerance=study.tolerance)
    except bn.DataError as error:  # follow its advice, as a user would
        calibrated, refused = calibrate(tolerance=vars(error)["tolerance"]), True
    for outcome in study.outcomes:
        for name, w in {"fitted": fitted, "calibrated": calibrated}.items():
            if outcome == "event":
                fit, truth, scale = bn.msm_cox("a", panel, w), LOG_HAZARD_RATIO, 1
            else:
                fit = bn.msm(f"{outcome} ~ cumulative", panel, w, errors=study.errors)
                truth, scale = EFFECT, TIMES
            lower, upper = fit.conf_int().iloc[-1]
            yield {
                "outcome": outcome,
                "weights": name,
                "error": scale * (fit.params.iloc[-1] - truth),
                "se": scale * fit.bse.iloc[-1],
                "covered": lower <= truth <= upper,
                "ess": w.ess,
                "warned": bool(w.calibration_notes) or any("biases" in n for n in fit.notes),
                "refused": refused and w is calibrated,
            }


def summarize(found: pd.DataFrame) -> pd.DataFrame:
    """One row for each outcome and set of weights, with Monte Carlo standard errors."""
    rows = []
    for (outcome, name), part in found.groupby(["outcome", "weights"], sort=False):
        n, squares = len(part), part.error.to_numpy() ** 2
        plain = (
            found[(found.outcome == outcome) & (found.weights == "fitted")].error.to_numpy() ** 2
        )
        ratio, covered = squares.mean() / plain.mean(), part.covered.mean()
        rows.append(
            {"outcome": outcome, "weights": name, "replicates": n, "bias": part.error.mean()}
            | {"spread": part.error.std(), "mean_se": part.se.mean(), "rmse": squares.mean() ** 0.5}
            | {"mse_ratio": ratio}
            | {"mse_ratio_mcse": (squares - ratio * plain).std() / plain.mean() / n**0.5}
            | {"coverage": covered, "coverage_mcse": (covered * (1 - covered) / n) ** 0.5}
            | {"ess": part.ess.mean(), "warned": part.warned.mean(), "refused": part.refused.mean()}
        )
    return pd.DataFrame(rows)


def run(name: str) -> pd.DataFrame:
    study, start = STUDIES[name], time.process_time()
    seeds = range(study.first, study.first + study.replicates)
    found = [row for seed in seeds for row in analyses(study, seed)]
    table = summarize(pd.DataFrame(found)).assign(study=name).set_index("study").round(4)
    return table.assign(study_cpu_seconds=round(time.process_time() - start))


def speed() -> pd.DataFrame:
    """The best of three runs on the benchmark cohort, in seconds of one core."""
    each = {name: [f"{name}_{t}" for t in range(TIMES)] for name in [*VARYING, "a"]}
    treatment = each.pop("a")
    panel = bn.Panel.from_wide(
        cohort(32_690), treatment=treatment, covariates=each, baseline=BASELINE
    )
    w, seconds = bn.ipw(panel, kind="stabilized", lags=1), {}
    calls: list[dict[str, Any]] = [{}, {"tolerance": 0.01}, {"by_time": True}]
    for options in calls:
        clock = [time.process_time()]
        for _ in range(3):
            w.calibrate(lags=1, **options)
            clock.append(time.process_time())
        arguments = "".join(f", {key}={value}" for key, value in options.items())
        seconds[f"calibrate(lags=1{arguments})"] = np.diff(clock).min()
    return pd.Series(seconds, name="cpu_seconds").rename_axis("call").round(2).to_frame()


def main() -> None:
    for name in sys.argv[1:] or [*STUDIES, "speed"]:
        with (
            threadpool_limits(1),
            warnings.catch_warnings(action="ignore", category=bn.BalanceWarning),
        ):
            table = speed() if name == "speed" else run(name)
        print(table.to_string(), flush=True)
        if name != "speed" and TABLE.exists():
            others = pd.read_csv(TABLE, index_col="study").drop(index=name, errors="ignore")
            table = pd.concat([others, table]).sort_index(kind="stable")
        table.to_csv(SPEED if name == "speed" else TABLE)


if __name__ == "__main__":
    main()
