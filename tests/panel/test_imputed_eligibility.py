"""Where eligibility rests on an imputed value, each completed table has its own people."""

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic
from imputed import stacked

import balance_nb as bn
from balance_nb.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")


def tables(m=4, n=600):
    """The original, which lacks `v` for a quarter, and `m` completed tables in long form."""
    rng, table = np.random.default_rng(0), synthetic(n, times=2)
    table["y"] = table.groupby("id").a.transform("sum") + rng.normal(size=n)[table.id]
    table["days"], table["died"] = rng.exponential(size=n)[table.id], table.id % 2
    draws = [np.full(n, np.nan), *rng.normal(size=(m, n))]
    return [table.assign(v=table.v.mask(table.id % 4 == 0, own[table.id])) for own in draws]


def eligible(found):
    return [table.query("v > -0.5") for table in found]


def panel_of(data, **options):
    roles = {"id": "id", "time": "time", "treatment": "a", "covariates": ["x0"], "baseline": ["v"]}
    return bn.Panel.from_long(data, **roles, **options)


def fit(data, **options):
    panel = panel_of(data, **options)
    return bn.msm("y ~ cumulative", panel, bn.ipw(panel))


def assert_rubin(found, singly):
    q, u = np.array([(f.params["cumulative"], f.bse["cumulative"] ** 2) for f in singly]).T
    right = q.mean(), np.sqrt(u.mean() + (1 + 1 / len(q)) * q.var(ddof=1))
    np.testing.assert_allclose([found.params["cumulative"], found.bse["cumulative"]], right)


def test_the_fit_is_rubins_rules_over_each_tables_own_people():
    own = eligible(tables()[1:])
    with pytest.warns(bn.BalanceWarning, match="different people"):
        found = fit(own)
    assert_rubin(found, map(fit, own))
    assert "different people" in repr(found)
    panels = panel_of(own)
    sizes = [table.id.nunique() for table in own]
    assert f"{min(sizes)} to {max(sizes)} people" in repr(panels)
    assert set(panels.ids) == set(pd.concat(own).id)


@pytest.mark.parametrize("stack", [True, False])
def test_an_original_that_was_selected_too_is_not_pooled(stack):
    found = eligible(tables())
    given = (stacked(found, start=0), {"imputation": ".imp"}) if stack else (found, {})
    assert_rubin(fit(given[0], **given[1]), map(fit, found[1:]))


def test_an_original_that_kept_its_gaps_is_not_pooled():
    found = [table[~(table.v <= -0.5)] for table in tables()]  # as Stata selects
    assert_rubin(fit(found), map(fit, found[1:]))
    with pytest.raises(bn.DataError, match="leave out table 0"):
        fit(stacked(found, start=0), imputation=".imp")
    assert_rubin(fit(stacked(found[1:]), imputation=".imp"), map(fit, found[1:]))


@pytest.mark.parametrize("longest_first", [True, False])
def test_an_imputation_that_is_numbered_0_is_pooled(longest_first):
    own = sorted(eligible(tables()[1:]), key=len, reverse=longest_first)
    assert_rubin(fit(stacked(own, start=0), imputation=".imp"), map(fit, own))


def test_wide_tables_without_ids():
    own = [table.query("time == 0").reset_index(drop=True) for table in eligible(tables()[1:])]
    roles = {"treatment": ["a"], "baseline": ["v"]}
    panels = bn.Panel.from_wide(own := sorted(own, key=len), **roles)
    assert [len(panel.ids) for panel in panels.imputations] == [*map(len, own)]
    stack = stacked(own).rename(columns={"id": ".id"})
    panels = bn.Panel.from_wide(stack, imputation=".imp", **roles)
    assert [list(panel.ids) for panel in panels.imputations] == [list(t.id) for t in own]


def test_one_array_of_weights_is_not_laid_over_different_people():
    _, one, other = tables(2)
    panels = panel_of([one[one.id != 1], other[other.id != 500]])
    with pytest.raises(bn.DataError, match="a list with the weights of each"):
        bn.balance(panels, np.ones(599))
    w = bn.ipw(panels)
    arrays = [own.total.to_numpy() for own in w.imputations]
    fits = (bn.msm("y ~ cumulative", panels, given).params for given in [arrays, w.total, w])
    assert len({tuple(params.round(12)) for params in fits}) == 1


def test_every_result_can_be_shown():
    w = bn.ipw(panels := panel_of(eligible(tables(3)[1:])))
    report, timed = bn.balance(panels, w), {"duration": "days", "event": "died"}
    cox, curves = (
        bn.msm_cox("cumulative", panels, w, **timed),
        bn.survival_curves(panels, w, **timed),
    )
    for result in [w, w.calibrate(), report, cox, curves]:
        assert "nan" not in repr(result).split()
        result.plot()
    each = [own.table.value for own in report.imputations]
    np.testing.assert_allclose(report.table.value, np.mean(each, axis=0))


def test_the_command_and_its_methods(tmp_path, capsys):
    stacked(eligible(tables(2)), start=0).to_csv(path := tmp_path / "d.csv", index=False)
    line = "--id id --time time --treatment a --baseline v --imputation .imp --outcome y --out"
    assert main(["check", str(path), *line.split(), str(page := tmp_path / "r.html")]) == 0
    assert "2 imputations of" in capsys.readouterr().out
    assert "The data sets held different people" in page.read_text("utf-8")
