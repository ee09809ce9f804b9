"""Weights and balance over imputations, and every other function that may meet them."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from cohorts import wide_panel
from imputed import completed

import balance_nb as bn
from balance_nb.report.imputed import combined
from balance_nb.support import parallel


@pytest.fixture(scope="module")
def panels():
    return wide_panel(completed(3))


@pytest.fixture(scope="module")
def w(panels):
    return bn.ipw(panels, kind="stabilized")


@pytest.fixture(scope="module")
def report(panels, w):
    return bn.balance(panels, w)


@pytest.fixture(scope="module")
def poor(panels):
    return bn.balance(panels, bn.ipw(panels, formula="crp"))


def test_weights_are_those_of_each_table_alone(w):
    alone = bn.ipw(wide_panel(completed(2)[1]), kind="stabilized")
    pd.testing.assert_series_equal(w.total[2], alone.total)
    pd.testing.assert_series_equal(w.truncate(0.9).total[2], alone.truncate(0.9).total)
    np.testing.assert_allclose(w.calibrate(lags=1).total[2], alone.calibrate(lags=1).total)
    assert w.summary()["max"].iloc[-1] == w.total.max()
    assert w.to_frame().query("imputation == 2").weight.tolist() == alone.to_frame().weight.tolist()
    with pytest.raises(AttributeError, match=r"\.imputations\[0\]\.coefficients"):
        w.coefficients()


def test_imputations_show_progress(panels, monkeypatch):
    shown = []
    monkeypatch.setattr(parallel, "progress", lambda items, *bar: shown.append(bar) or items)
    bn.ipw(panels, lags=0)
    assert shown == [(3, "Imputations")]


@pytest.mark.parametrize("view", ["table", "dropout", "pooled", "accumulated"])
def test_the_mean_and_the_worst(report, view):
    def of(result):
        table = result.table if view == "table" else getattr(result, view)()
        return table.set_index(list(table.columns[: list(table).index("value")]))

    each = pd.concat(
        [of(own).value.reindex(of(report).index) for own in report.imputations], axis=1
    )
    assert len(each) > 4 and each.nunique(axis=1).max() == 3
    np.testing.assert_allclose(of(report).value, each.mean(axis=1))
    np.testing.assert_allclose(of(report).worst, each.max(axis=1))


def test_the_verdict_is_the_majority_s(panels, report, poor):
    good, bad = report.imputations, poor.imputations
    assert poor.verdict == "imbalanced" != report.verdict
    assert combined(panels, [bad[0], *good[1:]]).verdict != "imbalanced"
    assert combined(panels, [good[0], *bad[1:]]).verdict == "imbalanced"
    for single in (good[0], bad[0]):
        same = combined(panels, [single] * 3)
        assert (same.verdict, same.next_step) == (single.verdict, single.next_step)


def test_supplied_weights_stay_with_their_table(panels, w):
    expected = bn.msm("y ~ cumulative", panels, w).params
    tables = [t.assign(w=t.id.map(w.total[k])) for k, t in enumerate(completed(3), 1)]
    forms = [w.total, [own.total for own in w.imputations], w.imputations]
    for given, weights in [(wide_panel(tables), "w"), *((panels, form) for form in forms)]:
        np.testing.assert_allclose(bn.msm("y ~ cumulative", given, weights).params, expected)


def test_weights_of_other_tables_are_refused(panels, w):
    for given, weights, words in [
        (panels, w.imputations[0], "fitted on one table"),
        (panels, w.total.to_numpy(), "name of their column"),
        (panels.imputations[0], w, "several imputations"),
        (panels.imputations[0], {"w": w}, "several imputations"),
        (wide_panel(completed(2)), w, "3 sets of weights for 2"),
        (wide_panel(completed(3)[::-1]), w, "fitted on other values"),
    ]:
        with pytest.raises(bn.DataError, match=words):
            bn.balance(given, weights)


def test_one_set_of_weights_for_every_table_warns(panels, w):
    with pytest.warns(bn.BalanceWarning, match="same weights"):
        fit = bn.msm("y ~ cumulative", panels, w.total.groupby("id").mean())
    assert "same weights" in " ".join(fit.notes)


def test_tables_and_plots_are_right_or_refuse(panels, w, report):
    each = np.mean([bn.balance_table(own) for own in report.imputations], axis=0)
    np.testing.assert_allclose(bn.balance_table(report), each)
    for kind in ["heatmap", "love", "imputations"]:
        assert report.plot(kind) is not None
    for call in [
        lambda: bn.baseline_table(panels),
        lambda: bn.plots.overlap(w),
        lambda: bn.plots.distributions(report, "bp"),
    ]:
        with pytest.raises(bn.DataError, match=r"one completed table.*\.imputations\[0\]"):
            call()
    assert bn.baseline_table(panels.imputations[0]).iloc[0, 0] == "800"


def test_the_page_says_how_the_imputations_were_used(poor, tmp_path):
    poor.to_html(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for words in [
        "imputed 3 times",
        "<h2>Imputations</h2>",
        "People at each time, in the first imputation",
    ]:
        assert words in page
    assert "No covariate value was missing" not in page


def test_a_warning_comes_once_and_results_can_be_pickled(panels, w):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = bn.msm("y ~ cumulative", panels, bn.ipw(panels, kind="stabilized", numerator="age"))
    assert len([c for c in caught if "numerator" in str(c.message)]) == 1
    for result in (panels, w, fit):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
