"""The four lines of a report, and that following the last one works."""

import re

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel
from scipy.special import expit

import balance_nb as bn
from studies.alarm_design import Cell, summary

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")


def cohort(treat=lambda d: 0, leave=None, n=8000, name="x"):
    """Treatment follows x, z, v and itself; `treat` adds to its logit, and `leave` is a loss's."""
    rng, rows = np.random.default_rng(0), []
    d = pd.DataFrame(rng.normal(size=(n, 3)), columns=["x", "z", "v"]).assign(a=0, here=True)
    for t in range(3):
        d = d.assign(old=d.x, x=0.5 * d.x + 0.85 * rng.normal(size=n), z=rng.normal(size=n))
        logit = 0.3 * (d.x + d.z + d.v) + 2 * d.a - 1 + treat(d) * (t > 0)
        d["a"] = 1 * (rng.random(n) < expit(logit))
        d["lost"] = False if leave is None else rng.random(n) < expit(leave(d) - 2)
        rows.append(d[d.here].assign(id=lambda d: d.index, time=t))
        d["here"] &= ~d.lost
    roles = {"covariates": [name, "z"], "baseline": ["v"], "censor": "lost"}
    data = pd.concat(rows).rename(columns={"x": name})
    return bn.Panel.from_long(data, id="id", time="time", treatment="a", **roles)


def follow(panel, w, report):
    """Run the headline's code as printed, and give the report that results."""
    lines = repr(report).split("\n\n")[0].splitlines()
    assert len(lines) <= 4 and lines[-1] == report.next_step
    names = {"bn": bn, "panel": panel, "w": w, "report": report}
    exec(re.fullmatch(r"Next, [^`]*: (`+)(.*)\1", lines[-1])[2], names)
    return names["report"] if names["w"] is w else bn.balance(panel, names["w"])


FAULTS = {
    "covariate": ({}, {"formula": "x + v + lag(a)"}, "z"),
    "odd name": ({"name": 'x "mg/dl"'}, {"formula": "z + v + lag(a)"}, '`x \\"mg/dl\\"`'),
    "square": ({"treat": lambda d: 0.25 * d.x**2}, {"terms": "z:v"}, "z:v + I(x**2)"),
    "lag": ({"treat": lambda d: 0.5 * d.old}, {"lags": 0}, "lag(x, 1)"),
    "pooled": ({}, {"pooled": True, "formula": "x + z + lag(a)"}, "v"),
    "censoring": ({"leave": lambda d: 0.8 * d.v}, {"censor_formula": "lag(a)"}, "lag(a) + v"),
    "by arm": ({"leave": lambda d: 0.6 * d.v * (2 * d.a - 1)}, {}, "v:lag(treatment)"),
    "truncation": ({}, {"truncate": (0.3, 0.7)}, 'kind="stabilized")'),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_advice_mends_the_fault(fault):
    design, options, expected = FAULTS[fault]
    panel = cohort(**design)
    report = bn.balance(panel, w := bn.ipw(panel, kind="stabilized", **options))
    assert report.verdict == "imbalanced" and expected in report.next_step
    assert follow(panel, w, report).verdict == "balanced"


class Ignorant:
    def fit(self, x, y):
        self.shares = np.bincount(y) / len(y)

    def predict_proba(self, x):
        return np.tile(self.shares, (len(x), 1))


@pytest.mark.parametrize(
    "case", ["none", "ones", "supplied", "unfocused", "learner", "other panel"]
)
def test_the_advice_fits_the_call(case):
    panel = synthetic_panel(long := synthetic(n=8000, persistence=2.5))
    w = {
        "none": lambda: None,
        "ones": lambda: np.ones(8000),
        "supplied": lambda: bn.ipw(panel, kind="stabilized").total,
        "unfocused": lambda: bn.ipw(panel, kind="stabilized"),
        "learner": lambda: bn.ipw(panel, kind="stabilized", learner=Ignorant()),
        "other panel": lambda: bn.ipw(synthetic_panel(long.drop(columns="x0")), kind="stabilized"),
    }[case]()
    report = bn.balance(panel, w, refocus=False if case == "unfocused" else None)
    assert report.verdict == "imbalanced"
    report = follow(panel, w, report)
    if case == "ones":  # refocusing is not enough, and the next step is
        report = follow(panel, w, report)
    assert report.verdict == "balanced"


def test_thin_marginal_weights_are_told_to_stabilize(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = synthetic_panel(synthetic(n=3000, times=6, persistence=3))
    report = bn.balance(panel, w := bn.ipw(panel))
    assert report.verdict == "too thin to tell" and 'kind="stabilized"' in report.next_step
    assert (report := follow(panel, w, report)).verdict == "balanced"
    follow(panel, w, report)
    assert "Balanced" in (tmp_path / "balance.html").read_text(encoding="utf-8")


def test_the_second_line_says_what_the_weights_did():
    panel = synthetic_panel(synthetic(n=2000, times=2))
    w = bn.ipw(panel)
    words = {"helped": w, "harmed balance": 1 / w.total, "changed little": w.total**0}
    for word, given in words.items():
        report = bn.balance(panel, given)
        smd = report.table.query("metric == 'smd'").groupby("weights", sort=False).value
        largest, mean = ("{:.3f} to {:.3f}".format(*pair) for pair in [smd.max(), smd.mean()])
        line = f"The weights {word}: the largest SMD went from {largest}, and the mean from {mean}."
        assert repr(report).splitlines()[1] == line


@pytest.mark.parametrize("options", [{}, {"history": 1}, {"metrics": "all", "horizon": "current"}])
def test_a_covariate_in_the_numerator_is_left_and_not_balanced(options):
    panel = cohort()
    w = bn.ipw(panel, kind="stabilized", numerator=["v"])
    report = bn.balance(panel, {"plain": bn.ipw(panel), "weighted": w}, **options)
    rows = report.table.query("covariate == 'v' and metric == 'smd'").set_index("weights")
    assert rows.balanced["weighted"].isna().all() and rows.balanced["plain"].notna().all()
    assert rows.note["weighted"].str.contains("left for the outcome model").all()
    first = w.cumulative[0] if "horizon" in options else w.total
    v, a = panel.baseline[0].values[0], panel.treatment.values[0]
    assert rows.value["weighted"].iloc[0] == pytest.approx(bn.metrics.smd(v, a, first))
    report = bn.balance(panel, w, **options)
    assert report.verdict == "balanced" and report.flagged().empty
    assert "Left for the outcome model: v." in repr(report).splitlines()[1]
    assert "v *" in [text.get_text() for text in report.plot("love").get_yticklabels()]
    assert "Left for the outcome model" in report.plot(weights="weighted").get_xlabel()


def test_every_comparison_that_cannot_be_made_has_a_status():
    long = synthetic(n=600, times=2)
    long["xs"] = np.where((long.time == 1) & (long.id < 50), "rare", "usual")
    report = bn.balance(synthetic_panel(long), metrics=["mhb", "smd", "ks", "cs", "vr"])
    table = report.table
    constant = table.query("covariate_time == 0 and covariate == 'xs=rare'")
    assert constant.balanced.isna().all() and constant.note.str.startswith("not assessable").all()
    assert table.note[table.value.isna()].str.startswith("not assessable").all()
    assert report.pooled().query("lag == 1 and covariate == 'xs=rare'").balanced.isna().all()


@pytest.mark.parametrize(
    ("cell", "least", "most"),
    [
        (Cell("trial", 900, 4, "weak"), 0, 3),
        (Cell("trial", 400, 6, "strong", "events"), 0, 3),
        (Cell("right", 600, 5, variant="strong confounding"), 0, 3),
        (Cell("confounder", 500, 6), 17, 20),
    ],
)
def test_error_rates(cell, least, most):
    """Rates of 5% and 97% would fail these bounds one time in fifty at most."""
    assert least <= summary(cell, 20)["imbalanced"] <= most
