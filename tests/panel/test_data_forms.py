"""The same cohort, kept in the ways that people keep it, gives the same numbers."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cohorts import VARYING, long_panel, results, wide_panel

import balance_nb as bn


def times_as(*labels):
    return lambda d: d.assign(time=d.time.map(dict(enumerate(labels))))


def lost_after(d):
    flagged = d[d.c == 1].assign(time=lambda f: f.time - 1).set_index(["id", "time"]).index
    d = d[d.a.notna()]
    return d.assign(c=pd.MultiIndex.from_frame(d[["id", "time"]]).isin(flagged))


def padded(d):
    grid = pd.MultiIndex.from_product([d.id.unique(), range(3)], names=["id", "time"])
    return d.set_index(["id", "time"]).reindex(grid)


DATES = pd.to_datetime(["2023-12-31", "2024-02-01", "2024-11-01"])
FORMS = {
    "boolean treatment": (lambda d: d.assign(a=d.a.astype("boolean")), {}),
    "yes and no": (lambda d: d.assign(a=d.a.map({0: "No", 1: "Yes"}), c=d.c == 1), {}),
    "stated level": (lambda d: d.assign(a=d.a.map({0: "z", 1: "b"})), {"treated": "b"}),
    "categorical treatment": (lambda d: d.assign(a=(d.a + 1).astype("category")), {"treated": 2}),
    "years": (times_as(1999, 2000, 2001), {}),
    "dates": (times_as(*DATES), {}),
    "date objects": (times_as(*DATES.date), {}),
    "dates as text": (times_as("2023-12-31", "2024-02-01", "2024-11-01"), {}),
    "periods": (times_as(*DATES.to_period("M")), {}),
    "visits": (times_as("visit 1", "visit 2", "visit 10"), {}),
    "negative days": (times_as("day -7", "day -1", "day 3"), {}),
    "numbers as text": (times_as("0.5", "2", "10"), {}),
    "stated order": (times_as("start", "mid", "end"), {"time_order": ["start", "mid", "end"]}),
    "ordered times": (
        lambda d: d.assign(time=pd.Categorical.from_codes(d.time, ["z", "b", "a"], ordered=True)),
        {},
    ),
    "text ids": (lambda d: d.assign(id=d.id.map("{:05}".format)), {}),
    "nullable": (lambda d: d.convert_dtypes(), {}),
    "arrow": (lambda d: d.convert_dtypes(dtype_backend="pyarrow"), {}),
    "objects": (lambda d: d.astype(object), {}),
    "polars": (lambda d: pytest.importorskip("polars").from_pandas(d), {}),
    "lost after a row": (lost_after, {}),
    "no censor column": (lambda d: d[d.a.notna()], {"censor": None}),
    "empty rows after dropout": (padded, {}),
    "empty rows and no flag": (padded, {"censor": None}),
    "baseline on the first row": (lambda d: d.assign(age=d.age.where(d.time == 0)), {}),
    "other units": (lambda d: d.assign(bp=d.bp * 1e3 + 1e9, crp=d.crp * 1e-9), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_same_results(long, form):
    change, options = FORMS[form]
    got = results(long_panel(change(long), **options))
    np.testing.assert_allclose(got, results(long_panel(long)), rtol=1e-6, atol=1e-9)


def test_ids_and_times_stay_the_users_own(long):
    long = times_as(*DATES)(long).assign(id=long.id.map("{:05}".format))
    panel = long_panel(long)
    w = bn.ipw(panel)
    report = bn.balance(panel, w, times="2024-02-01")
    assert w.total.index[0] == "00001" and w.cumulative.columns.tolist() == DATES.tolist()
    assert set(report.table.treatment_time) == {DATES[1]}
    assert set(report.table.covariate_time.dropna()) == set(DATES[:2])
    assert "00:00" not in repr(report) + repr(w) + repr(panel)


def test_awkward_names_stay_text(long):
    names = {"bp": "tension artérielle (mmHg)", "crp": "a+b~c*<i>$x$", "diabetes": "I"}
    panel = long_panel(long.rename(columns=names), covariates=list(names.values()))
    terms = "I(`tension artérielle (mmHg)`**2) + lag(`a+b~c*<i>$x$`):I"
    expected = results(long_panel(long), terms="I(bp**2) + lag(crp):diabetes")
    np.testing.assert_allclose(results(panel, terms=terms), expected)
    for shown in [panel, bn.balance(panel)]:
        assert "<i>" not in shown._repr_html_()
    assert "&lt;i&gt;" in panel._repr_html_()


def test_inputs_are_not_changed_and_later_edits_change_nothing(wide):
    wide["w"], original = 1 + wide.age, wide.assign(w=1 + wide.age)
    panel = wide_panel(wide)
    before = results(panel), bn.balance(panel, "w").table
    pd.testing.assert_frame_equal(wide, original)
    wide.loc[:400, ["age", "bp0", "w"]] = 5.0
    np.testing.assert_array_equal(results(panel), before[0])
    pd.testing.assert_frame_equal(bn.balance(panel, "w").table, before[1])


def test_numeric_categories_that_differ_between_times_stay_categories(wide):
    stage = {f"s{t}": (wide.id % (3 + t)).astype("category") for t in range(3)}
    panel = wide_panel(wide.assign(**stage), covariates={"stage": list(stage)})
    assert "stage=4" in set(bn.balance(panel).table.covariate)


def test_a_covariate_not_measured_at_one_time(wide):
    panel = wide_panel(wide, covariates={"bp": ["bp0", None, "bp2"]})
    table = bn.balance(panel, bn.ipw(panel, terms="I(bp**2)")).table
    assert set(table.covariate_time.dropna()) == {0, 2}


def test_loss_before_the_outcome_in_either_shape(wide, long):
    gone = (wide.id % 7 == 0) & wide.a2.notna()
    w = bn.ipw(wide_panel(wide.assign(c3=gone), censor=[None, "c1", "c2", "c3"]))
    stayed = wide[wide.a2.notna()].assign(stays=1 - gone)
    terms = " + ".join(f"{name}{t}" for name in [*VARYING, "a"] for t in range(3))
    p = smf.logit(f"stays ~ age + region + {terms}", stayed).fit(disp=0).predict()
    factor = (stayed.stays.mean() / p * stayed.stays).replace(0, np.nan)
    np.testing.assert_allclose((w.total / w.cumulative[2])[stayed.id], factor, rtol=1e-6)

    last = (long.time == 2) & long.a.notna()
    flagged = long.assign(c=long.c.mask(last & (long.id % 7 == 0), 1))
    visit = long.loc[last & (long.id % 7 != 0), ["id", "y"]].assign(time=3)
    with_visit = pd.concat([long[long.a.notna()], visit])
    for panel in [long_panel(flagged), long_panel(with_visit, censor=None)]:
        np.testing.assert_allclose(bn.ipw(panel).total, w.total)


def test_loss_before_the_first_time(wide):
    gone = wide.id % 9 == 0
    wide.loc[gone, wide.columns[3:]] = np.nan
    w = bn.ipw(wide_panel(wide.assign(c0=gone), censor=["c0", "c1", "c2"]), kind="unstabilized")
    p = smf.logit("stays ~ age + region", wide.assign(stays=1 - gone)).fit(disp=0).predict()
    np.testing.assert_allclose(w.censoring[0], np.where(gone, np.nan, 1 / p), rtol=1e-6)


@pytest.mark.parametrize("missing", ["indicator", "carry"])
def test_missing_values_equal_filling_by_hand(long, missing):
    long = long[long.a.notna()].sort_values(["id", "time"])
    gap = (long.id % 4 == long.time) & (long.id % 3 > 0)
    holes = long.assign(bp=long.bp.mask(gap))
    filled = holes.groupby("id").bp.ffill() if missing == "carry" else holes.bp
    filled = filled.fillna(holes.groupby("time").bp.transform("mean"))
    by_hand = long_panel(long.assign(bp=filled, gap=gap), covariates=["bp", "gap"], censor=None)
    panel = long_panel(holes, covariates=["bp"], missing=missing, censor=None)
    np.testing.assert_allclose(results(panel), results(by_hand), atol=1e-9)
    assert "bp (missing)" in set(bn.balance(panel).table.covariate)
    assert "Empty cells were filled" in repr(panel)


def test_a_missing_category_is_a_level(wide):
    panel = wide_panel(wide.assign(region=wide.region.mask(wide.id % 5 == 0)), missing="indicator")
    assert "region=(missing)" in set(bn.balance(panel).table.covariate)


def test_constant_covariates_change_nothing(wide):
    panel = wide_panel(wide.assign(one=1.1, site="A"), baseline=["age", "region", "one", "site"])
    np.testing.assert_allclose(bn.ipw(panel).total, bn.ipw(wide_panel(wide)).total)
    table, plain = bn.balance(panel).table, bn.balance(wide_panel(wide)).table
    added = table.covariate.isin(["one", "site=A"])
    assert (table.value[added] == 0).all() and "one, site" in repr(panel)
    np.testing.assert_allclose(table[~added][["value", "threshold"]], plain[["value", "threshold"]])


def test_a_block_that_is_constant_at_one_time(wide):
    panel = wide_panel(wide.assign(bp0=120), covariates={"bp": ["bp0", "bp1", "bp2"]})
    table = bn.balance(panel, bn.ipw(panel), metrics="all").table
    assert (
        table.value[table.covariate_time == 0].abs() < 1e-12
    ).all() and table.value.notna().all()


def test_a_level_absent_from_one_group_is_named(wide):
    wide.loc[wide.index[wide.a0 == 1][:40], "region"] = "island"
    panel = wide_panel(wide)
    with pytest.warns(bn.SeparationWarning, match="at time 0, by 'region=island'") as caught:
        w = bn.ipw(panel)
    assert len(caught) == 1 and str(caught[0].message) in w.notes
    report = bn.balance(panel, w)
    assert str(caught[0].message) in report.notes
    assert report.flagged().covariate.dropna().iloc[0] == "region=island"


def test_a_level_absent_at_one_time(long):
    stage = np.array(["I", "II", "III"])[long.id % np.where(long.time == 0, 2, 3)]
    table = bn.balance(long_panel(long.assign(stage=stage), covariates=["stage"])).table
    blocks = table[(table.metric == "mhb") & (table.treatment_time == 1)]
    assert blocks.threshold.tolist()[1:] == [0.01, 0.02]


@pytest.mark.parametrize(("untreated", "note"), [(0, "is empty"), (1, "has one person")])
def test_a_time_without_two_groups_is_not_assessable(wide, untreated, note):
    panel = wide_panel(wide.assign(a0=(wide.index >= untreated) * 1))
    report = bn.balance(panel, metrics="all")
    first = report.table[report.table.treatment_time == 0]
    assert first.value.isna().all() and first.balanced.isna().all()
    assert first.note.str.contains(note).all() and "Not assessable at time 0" in repr(report)
    if not untreated:
        assert (bn.ipw(panel, kind="unstabilized").cumulative[0] == 1).all()
