"""The HTML report stands alone, keeps names as text, and describes what was really done."""

import base64
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup
from cohorts import long_panel, synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.export.prose.methods import methods_paragraph

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")


def saved(report, folder, **given):
    report.to_html(folder / "report.html", **given)
    return BeautifulSoup((folder / "report.html").read_text("utf-8"), "html.parser")


def test_the_page_stands_alone_and_names_stay_text(long, tmp_path):
    name = '<script src="x">$a_{$ & 血圧'
    panel = long_panel(long.rename(columns={"bp": name}), covariates=[name, "crp"])
    w, settings = bn.ipw(panel, formula="crp"), dict(plt.rcParams)
    page = saved(report := bn.balance(panel, w), tmp_path, title=name)
    assert not page.select("script, link, iframe, a") and page.h1.text == page.title.text == name
    assert page.select_one(".verdict.imbalanced p").text == repr(report).splitlines()[0]
    assert name in page.select_one("#methods").text and page.find("td", string=name)
    assert page.find("td", string="mhb").find_previous_sibling().text == "(whole block)"
    last = page.find("td", string="completers").parent.text
    assert f"{w.ess:.0f}" in last and f"{w.total.max():.3f}" in last
    kinds, pictures = zip(*(image["src"].split(",") for image in page("img")), strict=True)
    assert kinds == ("data:image/svg+xml;base64",) * 8
    drawn = [list(ElementTree.fromstring(base64.b64decode(p)).itertext()) for p in pictures]
    assert name in drawn[4]
    assert not plt.get_fignums() and dict(plt.rcParams) == settings


def test_the_second_order_threshold_is_not_said_to_be_that_of_the_plain_block():
    report = bn.balance(synthetic_panel(synthetic(400, times=2)), metrics=["mhb", "mhb2"])
    limits = report.table.query("metric == 'mhb2'").threshold
    assert set(limits.round(2)) == {0.02, 0.05}  # for blocks of one covariate and of two
    assert (
        "its MHB exceeded 0.01 times the block's rank or its MHB2 exceeded 0.01 times the rank of "
        "the block with its squares and products."
    ) in methods_paragraph(report)


def test_supplied_weights_several_levels_and_strata(tmp_path):
    table = synthetic(400, times=2)
    table = table.assign(a=table.a + (table.x1 > 0), row=1 + table.time, site=table.id % 2)
    panel = synthetic_panel(table)
    weights = {"<i>rows": "row", "people": np.ones(400)}
    page = saved(bn.balance(panel, weights, by="site", horizon="current"), tmp_path)
    assert [heading.text for heading in page("h3")] == list(weights)
    text = page.select_one("#methods").text
    assert text.count("[describe how]") == 2 and "logistic" not in text
    assert "each pair of treatment groups" in text and "subgroup (site=0 and site=1)" in text


def test_a_report_with_nothing_assessable(tmp_path):
    panel = synthetic_panel(synthetic(3, times=1).assign(a=[0, 0, 1]))
    page = saved(bn.balance(panel), tmp_path)
    assert page.select_one(".verdict").text.startswith("Too thin") and len(page("img")) == 1
    assert "without weighting" in page.text and "too small to compare" in page.text


def test_a_failure_leaves_the_old_report(long, tmp_path, monkeypatch):
    (path := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr("balance_nb.export.manuscript.balance_figures", lambda report: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bn.balance(long_panel(long)).to_html(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


# The options of ipw and of balance, and what the paragraph says then and only then.
SENTENCES = [
    ({"kind": "unstabilized"}, {}, "were not stabilized"),
    ({"kind": "stabilized"}, {}, "given all earlier treatments (main terms)"),
    ({"kind": "stabilized"}, {}, "multiplied by the marginal probability"),
    ({"kind": "stabilized"}, {"refocus": False}, "used as they are"),
    ({"numerator": ["age"]}, {}, "probabilities given age (main terms)"),
    ({"lags": 0}, {}, "the latest time-varying covariates and the previous treatment"),
    ({"lags": 1}, {}, "their values at 1 earlier time"),
    ({"pooled": True}, {}, "pooled over times (an indicator for each time)"),
    ({"pooled": True}, {}, "the latest time-varying covariates and the previous treatment"),
    ({"pooled": True, "time_term": "linear"}, {}, "a linear term for time"),
    ({"terms": ["I(bp**2)"]}, {}, "plus I(bp**2)"),
    ({"formula": "bp"}, {}, "with the terms bp. Remaining"),
    ({"censor_formula": "age"}, {}, "with the terms age. The weights"),
    ({"truncate": 0.995}, {}, "their 99.5% quantile among those who completed"),
    ({"truncate": (0.01, 0.99)}, {"horizon": "current"}, "1% and 99% quantiles among those at"),
    ({}, {"horizon": "current"}, "at risk at that time"),
    ({}, {"times": [0, 2]}, "At time 0 and 2 we"),
    ({}, {"max_lag": 1}, "up to 1 earlier time"),
    ({}, {"convention": "cobalt"}, "R package cobalt"),
    ({}, {"metrics": "smd"}, "flagged when any SMD exceeded 0.1."),
    ({}, {"thresholds": {"mhb": 0.5, "smd": 0.2}}, "MHB exceeded 0.5 or any SMD exceeded 0.2"),
    ({}, {"history": 1}, "the same previous treatment,"),
    ({}, {"history": "all"}, "the same whole treatment history"),
    ({}, {"past_treatments": True}, "The treatment at the time before was added"),
]


@pytest.fixture(scope="module")
def cohort():
    table = synthetic(300, times=3).rename(columns={"x0": "bp", "v": "age"})
    table = table[(table.id % 5 > 0) | (table.time <= table.id % 2)]
    panel = synthetic_panel(table, covariates=["bp"], baseline=["age"])
    return panel, methods_paragraph(bn.balance(panel, bn.ipw(panel)))


@pytest.mark.parametrize(("fit", "given", "words"), SENTENCES, ids=[s[2] for s in SENTENCES])
def test_the_methods_follow_the_options(cohort, fit, given, words):
    panel, default = cohort
    text = methods_paragraph(bn.balance(panel, bn.ipw(panel, **fit), **given))
    assert words in text and words not in default
    assert "The time-varying covariate was bp." in text and "censoring for 60 people" in text


def test_every_option_of_ipw_is_described(cohort):
    """A new option needs a sentence in the methods paragraph before it is added here."""
    described = "kind lags truncate terms formula censor_formula numerator pooled time_term"
    described += " density two_part spread"
    assert set(bn.ipw(cohort[0]).options) == {
        *described.split(),
        "learner",
        "folds",
        "seed",
        "calibrate",
    }


def test_the_methods_describe_the_weights_own_models(cohort):
    learner = pytest.importorskip("sklearn.linear_model").LogisticRegression()
    table = synthetic(300, times=7).assign(s=2)
    panel = synthetic_panel(table, sample_weight="s")
    fewer = synthetic_panel(table, covariates=["x0"], sample_weight="s")
    w = bn.ipw(fewer, pooled=True, learner=learner, folds=3).truncate(0.9)
    text = methods_paragraph(bn.balance(panel, w, max_lag=0))
    for words in ["LogisticRegression, cross-fitted in 3 folds", "spline of time, 4 degrees"]:
        assert words in text
    assert "models were x0 and v." in text and "90% quantile" in text and "Sampling" in text
    assert "censor" not in text and "earlier time" not in text


@pytest.mark.parametrize(
    ("missing", "words"),
    [
        ("carry", "bp and band were replaced by the last observed value, with"),
        ("indicator", "bp were replaced by the mean of the observed values at that time, with"),
        ("indicator", "band were given a category of their own"),
    ],
)
def test_the_methods_say_how_gaps_were_filled(long, missing, words):
    gap = (long.id % 6 == 0) & (long.time > 0)
    band = (long.crp > 1).map({True: "high", False: "low"})
    long = long.assign(bp=long.bp.mask(gap), band=band.mask(gap))
    panel = long_panel(long, covariates=["bp", "band"], missing=missing)
    text = methods_paragraph(bn.balance(panel))
    assert words in text and "(missing)" not in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "The dose was modelled by linear regression"),
        (
            {"density": "logkernel", "two_part": True},
            "with one, the logarithm of the dose by linear",
        ),
    ],
)
def test_a_dose_model_is_described(options, words):
    table = synthetic(200, times=2).assign(a=lambda d: np.exp(d.x1) * (d.a + (not options)))
    panel = synthetic_panel(table.drop(columns="x1"), continuous=True)
    text = methods_paragraph(bn.balance(panel, bn.ipw(panel, **options)))
    assert words in text and ("taken to be normal" in text) == (not options)
