"""How often are a dose's verdicts and intervals wrong? `python -m studies.dose_study [study ...]`

The studies are "verdicts" (about 6 CPU-minutes), "intervals" (3) and "curves" (1). Every cohort
is synthetic and has its own seed. The tables go beside nbs/simulation/doses.ipynb.
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from threadpoolctl import threadpool_limits

import balance_nb as bn
from balance_nb.support.progress import progress
from tools.project import NBS

EFFECT = -0.26
TWO_PARTS = {"two_part": True, "density": "lognormal"}


@dataclass(frozen=True)
class Cell:
    """A design, the options of `ipw`, and how many cohorts to draw."""

    name: str
    cohorts: int
    people: int = 1500
    times: int = 4
    shape: str = "normal"
    strength: float = 0.3
    options: dict[str, Any] = field(default_factory=dict)
    bend: float = 0  # how far the outcome departs from a straight line in the summed dose
    events: bool = False
    sampled: bool = False
    supplied: str = ""  # pass this attribute of the weights, as though they were made elsewhere


def _dose(shape: str, need: Any, bp: Any, flare: Any, rng: np.random.Generator) -> Any:
    noise, n = rng.normal(size=len(need)), len(need)
    if shape in ("lognormal", "zeros"):
        taken = (rng.random(n) < expit(2 * need)) | (shape == "lognormal")
        return taken * np.exp(0.5 * (need + noise))
    noises = {
        "gamma": (rng.gamma(4, size=n) - 4) / 2,
        "laplace": rng.laplace(size=n) / 2**0.5,
        "uneven": noise * (1 + 0.6 * flare),
        "square": noise + 0.15 * bp**2,
        "product": noise + 0.6 * bp * flare,
    }
    return need + noises.get(shape, noise)


def cohort(cell: Cell, seed: int) -> bn.Panel:
    """A clinic whose doses follow blood pressure, flares and visits, and lower the first."""
    rng, n, rows = np.random.default_rng([seed, *cell.name.encode()]), cell.people, []
    age, bp, dose, region = *rng.normal(size=(2, n)), np.zeros(n), rng.integers(3, size=n)
    y, followed = 0.4 * age + 0.5 * bp + rng.normal(size=n), np.ones(n, bool)
    fixed = {"id": np.arange(n), "age": age, "region": np.array(["e", "n", "s"])[region]}
    fixed["s"] = rng.uniform(0.5, 3, n) * (1 + (age > 0))
    for t in range(cell.times):
        flare, visits = 1 * (rng.random(n) < expit(0.5 * bp - 1.2)), rng.poisson(1 + (bp > 0))
        logged = cell.shape in ("lognormal", "zeros")
        last = np.log(np.where(dose > 0, dose, 1)) if logged else dose
        need = 0.7 * bp + 0.8 * flare + 0.25 * (visits - 2) + 0.3 * age + 0.4 * (region == 1)
        dose = _dose(cell.shape, cell.strength * need + 0.5 * last, bp, flare, rng)
        gone, event = rng.random((2, n)) < expit(0.5 * bp + 0.3 * flare - 3.3)
        event &= cell.events
        row = {"t": t, "bp": bp, "flare": flare, "visits": visits, "dose": dose, "event": event}
        rows.append(pd.DataFrame(fixed | row | {"lost": gone & ~event})[followed])
        change, followed = 0.85 * rng.normal(size=n) - 0.15 * dose, followed & ~gone & ~event
        bp, y = 0.5 * bp + change, y - 0.2 * dose + 0.4 * change
    long = pd.concat(rows, ignore_index=True)
    y += cell.bend * np.tanh(np.bincount(long.id, long.dose) / 2) ** 2
    return bn.Panel.from_long(
        long.assign(y=np.where(followed, y, np.nan)[long.id]),
        id="id",
        time="t",
        treatment="dose",
        covariates=["bp", "flare", "visits"],
        baseline=["age", "region"],
        censor="lost",
        event="event" if cell.events else None,
        sample_weight="s" if cell.sampled else None,
        continuous=True,
    )


NO_BP = {"formula": "flare + visits + age + region + lag(dose)", "censor_formula": "bp + flare"}
RIGHT = [
    Cell("100 people", 100, people=100),
    Cell("1,500 people", 100),
    Cell("20,000 people, strong confounding", 40, people=20_000, times=2, strength=0.8),
    Cell("strong confounding", 100, strength=0.8),
    Cell("one time, very strong confounding", 100, times=1, strength=1.5),
    Cell("12 times, pooled", 40, times=12, options={"pooled": True}),
    Cell("marginal weights", 100, options={"kind": "marginal"}),
    Cell("events", 100, events=True),
    Cell("sampling weights", 100, sampled=True),
    Cell("calibrated", 60, options={"calibrate": {"lags": 0}}),
    Cell("supplied, by time", 100, strength=0.6, supplied="cumulative"),
    Cell("supplied, total", 100, strength=0.6, supplied="total"),
    Cell("uneven spread, modelled", 60, shape="uneven", options={"spread": "flare"}),
    Cell("skewed noise, kernel", 60, shape="gamma", options={"density": "kernel"}),
    Cell("zeros, two parts", 60, shape="zeros", options=TWO_PARTS),
]
HARMLESS = [
    Cell("a trial with skewed noise", 150, shape="gamma", strength=0),
    Cell("a trial with log-normal doses", 150, shape="lognormal", strength=0),
    Cell("a trial with zeros", 100, people=6000, times=2, shape="zeros", strength=0),
]
WRONG = [
    Cell("a confounder left out", 30, options=NO_BP),
    Cell("a confounder left out, 300 people", 30, people=300, options=NO_BP),
    Cell("a square left out", 30, shape="square"),
    Cell("a product left out", 30, shape="product"),
    Cell("uneven spread", 30, shape="uneven"),
    Cell("uneven spread, 300 people", 30, people=300, shape="uneven"),
    Cell("uneven spread, supplied", 30, shape="uneven", supplied="cumulative"),
    Cell("skewed noise", 30, shape="gamma"),
    Cell("skewed noise, supplied", 30, shape="gamma", supplied="cumulative"),
    Cell("heavy-tailed noise", 30, shape="laplace"),
    Cell("log-normal doses", 30, shape="lognormal"),
    Cell("zeros", 30, shape="zeros"),
]


def _mended(panel: bn.Panel, w: bn.Weights, report: bn.BalanceReport) -> bool:
    """Is the alarm gone after at most two of the steps that the report gives?"""
    for _ in range(2):
        code, names = report.next_step.split("`")[1], {"bn": bn, "panel": panel, "w": w}
        if code.startswith("w = "):
            exec(code, names)
            report = bn.balance(panel, w := names["w"])  # type: ignore[assignment]
        if report.verdict != "imbalanced":
            return True
    return False


def verdicts() -> Iterator[dict[str, Any]]:
    """For each cell, the share of each verdict, of warnings on the density, and of cures."""
    for model, cells in {"right": RIGHT, "harmless": HARMLESS, "wrong": WRONG}.items():
        for cell in progress(cells, len(cells), model):
            found = []
            for seed in range(cell.cohorts):
                panel = cohort(cell, seed)
                options: dict[str, Any] = {"kind": "stabilized", **cell.options}
                w = bn.ipw(panel, **options)
                given = getattr(w, cell.supplied) if cell.supplied else w
                report = bn.balance(panel, given, refocus=True if cell.supplied else None)
                one = {v: float(report.verdict == v) for v in ["balanced", "imbalanced"]}
                one["warned"] = any("density" in note for note in w.notes)
                if model == "wrong" and one["imbalanced"] and not cell.supplied and seed < 10:
                    one["mended"] = _mended(panel, w, report)
                found.append(one)
            shares: Any = pd.DataFrame(found, dtype=float).mean().to_dict()
            yield {"model": model, "design": cell.name, "cohorts": cell.cohorts, **shares}


INTERVALS = [
    Cell("mild confounding", 200, times=3, strength=0.2),
    Cell("moderate confounding", 200, times=3, strength=0.4),
    Cell("strong confounding", 200, times=3, strength=0.8),
    Cell("zeros, two parts", 200, times=3, shape="zeros", strength=0.2, options=TWO_PARTS),
    Cell(
        "skewed, kernel", 200, times=3, shape="gamma", strength=0.2, options={"density": "kernel"}
    ),
]


def _fits(cell: Cell, seed: int) -> Iterator[dict[str, Any]]:
    w = bn.ipw(panel := cohort(cell, seed), kind="stabilized", lags=0, **cell.options)
    ways: dict[str, Any] = {"crude": (None, "robust"), "robust": (w, "robust")}
    ways |= {} if cell.shape == "gamma" else {"adjusted": (w, "adjusted")}
    ways |= {"small-sample": (w, "small-sample"), "calibrated": (w.calibrate(lags=0), "robust")}
    for name, (weights, errors) in ways.items():
        fit = bn.msm("y ~ cumulative", panel, weights, errors=errors)
        (low, high), error = fit.conf_int().iloc[-1], fit.params.iloc[-1] - EFFECT
        found = {"bias": error, "rmse": error**2, "se": fit.bse.iloc[-1]}
        yield {"analysis": name, **found, "coverage": low < EFFECT < high}


def intervals() -> Iterator[dict[str, Any]]:
    """For each cell and analysis: the bias and error of the slope, and its coverage."""
    for cell in progress(INTERVALS, len(INTERVALS), "intervals"):
        rows = pd.DataFrame(row for seed in range(cell.cohorts) for row in _fits(cell, seed))
        for name, row in rows.groupby("analysis", sort=False).mean().iterrows():
            about: Any = {"design": cell.name, "analysis": name, "cohorts": cell.cohorts}
            yield about | row.to_dict() | {"rmse": row.rmse**0.5}


def curves() -> Iterator[dict[str, Any]]:
    """How often a curve's band holds the truth, and how often its shape is questioned."""
    line, spline, doses = "y ~ cumulative", "y ~ bs(cumulative, df=5)", np.linspace(-1, 1, 5)
    for bend, formula, cohorts in [(0, line, 200), (0.5, line, 50), (0.5, spline, 100)]:
        cell, found = Cell(f"{bend} {formula}", cohorts, times=3, strength=0.2, bend=bend), []
        truth = 3 * EFFECT * doses + bend * np.tanh(1.5 * doses) ** 2
        for seed in range(cohorts):
            w = bn.ipw(panel := cohort(cell, seed), kind="stabilized", lags=0)
            curve = bn.msm(formula, panel, w).dose_response(doses)
            covered = ((curve.lower < truth) & (truth < curve.upper)).mean()
            found.append([covered, any("freer shape" in note for note in curve.attrs["notes"])])
        coverage, warned = np.mean(found, axis=0)
        about = {"truth": "curved" if bend else "straight", "formula": formula, "cohorts": cohorts}
        yield about | {"coverage": coverage, "warned": warned}


def main() -> None:
    studies = {"verdicts": verdicts, "intervals": intervals, "curves": curves}
    for name in sys.argv[1:] or studies:
        with threadpool_limits(1), warnings.catch_warnings():
            warnings.simplefilter("ignore", bn.BalanceWarning)
            table = pd.DataFrame(studies[name]())
        table.to_csv(NBS / "simulation" / f"dose_{name}.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
