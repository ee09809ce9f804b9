"""The baseline and balance tables, and the synthetic statin cohort."""

import numpy as np
import pandas as pd
import pytest
from cohorts import wide_panel

import balance_nb as bn


def test_baseline_table_by_hand(panel, wide):
    table = bn.baseline_table(panel, by="a")
    bp, east = wide.bp0[wide.a0 == 1], wide.region == "east"
    assert table.loc[("bp, mean (SD)", ""), "a = 1"] == f"{bp.mean():.2f} ({bp.std():.2f})"
    assert table.loc[("region, n (%)", "east"), "All"] == f"{east.sum()} ({100 * east.mean():.1f})"


def test_baseline_table_with_gaps_and_sampling_weights():
    people = pd.DataFrame({"a": [0, 1, 0, 1], "x": [2, 6, None, 99], "s": [3, 1, 4, 0]})
    roles = {"baseline": ["x"], "missing": "indicator", "sample_weight": "s"}
    table = bn.baseline_table(bn.Panel.from_wide(people, treatment=["a"], **roles))
    assert table["All"].tolist() == ["3", "3.00 (2.83)", "1 (50.0)"]


@pytest.mark.parametrize("levels", [2, 3])
def test_balance_table_holds_the_reports_values(wide, levels):
    wide["a2"] *= 1 + wide.id % (levels - 1)
    report = bn.balance(wide_panel(wide), "age")
    table = bn.balance_table(report, metric="smd")
    assert table.index.tolist() == ["baseline", 0, 1, 2] and table.loc[1, 0].isna().all()
    cell = "metric == 'smd' and treatment_time == 2 and covariate_time == 1"
    keys = ["comparison"] * (levels > 2) + ["weights"]
    expected = report.table.query(cell).groupby(keys).value.max()
    assert table.loc[1, 2].to_dict() == expected.to_dict()


def test_statin_cohort_is_seeded():
    one, again, other = (bn.datasets.statin_cohort(n=50, seed=seed) for seed in (1, 1, 2))
    assert one.equals(again) and not one.equals(other)


@pytest.mark.filterwarnings("ignore::balance_nb.SeparationWarning")
def test_weights_recover_the_true_hazard_ratio_and_the_crude_model_does_not():
    panel = bn.datasets.statin_panel(n=60_000)
    terms = "I(prescriptions**2) + I(hospital_days**2) + prescriptions:(aspirin + lag(statin))"
    w = bn.ipw(panel, kind="stabilized", lags=0, terms=terms)
    fit = bn.msm_cox("cumulative", panel, w, duration="followup", event="event")
    weighted, crude = (abs(f.params - np.log(0.97)).item() / f.bse.item() for f in (fit, fit.crude))
    assert weighted < 3 and crude > 5


@pytest.mark.parametrize("role", ["baseline", "covariates"])
@pytest.mark.parametrize(
    "filling",
    [
        {"missing": "indicator"},
        {"missing": "carry"},
        {"missing": "carry", "missing_indicator": False},
    ],
)
def test_percentages_are_among_known_values_however_they_are_coded(role, filling):
    v = pd.Series([1.0] * 60 + [0.0] * 180 + [np.nan] * 160)
    rows = pd.DataFrame({"text": v.map({1: "yes", 0: "no"}), "flag": v, "size": 3 * v + 1})
    rows = rows.assign(id=range(400), a=np.arange(400) % 2, t=0)
    roles = {"id": "id", "time": "t", "treatment": "a", role: ["text", "flag", "size"]}
    table = bn.baseline_table(bn.Panel.from_long(rows, **roles, **filling))
    cells = table["All"]
    assert cells["text, n (%)", "yes"] == cells["flag, n (%)", ""] == "60 (25.0)"
    assert cells["size, mean (SD)", ""].startswith("1.75 ")
    assert (cells == "160 (40.0)").sum() == 3
    assert "among people whose value is known" in table.attrs["notes"][0]
