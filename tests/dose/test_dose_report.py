"""The report on a dose: bounds, alarms, remedies and every view."""

import numpy as np
import pandas as pd
import pytest

import balance_nb as bn
from balance_nb.datasets.doses import dose_cohort, dose_panel

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")


@pytest.fixture(scope="module")
def long():
    return dose_cohort(600, lost=0.05).assign(site=lambda d: np.array(["a", "b", "c"])[d.id % 3])


@pytest.fixture(scope="module")
def w(long):
    return bn.ipw(dose_panel(long, baseline=["age", "site"]), kind="stabilized")


@pytest.mark.parametrize("spread", [3, 30, 150])
def test_values_stay_within_0_and_1_however_wild_the_weights(w, spread):
    wild = np.exp(spread * np.random.default_rng(0).normal(size=600).clip(-4, 4))
    report = bn.balance(w.panel, wild)
    for table in [report.table, report.pooled()]:
        assert table.value.dropna().between(0, 1).all() and table.value.notna().any()
    assert 0 <= bn.metrics.cor(np.arange(600), np.sin(np.arange(600)), wild) <= 1
    assert report.verdict != "balanced" and "nan" not in str(report)


@pytest.mark.parametrize(
    ("shape", "option"),
    [
        ("curved", "I(severity**2)"),
        ("spread", "spread="),
        ("skewed", 'density="kernel"'),
        ("heavy", 'density="kernel"'),
        ("lognormal", 'density="lognormal"'),
        ("zeros", "two_part=True"),
    ],
)
def test_each_fault_raises_an_alarm_and_its_remedy_ends_it(shape, option):
    panel = dose_panel(dose_cohort(3000, shape=shape))
    report = bn.balance(panel, w := bn.ipw(panel, kind="stabilized"))
    assert report.verdict == "imbalanced" and option in report.next_step
    assert shape in ("curved", "spread") or any(option in note for note in w.notes)
    exec(report.next_step.split("`")[1], names := {"bn": bn, "panel": panel})
    assert bn.balance(panel, names["w"]).verdict != "imbalanced"
    assert not any("density" in note for note in names["w"].notes)


def test_right_weights_that_miss_their_tails_are_thin_and_not_imbalanced():
    for seed in range(6):
        w = bn.ipw(panel := dose_panel(dose_cohort(3000, times=1, strength=1.2, seed=seed)))
        verdicts = bn.balance(panel, {"fitted": w, "supplied": w.total}).verdicts
        assert verdicts["unweighted"] == "imbalanced"
        assert "imbalanced" not in (verdicts["fitted"], verdicts["supplied"])


def test_truncation_that_brings_confounding_back_is_found():
    w = bn.ipw(
        panel := dose_panel(dose_cohort(3000, strength=0.4)), kind="stabilized", truncate=0.8
    )
    report = bn.balance(panel, w)
    assert report.verdict == bn.balance(panel, w.total, refocus=True).verdict == "imbalanced"
    assert "undo the truncation" in report.next_step


def test_dropout_that_the_weights_ignore_is_found():
    panel = dose_panel(dose_cohort(4000, lost=0.25, strength=0.1))
    report = bn.balance(panel, bn.ipw(panel, kind="stabilized", censor_formula="age"))
    assert report.dropout().query("weights == 'weighted'").alarm.any()
    assert set(report.dropout(by_arm=True).arm) == {"lower half", "upper half"}
    assert "severity" in report.next_step and "censor_formula" in report.next_step


def test_supplied_weights_can_be_refocused_to_the_same_values(w):
    own, supplied = bn.balance(w.panel, w), bn.balance(w.panel, w.total, refocus=True)
    np.testing.assert_allclose(supplied.table.value, own.table.value, atol=1e-10)
    plain = bn.balance(w.panel, w, refocus=False), bn.balance(w.panel, w.total)
    np.testing.assert_allclose(plain[0].table.value, plain[1].table.value)


def test_weights_from_a_panel_in_another_order_give_the_same_report(long, w):
    wide = long.pivot(index="id", columns="visit", values=["dose", "severity"]).dropna()
    wide = wide.set_axis(["a0", "a1", "a2", "x0", "x1", "x2"], axis=1).reset_index()
    roles = {"id": "id", "treatment": ["a0", "a1", "a2"], "covariates": {"x": ["x0", "x1", "x2"]}}
    one, other = (bn.Panel.from_wide(t, continuous=True, **roles) for t in [wide, wide[::-1]])
    w = bn.ipw(one, kind="stabilized")
    np.testing.assert_allclose(bn.balance(other, w).table.value, bn.balance(one, w).table.value)


@pytest.mark.parametrize("events", [0, 0.05])
@pytest.mark.parametrize(("shape", "two_part"), [("normal", False), ("zeros", True)])
def test_calibration_removes_the_constrained_correlations(events, shape, two_part):
    panel = dose_panel(dose_cohort(1000, shape=shape, lost=0.05, events=events))
    density = "lognormal" if two_part else "normal"
    w = bn.ipw(panel, kind="stabilized", two_part=two_part, density=density).calibrate(lags=1)
    rows = bn.balance(panel, w).table.query("weights == 'weighted'")
    near = rows[(rows.treatment_time - rows.covariate_time).fillna(0) <= 1]
    assert near.value.max() < 1e-6 and set(near.note) == {"fixed by calibration"}
    assert rows.value.max() > 1e-3


def test_a_baseline_covariate_in_the_numerator_is_left_for_the_outcome_model(w):
    report = bn.balance(w.panel, bn.ipw(w.panel, kind="stabilized", numerator="age"))
    rows = report.table.query("weights == 'weighted' and covariate == 'age'")
    assert rows.note.str.contains("left for").all() and "age" in report.next_step + str(report)


def test_subgroups_thresholds_and_past_doses(long, w):
    report = bn.balance(w.panel, by="site", horizon="current", times=[0], past_treatments=True)
    row = report.table.query("stratum == 'site=a' and covariate == 'crp'")
    own = long.query("site == 'a' and visit == 0")
    assert row.value.item() == pytest.approx(abs(own.crp.corr(own.dose)))
    assert len(report.strata()) == 3 and (report.averaged().coverage == 1).all()
    strict = bn.balance(w.panel, w, metrics="cor", thresholds={"cor": 0.001}, past_treatments=True)
    assert strict.verdict == "too thin to tell" and set(strict.table.metric) == {"cor"}
    assert "previous dose" in set(strict.table.covariate)


def test_a_dose_that_never_changes_is_weighted_once(long):
    fixed = long.assign(dose=long.groupby("id").dose.transform("first"))
    w = bn.ipw(panel := dose_panel(fixed), kind="stabilized")
    later = bn.balance(panel, w).summary().query("weights == 'weighted' and treatment_time > 0")
    assert set(later.verdict) == {"not assessable"}
    with pytest.raises(bn.DataError, match='determine the dose exactly.*kind="stabilized"'):
        bn.ipw(panel)


@pytest.mark.parametrize("people", [3, 6])
def test_a_handful_of_people_is_too_thin(people):
    report = bn.balance(dose_panel(dose_cohort(people)))
    assert report.verdict == "too thin to tell" and "Too thin" in str(report)


def test_the_report_never_speaks_of_groups(w):
    report = bn.balance(w.panel, {"fitted": w, "capped": w.truncate(0.9)})
    for shown in [report, bn.balance(w.panel, w), bn.balance(w.panel), w.panel, w]:
        assert not any(word in str(shown) for word in ["SMD", "group", "treated"])
    assert {"max_cor", "ess"} < set(report.summary()) and "max_smd" not in report.summary()
    assert list(report.compare().index) == ["unweighted", "fitted", "capped"]
    assert bn.balance_table(report, metric="cor").shape == (4, 9)


def test_every_plot(w):
    report = bn.balance(w.panel, w)
    assert "COR" in report.plot("love").get_xlabel()
    assert "correlation" in report.plot("pooled").get_ylabel()
    assert "dose" in report.plot("accumulated").get_xlabel()
    assert all(report.plot(kind) for kind in ["heatmap", "tradeoff", "dropout"]) and w.plot()
    assert len(bn.plots.distributions(report, "site").axes[1].get_legend().texts) == 3
    assert len(bn.plots.overlap(w, times=1).lines[0].get_xdata()) == w.cumulative[1].count()
    assert len(bn.plots.dose_fit(w, times=[0, 1]).axes) == 2


def test_the_baseline_table_cuts_the_dose_into_bands():
    long = dose_cohort(900, times=1, shape="zeros")
    people = bn.baseline_table(dose_panel(long), by="dose").iloc[0].astype(int)
    assert people["dose = 0"] == (long.dose == 0).sum() and people.iloc[1:].sum() == 900
    assert len(people) == 5 and np.ptp(people.iloc[2:]) <= 1


def test_cor_takes_blocks_and_refuses_what_has_no_answer():
    x = pd.DataFrame({"a": [1.0, 2, 4, 3], "constant": 0.1})
    assert bn.metrics.cor(x, [1, 2, 4, 99], [1, 2, 3, 0]) == pytest.approx([1, 0])
    with pytest.raises(bn.DataError, match="does not vary"):
        bn.metrics.cor(x, [1, 1, 1, 2], [1, 1, 1, 0])
    with pytest.raises(bn.DataError, match="metrics.cor"):
        bn.metrics.smd(x, [0.5, 1, 2, 3])


def test_one_absurd_dose_is_named_and_never_called_balanced(long):
    slip = long.assign(dose=long.dose.mask((long.id == 5) & (long.visit == 0), 1e6))
    w = bn.ipw(dose_panel(slip), kind="stabilized")
    assert "1e+06 of id 5 at time 0" in w.notes[-1]
    report = bn.balance(w.panel, w, horizon="current")
    assert report.verdict != "balanced" and "mend the doses" in report.next_step
    capped = bn.ipw(dose_panel(slip.assign(dose=slip.dose.clip(upper=3))), kind="stabilized")
    assert not any("dose" in note for note in capped.notes)


@pytest.mark.parametrize("pile", ["only 4 values", "repeat the one before"])
def test_piles_that_no_density_fits_are_sent_to_levels(long, pile):
    kept = long.dose.mask((long.id % 2 == 0) & (long.visit > 0)).groupby(long.id).ffill()
    bands = 10 * 2 ** np.digitize(kept, [-0.5, 0.5, 1.5])
    w = bn.ipw(dose_panel(long.assign(dose=bands if "only" in pile else kept)), kind="stabilized")
    assert pile in w.notes[-1] and "eave out continuous=True" in w.notes[-1]
    levels = bn.ipw(dose_panel(long.assign(dose=bands), continuous=False), kind="stabilized")
    assert len(levels.panel.levels) == 4 and not any("density" in note for note in levels.notes)


def test_a_product_that_the_model_lacks_is_found():
    long = dose_cohort(2000, times=1)
    panel = dose_panel(long.assign(dose=long.dose + 0.6 * long.severity * long.smoker))
    report = bn.balance(panel, bn.ipw(panel))
    assert report.verdict == "imbalanced" and "severity:smoker" in report.next_step
    assert bn.balance(panel, bn.ipw(panel, terms="severity:smoker")).verdict != "imbalanced"


def test_a_misfit_density_is_not_let_through_under_the_usual_threshold():
    rng, x, dose, table = np.random.default_rng(0), 0, 0, {}
    for t in range(3):
        x = 0.6 * x + rng.normal(size=5000) - 0.1 * dose
        dose = rng.gamma(2, np.exp(0.2 * x) / 2)
        table |= {f"x{t}": x, f"a{t}": dose}
    roles = {"treatment": ["a0", "a1", "a2"], "covariates": {"x": ["x0", "x1", "x2"]}}
    panel = bn.Panel.from_wide(pd.DataFrame(table), continuous=True, **roles)
    report = bn.balance(panel, bn.ipw(panel, kind="stabilized"))
    assert report.pooled().query("weights == 'weighted'").value.max() < 0.1
    assert report.verdict == "imbalanced" and "density=" in report.next_step
