"""Synthetic cohorts in every documented coding, and everything that a user can ask of one."""

import contextlib
import io
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import balance_nb as bn
from balance_nb.cli import main
from balance_nb.regression.formulas import quoted


@dataclass(frozen=True)
class Design:
    """A cohort, how it is written down, and the options of its analysis."""

    seed: int = 0
    people: int = 400
    times: int = 3
    treatment: str = "binary"  # or "once", "levels", "dose", "often no dose"
    loss: str = "none"  # or "rows stop", "after", "empty row", "row with covariates", "during"
    outcome: str = "number"  # or "yes/no", "count", "repeated", "duration", "event", "competing"
    gaps: str = "raise"  # or "censor", "carry"
    missing: str = "raise"  # or "indicator", "carry"
    per_protocol: bool = False
    planned_ends: bool = False
    sampled: bool = False
    imputations: int = 1
    wide: bool = False
    rate: float = 0.1  # of an event in one period
    sites: int = 40
    weights: dict = field(default_factory=dict)
    balance: dict = field(default_factory=dict)
    effect: dict = field(default_factory=dict)
    bootstrap: bool = False
    names: dict = field(default_factory=dict)  # other names for some columns

    @property
    def dose(self):
        return "dose" in self.treatment

    @property
    def events(self):
        return self.outcome in ("event", "competing")

    def name(self, column):
        return self.names.get(column, column)

    def term(self, column):
        return quoted(self.name(column))


def drawn(seed):
    """A design at random. Most can be analysed; the others must be refused."""
    rng = np.random.default_rng([seed, 1])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    def some(chance, **options):
        return {name: value for name, value in options.items() if rng.random() < chance}

    treatment = pick("binary", "binary", "once", "levels", "dose", "often no dose")
    outcome = pick("number", "yes/no", "count", "repeated", "duration", "event", "competing")
    dose, events = "dose" in treatment, outcome in ("event", "competing")
    losses = ["none", "rows stop", "after", "empty row", "row with covariates"]
    loss = pick(*losses, "during", "during") if events else pick(*losses)
    weights = {"kind": pick("stabilized", "stabilized", "marginal", "unstabilized")}
    weights |= some(0.25, lags=pick(0, 1), pooled=True, truncate=pick(0.99, (0.05, 0.95)))
    weights |= some(0.15, terms="I(bp**2)", numerator=["age"])
    weights |= some(0.25, calibrate={"lags": pick(0, 1), "tolerance": pick(None, 0.1)})
    if dose:
        weights["kind"] = pick("stabilized", "marginal")
        weights |= some(0.3, density=pick("lognormal", "kernel", "logkernel"), spread="bp")
        weights |= {"two_part": True} if treatment == "often no dose" else {}
    elif weights["kind"] == "unstabilized":
        weights.pop("numerator", None)
    balance = some(0.12, horizon="current", history=1, by="sex", past_treatments=True, max_lag=0)
    if not dose:
        balance |= some(0.15, metrics=["all", "mhb2", "vr"], convention=pick("cobalt", "published"))
    effect = some(0.3, cluster="site", errors=pick("adjusted", "small-sample"))
    gaps = pick("raise", "raise", "raise", "censor", "carry")
    per_protocol = treatment in ("binary", "levels") and rng.random() < 0.2
    plain = gaps == "raise" and outcome != "repeated" and loss in ("none", "rows stop", "empty row")
    return Design(
        seed=seed,
        people=pick(25, 80, 300, 300, 600),
        times=pick(1, 2, 3, 3, 4, 7),
        treatment=treatment,
        loss=loss,
        outcome=outcome,
        gaps=gaps,
        missing=pick("raise", "raise", "raise", "indicator", "carry"),
        per_protocol=per_protocol,
        planned_ends=rng.random() < 0.15,
        sampled=rng.random() < 0.25,
        imputations=pick(1, 1, 1, 1, 2),
        wide=plain and rng.random() < 0.4,
        rate=pick(0.005, 0.1, 0.1, 0.4),
        sites=pick(2, 4, 40, 40),
        weights=weights,
        balance=balance,
        effect=effect,
        bootstrap=rng.random() < 0.15,
    )


def _treatment(design, rng, push, before):
    n = design.people
    if design.dose:
        amount = np.exp(1 + 0.08 * push + 0.03 * before + 0.3 * rng.normal(size=n))
        if design.treatment == "dose":
            return amount
        return amount * (rng.logistic(size=n) < 0.5 + 0.4 * push)
    latent = 0.5 * push + rng.logistic(size=n)
    if design.treatment == "once":
        return np.maximum(before, latent > 1.2)
    if design.treatment == "levels":
        return np.digitize(latent + 1.5 * (before - 1) * before.any(), [-0.7, 0.7]) * 1.0
    return 1.0 * (latent + 3 * (before - 0.5) * before.any() > 0)


def _visits(design, rng):
    """Every person at every time, as if nobody left."""
    n, parts = design.people, []
    people = {"id": np.arange(n), "age": rng.normal(size=n), "sex": rng.choice(["f", "m"], n)}
    people |= {"site": rng.integers(design.sites, size=n), "survey": rng.integers(1, 6, n) * 1.0}
    bp, a = rng.normal(size=n), np.zeros(n)
    for t in range(design.times):
        bp = 0.6 * bp + 0.2 * people["age"] - 0.2 * (a > 0) + 0.8 * rng.normal(size=n)
        ill = 1.0 * (rng.random(n) < 0.3)
        a = _treatment(design, rng, bp + 0.5 * ill, a)
        died = rng.random(n) < design.rate * np.exp(0.3 * bp - 0.2 * (a > 0))
        own = {"t": t, "bp": bp, "ill": ill, "a": a, "score": bp + 0.3 * a + rng.normal(size=n)}
        own["died"] = 1.0 * (died & design.events)
        own["other"] = 1.0 * (~died & (rng.random(n) < 0.05) & (design.outcome == "competing"))
        own["lost"] = 1.0 * (rng.logistic(size=n) < -2.5 + 0.4 * bp) * (design.loss != "none")
        own["ends"] = (rng.random(n) < 0.05) & design.planned_ends
        parts.append(pd.DataFrame(people | own))
    return pd.concat(parts).sort_values(["id", "t"], ignore_index=True)


def _final_outcome(design, rng, rows):
    mean = rows.groupby("id").score.mean().to_numpy()
    mean, n = mean - mean.mean(), design.people
    wait = rng.exponential(np.exp(-0.3 * mean) / design.rate)
    end = rng.uniform(1, 6, n)
    y = {
        "yes/no": rng.random(n) < 2 * design.rate * np.exp(0.3 * mean),
        "count": rng.poisson(5 * design.rate * np.exp(0.3 * mean)),
        "duration": wait < end,
    }.get(design.outcome, mean + rng.normal(size=n))
    return rows.assign(y=1.0 * y[rows.id], days=np.minimum(wait, end)[rows.id])


def _with_losses(design, rows):
    """Cut each person's rows at their first ending, and code a loss as the design says."""
    over = (rows[["died", "other", "lost", "ends"]].sum(axis=1) > 0) * 1
    rows = rows[over.groupby(rows.id).cumsum() == over].copy()
    if design.loss in ("empty row", "row with covariates"):
        rows.loc[rows.t == 0, "lost"] = 0.0
        gone = rows.lost == 1
        rows.loc[gone, ["a", "died", "other", "score"]] = np.nan
        if design.loss == "empty row":
            rows.loc[gone, ["bp", "ill"]] = np.nan
    elif design.loss == "during":
        rows.loc[rows.lost == 1, ["died", "other", "score"]] = np.nan
    else:
        rows.loc[rows.died + rows.other > 0, "lost"] = 0.0
    if design.loss == "rows stop":
        rows.loc[rows.t == design.times - 1, "lost"] = 0.0
    rows.loc[rows.groupby("id").lost.transform("max") == 1, ["y", "days"]] = np.nan
    return rows.drop(columns="ends")


def long_tables(design):
    """The cohort with a row for each visit: one table for each imputation."""
    rng = np.random.default_rng(design.seed)
    rows = _with_losses(design, _final_outcome(design, rng, _visits(design, rng)))
    if design.gaps != "raise":
        between = (rows.t > 0) & (rows.t < rows.groupby("id").t.transform("max"))
        rows = rows[~(between & (rng.random(len(rows)) < 0.08))]
    if design.missing != "raise":
        rows["bp"] = rows.bp.mask((rng.random(len(rows)) < 0.1) & rows.a.notna())
        rows["sex"] = rows.sex.mask(rows.id % 9 == 0)
    if design.treatment == "levels":
        rows["a"] = pd.Categorical(rows.a.map({0: "none", 1: "low", 2: "high"}), LEVELS)
    tables = [rows]
    for _ in range(design.imputations - 1):
        redrawn = rng.normal(size=design.people)[rows.id]
        tables.append(rows.assign(age=rows.age.where(rows.id % 5 > 0, redrawn)))
    return [table.rename(columns=design.names) for table in tables]


LEVELS = ["none", "low", "high"]


def roles(design):
    """The arguments of `Panel.from_long`."""
    name = design.name
    found = {"id": name("id"), "time": name("t"), "treatment": name("a")}
    found |= {"covariates": [name("bp"), name("ill")], "baseline": [name("age"), name("sex")]}
    optional = {
        "censor": name("lost") if design.loss not in ("none", "rows stop") else None,
        "event": name("died") if design.events else None,
        "competing": name("other") if design.outcome == "competing" else None,
        "sample_weight": name("survey") if design.sampled else None,
        "censor_after_covariates": design.loss == "row with covariates",
        "absorbing": design.treatment == "once",
        "continuous": design.dose,
        "per_protocol": design.per_protocol,
        "gaps": design.gaps if design.gaps != "raise" else None,
        "missing": design.missing if design.missing != "raise" else None,
    }
    return found | {key: value for key, value in optional.items() if value}


def panel_of(design):
    tables, given = long_tables(design), roles(design)
    if not design.wide:
        return bn.Panel.from_long(tables if len(tables) > 1 else tables[0], **given)
    varying = ["a", "bp", "ill", "lost", "died", "other"]
    for k, rows in enumerate(tables):
        cells = rows.pivot(index="id", columns="t", values=varying).infer_objects()
        cells = cells.reindex(columns=pd.MultiIndex.from_product([varying, range(design.times)]))
        cells.columns = [f"{column}{t}" for column, t in cells.columns]
        tables[k] = rows.drop(columns=[*varying, "t"]).groupby("id").first().join(cells)

    def columns(stem):
        return [f"{stem}{t}" for t in range(design.times)]

    del given["id"], given["time"]
    given["covariates"] = {stem: columns(stem) for stem in given["covariates"]}
    for role in ["treatment", "censor", "event", "competing"]:
        if role in given:
            given[role] = columns(given[role])
    if design.treatment == "levels":
        given["levels"] = LEVELS
    return bn.Panel.from_wide(tables if len(tables) > 1 else tables[0], **given)


def _terms(design):
    counts = "cumulative_low + cumulative_high" if design.treatment == "levels" else "cumulative"
    return " + ".join([counts, *map(design.term, design.weights.get("numerator", []))])


def _ends(design):
    if design.outcome != "duration":
        return {}
    return {"duration": design.name("days"), "event": design.name("y")}


def _renamed(design, options):
    """Options that mention columns, under the design's names."""
    found = dict(options)
    for key in found.keys() & {"cluster", "by"}:
        found[key] = design.name(found[key])
    for key in found.keys() & {"terms", "spread"}:
        found[key] = found[key].replace("bp", design.term("bp"))
    if "numerator" in found:
        found["numerator"] = [design.name(name) for name in found["numerator"]]
    return found


FAMILIES = {"yes/no": "binomial", "count": "poisson"}


def fit_of(design, panel, w):
    options = _renamed(design, design.effect)
    if design.events or design.outcome == "duration":
        return bn.msm_cox(_terms(design), panel, w, **_ends(design), **options)
    if design.outcome == "repeated":
        clock = f" + C({design.term('t')})" if design.times > 1 else ""
        formula = f"{design.term('score')} ~ {_terms(design)}{clock}"
        return bn.msm(formula, panel, w, repeated=True, **options)
    family = FAMILIES.get(design.outcome, "gaussian")
    return bn.msm(f"{design.term('y')} ~ {_terms(design)}", panel, w, family=family, **options)


@dataclass
class Answer:
    """What one call gave: a result or a refusal, its printed form, and its warnings."""

    title: str
    result: object
    text: str
    warnings: list[str]

    @property
    def refused(self):
        return isinstance(self.result, bn.DataError)


class Session:
    """The calls of one analysis. Anything but a `DataError` or a `BalanceWarning` is a failure."""

    def __init__(self, pictures):
        self.answers, self.pictures = [], pictures

    def ask(self, title, call):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error", RuntimeWarning)
            warnings.simplefilter("always", bn.BalanceWarning)
            try:
                result = call()
            except bn.DataError as error:
                result = error
            text = "" if isinstance(result, pd.DataFrame | pd.Series) else str(result)
            if not isinstance(result, pd.DataFrame) and hasattr(result, "_repr_html_"):
                result._repr_html_()
        said = [str(one.message) for one in caught if issubclass(one.category, bn.BalanceWarning)]
        self.answers.append(answer := Answer(title, result, text, said))
        return None if answer.refused else result

    def draw(self, title, call):
        def drawing():
            drawn = call()
            getattr(drawn, "figure", drawn).canvas.draw()
            plt.close("all")
            return "drawn"

        if self.pictures:
            self.ask(f"plot of {title}", drawing)


def _weights(session, design, panel):
    ask = session.ask
    if (w := ask("weights", lambda: bn.ipw(panel, **_renamed(design, design.weights)))) is None:
        return None
    one = getattr(w, "imputations", [w])[0]
    ask("weights.summary", w.summary)
    ask("weights.to_frame", w.to_frame)
    ask("weights.coefficients", one.coefficients)
    ask("weights.positivity", one.positivity)
    ask("weights.calibrate", lambda: w.calibrate(lags=0, tolerance=0.1))
    session.draw("weights", w.plot)
    session.draw("overlap", lambda: bn.plots.overlap(one))
    return w


def _report(session, design, panel, w, folder):
    ask, options = session.ask, _renamed(design, design.balance)
    if (report := ask("report", lambda: bn.balance(panel, w, **options))) is None:
        return
    ask("report.table", lambda: report.table)
    for view in ["summary", "flagged", "dropout", "pooled", "accumulated", "compare", "terms"]:
        ask(f"report.{view}", getattr(report, view))
    for kind in ["heatmap", "love", "tradeoff", "dropout", "pooled", "accumulated"]:
        session.draw(kind, lambda kind=kind: report.plot(kind))
    if session.pictures:
        ask("report.to_html", lambda: report.to_html(folder / "report.html"))


def _pair(design):
    if design.dose:
        return [3.0, 2.5]
    return ["high", "none"] if design.treatment == "levels" else ["always", "never"]


def _effect(session, design, panel, w):
    ask, at = session.ask, {}
    if design.events or design.outcome == "duration":
        at = {"at": design.times - 1 if design.events else 2.0}
    fit = ask("fit", lambda: fit_of(design, panel, w))
    if fit is not None and design.bootstrap:
        fit = ask("fit.bootstrap", lambda: fit.bootstrap(12, n_jobs=1))
    if fit is None:
        return
    ask("fit.summary", fit.summary)
    ask("fit.cov_params", fit.cov_params)
    ask("fit.predict", lambda: fit.predict(**at))
    ask("fit.contrast", lambda: fit.contrast(*_pair(design), **at))
    session.draw("fit", fit.plot)
    if at:
        ask("fit.contrast of hazards", lambda: fit.contrast(*_pair(design)))
        ask("fit.survival", fit.survival)
        session.draw("fit.survival", lambda: fit.plot("survival"))
    if design.dose:
        ask("fit.dose_response", lambda: fit.dose_response([2.5, 3.0], **at))
        session.draw("fit.dose_response", lambda: fit.plot("dose_response", **at))


def _curves(session, design, panel, w):
    ask, options = session.ask, _ends(design) | _renamed(design, design.effect)
    if options.get("errors") == "small-sample":
        del options["errors"]
    curves = ask("curves", lambda: bn.survival_curves(panel, w, **options))
    if curves is not None and design.bootstrap:
        curves = ask("curves.bootstrap", lambda: curves.bootstrap(12, n_jobs=1))
    if curves is not None:
        for view in ["risk", "survival", "contrast", "restricted_mean"]:
            ask(f"curves.{view}", getattr(curves, view))
        session.draw("curves", curves.plot)


def analyse(design, folder=None):
    """Every answer about one design, in Python. With a `folder`, plots and a page are made too."""
    session = Session(pictures=folder is not None)
    if (panel := session.ask("panel", lambda: panel_of(design))) is not None:
        one = getattr(panel, "imputations", [panel])[0]
        session.ask("baseline_table", lambda: bn.baseline_table(one, by=one.treatment.name))
        w = _weights(session, design, panel)
        _report(session, design, panel, w, folder)
        _effect(session, design, panel, w)
        if design.events or design.outcome == "duration":
            _curves(session, design, panel, w)
    return session.answers


def _flags(options):
    for key, value in options.items():
        flag = "--" + key.replace("_", "-")
        if value is True:
            yield flag
        elif isinstance(value, list | tuple):
            yield from [flag, ",".join(f'"{v}"' if "," in str(v) else str(v) for v in value)]
        elif value is not None:
            yield from [flag, str(value)]


def command(design, folder, *more):
    """The exit status and the output of the same analysis from files in `folder`."""
    files = []
    for k, table in enumerate(long_tables(design)):
        table.to_csv(path := Path(folder) / f"cohort{k}.csv", index=False)
        files.append(str(path))
    options = roles(design) | _renamed(design, design.weights | design.balance | design.effect)
    if asked := options.pop("calibrate", None):
        options |= {"calibrate": asked["lags"], "tolerance": asked.get("tolerance")}
    if design.treatment == "levels":
        options["levels"] = LEVELS
    outcome = "died" if design.events else "score" if design.outcome == "repeated" else "y"
    options |= {"outcome": design.name(outcome), "family": FAMILIES.get(design.outcome)}
    options["duration"] = _ends(design).get("duration")
    options["repeated"] = design.outcome == "repeated" or None
    if design.bootstrap:
        options |= {"bootstrap": 12, "jobs": 1, "errors": None}
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(out):
        status = main(["check", *files, *_flags(options), *map(str, more)])
    return status, out.getvalue().replace(str(folder), "FOLDER")
