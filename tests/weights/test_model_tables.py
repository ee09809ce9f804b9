"""The coefficient table equals statsmodels, and the positivity table equals a count by hand."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from cohorts import synthetic, synthetic_panel, wide_panel
from sklearn.linear_model import LogisticRegression

import balance_nb as bn


def same(table, theirs):
    ours = table[["estimate", "se", "p"]].to_numpy().T
    expected = [np.ravel(v, "F") for v in (theirs.params, theirs.bse, theirs.pvalues)]
    np.testing.assert_allclose(ours, expected, rtol=1e-4, atol=1e-9)


def test_treatment_censoring_and_numerators(wide):
    table = bn.ipw(wide_panel(wide), kind="stabilized", lags=0).coefficients()
    models = dict(list(table.groupby(["model", "part", "time"])))
    for key, formula in {
        ("treatment", "denominator", 1): "a1 ~ region + age + a0 + bp1 + crp1 + diabetes1",
        ("censoring", "denominator", 1): "c1 ~ region + age + a0 + bp0 + crp0 + diabetes0",
        ("treatment", "numerator", 1): "a1 ~ a0",
    }.items():
        ours, theirs = models[key], smf.logit(formula, wide).fit(disp=0)
        same(ours.iloc[np.argsort(~ours.term.str.match("Int|region"), kind="stable")], theirs)
    assert set(table[table.model == "censoring"].level) == {"lost"}


def test_three_levels():
    long = synthetic(600, 1).assign(a=lambda d: d.a * (1 + d.id % 2))
    table = bn.ipw(synthetic_panel(long), kind="unstabilized").coefficients()
    same(table, smf.mnlogit("a ~ v + x0 + x1", long).fit(disp=0))
    assert table.level.tolist() == [1] * 4 + [2] * 4


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
def test_pooled_models_and_sampling_weights_have_errors_by_person():
    long = synthetic(400, 3).assign(s=lambda d: 10 + 10 * (d.id % 3))
    options = {"kind": "unstabilized", "pooled": True, "time_term": "linear", "formula": "x0"}
    table = bn.ipw(synthetic_panel(long, sample_weight="s"), **options).coefficients()
    model = smf.glm("a ~ time + x0", long, family=sm.families.Binomial(), var_weights=long.s)
    same(
        table, model.fit(cov_type="cluster", cov_kwds={"groups": long.id, "use_correction": False})
    )
    assert table.time.isna().all()


def test_terms_without_an_estimate_say_why():
    long = synthetic(300, 1).assign(x2=lambda d: 2 * d.x0, x3=lambda d: d.a * (d.id < 9))
    with pytest.warns(bn.SeparationWarning):
        table = bn.ipw(synthetic_panel(long), kind="unstabilized").coefficients().set_index("term")
    assert table.note[table.estimate.isna()].str[:8].tolist() == ["constant", "separate"]
    with pytest.raises(bn.DataError, match="learner has no coefficients"):
        bn.ipw(synthetic_panel(long), learner=LogisticRegression()).coefficients()


def test_positivity(wide):
    w = bn.ipw(wide_panel(wide))
    table = w.positivity(lags="all").query("time == 2 and level == 0")
    rows = wide.assign(p=w.propensity(0)[2].to_numpy(), no=wide.a2 == 0).dropna(subset="a2")
    groups = rows.groupby(["a0", "a1"])
    by_hand = [groups.size(), groups.no.sum(), groups.p.min(), groups.p.median(), groups.p.max()]
    np.testing.assert_allclose(table.iloc[:, 3:].T, by_hand)
    assert table.history.tolist() == ["0 → 0", "0 → 1", "1 → 0", "1 → 1"]
    assert w.positivity(lags=0).n.tolist() == np.repeat(w.summary().n, 2).tolist()
