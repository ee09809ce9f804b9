"""The array functions against the values that R gives for the reference cohort."""

from pathlib import Path

import pandas as pd
import pytest

from balance_nb import metrics

COHORT = Path(__file__).parents[1] / "reference" / "cohort"
EXPECTED = pd.read_csv(COHORT / "balance.csv")


@pytest.fixture(scope="module")
def completers():
    weights = pd.read_csv(COHORT / "weights.csv").query("time == 2").set_index("id")["marginal"]
    data = pd.read_csv(COHORT / "data.csv", index_col="id").assign(w=weights).dropna(subset="w")
    assert len(data) == 673
    return data


def covariates(data, row):
    if pd.isna(row.covariate_time):
        return pd.get_dummies(data[["age", "region"]])
    time = int(row.covariate_time)
    if pd.isna(row.covariate):
        return data[[f"{name}{time}" for name in ("bp", "crp", "diabetes")]]
    return data[f"{row.covariate}{time}"]


@pytest.mark.parametrize(
    ("convention", "metric"), list(EXPECTED.groupby(["convention", "metric"]).groups)
)
def test_matches_r(completers, convention, metric):
    rows = EXPECTED[(EXPECTED.convention == convention) & (EXPECTED.metric == metric)]
    found = [
        getattr(metrics, metric)(
            covariates(completers, row),
            completers[f"a{row.treatment_time}"],
            completers["w"],
            convention=convention,
        )
        for row in rows.itertuples()
    ]
    assert found == pytest.approx(rows.value.tolist(), abs=1e-3 if metric == "ovl" else 1e-6)
