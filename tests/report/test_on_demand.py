"""A large cohort's matrices are computed on demand, on threads. No number may change."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cohorts import long_panel, synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.support import progress


def everything(build, fit, check):
    with warnings.catch_warnings(action="ignore", category=bn.BalanceWarning):
        panel = build()
        report = bn.balance(panel, bn.ipw(panel, **fit), **check)
    tables = [report.table, report.pooled(), report.accumulated()]
    return report.verdicts, tables + ([report.dropout()] if not panel.complete.all() else [])


@pytest.mark.parametrize(
    ("cohort", "fit", "check"),
    [
        ("dropout", {}, {"metrics": "all"}),
        ("dropout", {"kind": "stabilized"}, {"horizon": "current"}),
        ("dropout", {"formula": "age", "truncate": 0.99}, {}),
        ("dropout", {"calibrate": {"lags": 0}}, {}),
        ("three levels", {"lags": 0}, {"max_lag": 1}),
    ],
)
def test_a_large_cohort_gets_the_same_report(long, cohort, fit, check, monkeypatch):
    arms = synthetic(600, 3).assign(
        a=lambda d: d.a + (d.id % 3 == d.time), s=lambda d: 1 + d.id % 4
    )

    def build():
        return long_panel(long) if cohort == "dropout" else synthetic_panel(arms, sample_weight="s")

    verdicts, tables = everything(build, fit, check)
    monkeypatch.setattr(progress, "LARGE", 1)
    again, others = everything(build, fit, check)
    assert again == verdicts
    for one, other in zip(tables, others, strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-7, atol=1e-10)


def test_editing_a_large_table_does_not_reach_its_panel(monkeypatch):
    monkeypatch.setattr(progress, "LARGE", 1)
    table = synthetic(300, 2).assign(y=lambda d: d.v + d.id % 2)
    panel = synthetic_panel(table)
    before = bn.msm("y ~ cumulative", panel, None).params
    table.loc[:, ["y", "a", "v"]] = 0
    np.testing.assert_array_equal(bn.msm("y ~ cumulative", panel, None).params, before)
