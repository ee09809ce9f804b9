"""Doses in completed tables, where the doses themselves differ too."""

import numpy as np
import pandas as pd
import pytest
from cohorts import REFERENCE, wide_panel

import balance_nb as bn
from balance_nb.report.imputed import combined

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")


@pytest.fixture(scope="module")
def both():
    data, rng = pd.read_csv(REFERENCE.parent / "dose" / "data.csv"), np.random.default_rng(0)
    noise = (data.id % 4 == 0).to_numpy() * rng.normal(size=(2, 2, len(data)))
    tables = [data.assign(a0=data.a0 + a / 2, age=data.age + 3 * v) for a, v in noise]
    panels = wide_panel(tables, continuous=True)
    return panels, bn.ipw(panels, kind="stabilized")


def test_the_report(both):
    report = bn.balance(*both)
    each = [own.table.value for own in report.imputations]
    np.testing.assert_allclose(
        report.table[["value", "worst"]].T, [np.mean(each, 0), np.max(each, 0)]
    )
    assert "The largest correlation in any" in repr(report) and "a dose" in repr(both[0])
    for single in [report.imputations[0], bn.balance(both[0].imputations[0])]:
        same = combined(both[0], [single] * 2)
        assert same.digest.values.verdict.tolist() == single.digest.values.verdict.tolist()
        assert (same.verdict, same.next_step) == (single.verdict, single.next_step)


def test_every_table_predicts_at_the_same_doses(both):
    fit = bn.msm("y ~ cumulative", *both, family="binomial")
    curve = fit.dose_response()
    each = [own.dose_response(curve.index) for own in fit.imputations]
    q, se = (np.array([table[name] for table in each]) for name in ["estimate", "se"])
    assert len(curve) == 21 and len(fit.predict()) == 3
    np.testing.assert_allclose(curve.estimate, q.mean(axis=0))
    np.testing.assert_allclose(curve.se**2, (se**2).mean(axis=0) + 1.5 * q.var(axis=0, ddof=1))
    np.testing.assert_allclose(fit.plot("dose_response").lines[0].get_ydata(), curve.estimate)
    assert fit.contrast(1, 0).estimate["odds ratio"] == pytest.approx(
        np.exp(3 * fit.params.iloc[1])
    )
    cox = bn.msm_cox("cumulative", *both, duration="days", event="died")
    assert cox.survival(times=[30]).regime.nunique() == 3
