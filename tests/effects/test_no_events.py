"""Without events, or with one cluster in an arm, an interval is honest or absent."""

import numpy as np
import pandas as pd
import pytest
from analyses import Design, command
from scipy.stats import beta

import balance_nb as bn

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")


def trial(treated=4, seed=0):
    """Nobody in the small treated arm has the event. One in ten of the 400 others has."""
    rng, n = np.random.default_rng(seed), 400 + treated
    a = 1 * (np.arange(n) < treated)
    died = (rng.random(n) < 0.1) & (a == 0)
    days = np.where(died, rng.uniform(1, 10, n), 10)
    return pd.DataFrame({"a": a, "x": rng.normal(size=n), "died": died, "days": days})


def panel_of(data):
    return bn.Panel.from_wide(data, treatment=["a"], baseline=["x"])


ENDS = {"duration": "days", "event": "died"}


@pytest.mark.parametrize("how", ["plain", "bootstrap", "imputed"])
@pytest.mark.parametrize("level", [0.95, 0.8])
def test_no_events_give_the_exact_binomial_limit(how, level):
    data = [trial(), trial().assign(x=trial(seed=1).x)] if how == "imputed" else trial()
    curves = bn.survival_curves(panel_of(data), **ENDS)
    curves = curves.bootstrap(20, n_jobs=1) if how == "bootstrap" else curves
    table, exact = curves.contrast(at=10, level=level), beta.ppf((1 + level) / 2, 1, 4)
    assert table.loc["always", ["lower", "upper"]].tolist() == pytest.approx([0, exact])
    assert table.lower["difference"] < 0 < table.upper["difference"]
    assert "exact binomial" in " ".join(table.attrs["notes"])
    means = curves.restricted_mean(at=10, level=level)
    assert means.lower["always"] == pytest.approx(10 * (1 - exact))


def test_all_events_give_the_exact_limit_too_and_time_0_is_certain():
    data = trial().assign(died=True, days=np.arange(404) + 1.0)
    table = bn.survival_curves(panel_of(data), **ENDS).risk([0, 4]).set_index(["regime", "time"])
    assert table.lower["always", 4] == pytest.approx(beta.ppf(0.025, 4, 1))
    assert table.upper["always", 4] == 1 and table.upper["always", 0] == 0


def test_those_who_were_censored_do_not_narrow_the_limit():
    data = trial(treated=40)
    data.loc[:29, "days"] = 2
    table = bn.survival_curves(panel_of(data), regimes="always", **ENDS).risk([1, 9])
    assert table.upper.tolist() == pytest.approx(beta.ppf(0.975, 1, [40, 10]))


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_a_separated_model_gives_no_interval_for_the_arm_without_events(family):
    panel, at = panel_of(trial()), 10 if family == "cox" else None
    fit = bn.msm_cox("a", panel, **ENDS) if at else bn.msm("died ~ a", panel, family=family)
    assert fit.predict(at=at).lower.isna().tolist() == [False, True]
    assert fit.contrast(at=at).lower.isna().all() and np.isnan(fit.pvalues["a"])


def test_a_linear_model_gives_no_interval_for_a_risk_of_0():
    table = bn.msm("died ~ a", panel_of(trial())).predict()
    assert table.lower.isna().tolist() == [False, True]


def test_a_cox_model_gives_no_interval_before_the_first_event():
    fit = bn.msm_cox("a", panel_of(trial().assign(a=np.arange(404) % 2)), **ENDS)
    table = fit.survival("never", times=[0, 0.5, 5])
    assert table.lower.isna().tolist() == [False, True, False]
    assert "no interval" in table.attrs["notes"][-1]


@pytest.mark.parametrize("sites", [2, 10])
@pytest.mark.parametrize("errors", ["robust", "small-sample"])
def test_one_treated_cluster_gives_no_interval(sites, errors):
    data = trial().assign(site=np.arange(404) % sites)
    panel = panel_of(data.assign(a=1 * (data.site == 0), y=data.x + data.days))
    how = {"cluster": "site", "errors": errors}
    linear, cox = bn.msm("y ~ a + x", panel, **how), bn.msm_cox("a + x", panel, **ENDS, **how)
    for fit, at in [(linear, None), (cox, 10)]:
        assert np.isnan(fit.bse["a"]) and "single cluster" in " ".join(fit.notes)
        assert fit.predict(at=at).lower.isna().tolist() == [sites == 2, True]
        assert fit.contrast().lower.isna().all() and "(no interval)" in str(fit)
        assert sites == 2 or fit.bse["x"] > 0
    curves = bn.survival_curves(panel, cluster="site", **ENDS)
    assert curves.risk([10]).lower.isna().tolist() == [sites == 2, True]


def test_site_terms_leave_the_treatment_its_interval():
    data = trial().assign(site=np.arange(404) % 3, a=np.arange(404) % 2)
    fit = bn.msm("days ~ a + C(site)", panel_of(data), cluster="site")
    assert fit.bse["a"] > 0 and fit.predict().se.notna().all()


def test_the_command_shows_a_tiny_effect(tmp_path, monkeypatch):
    import analyses

    usual = analyses.long_tables
    _, text = command(Design(), tmp_path)
    monkeypatch.setattr(analyses, "long_tables", lambda d: [usual(d)[0].eval("y = y * 1e-7")])
    _, tiny = command(Design(), tmp_path)
    large, small = (float(t.split("each time treated, ")[1].split()[0]) for t in (text, tiny))
    assert small == pytest.approx(1e-7 * large, rel=0.1)


def test_the_band_of_an_arm_without_events_is_drawn():
    ax = bn.survival_curves(panel_of(trial()), regimes="always", **ENDS).plot("risk")
    (band,) = ax.collections[0].get_paths()
    assert band.contains_point((5, 0.5)) and not band.contains_point((5, 0.7))
