"""Pooled effects, against R's mice and against the single tables."""

import warnings

import numpy as np
import pandas as pd
import pytest
from clusters import on_dask
from cohorts import long_form, long_panel, wide_panel
from imputed import FOLDER, completed
from scipy import stats
from scipy.special import expit, logit

import balance_nb as bn

DURATION = {"duration": "days", "event": "died"}
R = pd.read_csv(FOLDER / "pooled.csv").replace("(Intercept)", "Intercept")
R = R.set_index(["model", "term"]).sort_index()


@pytest.fixture(scope="module")
def both():
    panels = wide_panel(completed())
    return panels, bn.ipw(panels, kind="stabilized")


def assert_as_r(table, model, columns):
    np.testing.assert_allclose(table[columns], R.loc[model].loc[table.index, columns], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*clusters")
@pytest.mark.parametrize("model", ["linear", "clustered", "logistic", "cox"])
def test_coefficients_are_those_of_mice(both, model):
    if model == "cox":
        fit = bn.msm_cox("cumulative + age", *both, **DURATION)
    elif model == "logistic":
        fit = bn.msm("y ~ a0 + a1 + a2", *both, family="binomial")
    else:
        fit = bn.msm("y ~ cumulative + age", *both, cluster={"clustered": "site"}.get(model))
    assert_as_r(fit.summary(), model, ["estimate", "se", "lower", "upper", "df", "fmi"])
    np.testing.assert_allclose(fit.pvalues, R.loc[model].p[fit.pvalues.index], rtol=1e-4)
    np.testing.assert_allclose(np.diag(fit.cov_params()), fit.bse**2)
    assert ("Make about" in repr(fit)) == (model != "cox")


def test_predictions_and_contrasts_are_those_of_mice(both):
    fit = bn.msm("y ~ a0 + a1 + a2", *both, family="binomial")
    risks, table = fit.predict(), fit.contrast()
    assert_as_r(risks, "regimes", ["estimate", "se", "df", "fmi"])
    reach = stats.t.ppf(0.975, risks.df) * risks.se / (risks.estimate * (1 - risks.estimate))
    np.testing.assert_allclose(risks.upper, expit(logit(risks.estimate) + reach))
    table.iloc[1:, [0, 2, 3]] = np.log(table.iloc[1:, [0, 2, 3]])
    assert_as_r(table, "regimes", ["estimate", "lower", "upper", "df", "fmi"])


def test_curves_are_those_of_mice(both):
    curves = bn.survival_curves(*both, **DURATION)
    table = curves.contrast(at=30)
    assert_as_r(table.iloc[:3], "curves", ["estimate", "se", "df", "fmi"])
    risk, survival = curves.risk(30), curves.survival(30)
    np.testing.assert_allclose(risk[["risk", "se", "lower", "upper"]], table.iloc[1::-1, :4])
    np.testing.assert_allclose(survival[["survival", "lower"]], 1 - risk[["risk", "upper"]])


@pytest.mark.parametrize("errors", ["robust", "adjusted", "small-sample"])
def test_a_contrast_that_is_a_coefficient_is_pooled_as_it_is(both, errors):
    fit = bn.msm("y ~ cumulative", *both, family="poisson", errors=errors)
    row, own = fit.contrast([1, 0, 0], level=0.9).loc["ratio"], fit.summary(level=0.9).iloc[1]
    expected = own[["ratio", "ratio_lower", "ratio_upper", "df", "fmi"]]
    np.testing.assert_allclose(row[["estimate", "lower", "upper", "df", "fmi"]], expected, 1e-6)
    fit = bn.msm("y ~ cumulative", *both, family="binomial", errors=errors)
    single = np.mean([own.df["Intercept"] for own in fit.imputations])
    assert fit.predict("never").df.item() == pytest.approx(fit.df["Intercept"], rel=0.1)
    assert fit.df["Intercept"] < single


def test_the_bootstrap_is_within_each_table():
    panels = wide_panel(completed(2))
    fit = bn.msm("y ~ cumulative", panels, family="poisson")
    again = fit.bootstrap(60, n_jobs=1)
    one, other = again.imputations
    assert one.resamples.seed != other.resamples.seed and "60 bootstrap resamples" in repr(again)
    between = 1.5 * (one.params - other.params) ** 2 / 2
    np.testing.assert_allclose(again.bse**2, (one.bse**2 + other.bse**2) / 2 + between)
    np.testing.assert_allclose(again.contrast().se, fit.contrast().se, rtol=0.3)
    curves = bn.survival_curves(panels, **DURATION)
    again = curves.bootstrap(60, n_jobs=1)
    np.testing.assert_allclose(again.contrast(at=30).se, curves.contrast(at=30).se, rtol=0.3)


def test_curves_whose_durations_were_imputed_share_their_times():
    first, second = completed(2)
    panels = wide_panel([first, second.assign(days=second.days * 0.77)])
    curves = bn.survival_curves(panels, **DURATION)
    for table in [curves.survival(), bn.msm_cox("cumulative", panels, **DURATION).survival()]:
        assert table.time.max() == pytest.approx(0.77 * first.days.max()) and len(table) > 2
        assert (table.groupby("regime").survival.diff().dropna() <= 1e-12).all()
        assert (table.lower <= table.survival + 1e-12).all() and not table.isna().any().any()
    means = [own.restricted_mean(at=40).estimate for own in curves.imputations]
    np.testing.assert_allclose(curves.restricted_mean(at=40).estimate[:3], np.mean(means, 0)[:3])
    assert curves.contrast().time.iloc[0] <= 0.77 * first.days.max()


def test_a_panel_s_own_events():
    tables = [long_form(t).dropna(subset="a") for t in completed(2)]
    tables = [
        t.assign(end=(t.time == 2) & (t.y == 1) | (t.time < 2) & (t.id % 9 == 0)) for t in tables
    ]
    panels = long_panel(
        [t[(t.id % 9 != 0) | (t.time == 0)] for t in tables], event="end", censor=None
    )
    w = bn.ipw(panels, kind="stabilized")
    for result, method in [
        (bn.survival_curves(panels, w), "risk"),
        (bn.msm_cox("a", panels, w), "survival"),
    ]:
        each = [getattr(own, method)()[method] for own in result.imputations]
        np.testing.assert_allclose(getattr(result, method)()[method], np.mean(each, axis=0))
        assert "Rubin's rules over 2" in repr(result)


def test_the_plots_show_the_pooled_values(both):
    fit = bn.msm_cox("cumulative", *both, **DURATION)
    drawn = {line.get_label(): line.get_xdata()[0] for line in bn.plots.forest(fit).lines}
    assert drawn["weighted"] == pytest.approx(np.exp(fit.params.item()))
    line = fit.plot("survival", times=[10, 30]).lines[0]
    np.testing.assert_allclose(line.get_ydata(), fit.survival("never", times=[10, 30]).survival)
    curves = bn.survival_curves(*both, regimes="never", **DURATION)
    np.testing.assert_allclose(curves.plot().lines[0].get_ydata()[1:], curves.survival().survival)


def test_terms_that_differ_are_refused_and_learned_ones_noted():
    first, second = completed(2)
    panels = wide_panel([first, second.assign(region=second.region.mask(second.id < 30, "abroad"))])
    with pytest.raises(bn.DataError, match=r"other terms in imputation 2.*Merge rare levels"):
        bn.msm("y ~ a0 + region", panels)
    assert "centre, scale or knots" in " ".join(bn.msm("y ~ a0 * center(age)", panels).notes)
    assert "centre, scale or knots" not in " ".join(bn.msm("y ~ a0 * center(bp0)", panels).notes)


def test_one_table_without_an_estimate_spoils_the_whole():
    first, second = completed(2)
    panels = wide_panel([first, second.assign(y=second.y * (1 - second.a0))])
    with pytest.warns(bn.SeparationWarning, match="In 1 of 2 imputations, first in 2"):
        assert "no trustworthy estimate" in repr(bn.msm("y ~ a0", panels, family="binomial"))


def analysis(panels):
    with warnings.catch_warnings(record=True, action="always") as caught:
        w = bn.ipw(panels, kind="stabilized", numerator="age")
        report, fit = bn.balance(panels, w), bn.msm("y ~ cumulative", panels, w)
        tables = [w.to_frame(), report.table, fit.summary(), fit.contrast()]
    return tables, [str(c.message) for c in caught if c.category is bn.BalanceWarning]


def test_a_dask_cluster_gives_the_same_results_and_warnings():
    panels = wide_panel(completed(3))
    with on_dask(1, 2, processes=False, protocol="tcp") as client:  # quick to start, but pickled
        far, said = analysis(panels)
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    near, heard = analysis(panels)
    assert said == heard != []
    for one, other in zip(far, near, strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)
