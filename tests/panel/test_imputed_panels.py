"""Completed tables, in every form that imputers write them."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from cohorts import long_form, long_panel, wide_panel
from imputed import completed, original, stacked

import balance_nb as bn


def content(panels):
    """Every table's covariates, by the cohort's own ids."""
    found = []
    for panel in panels.imputations:
        values = np.vstack([v.values for v in [*panel.covariates, *panel.baseline]])
        found.append(values[:, np.argsort(panel.ids)])
    return np.array(found, float)


@cache
def expected():
    return content(wide_panel(completed(2)))


def assert_read(panels):
    np.testing.assert_allclose(content(panels), expected(), rtol=1e-6)


def mlong():
    holes = original().assign(_mi_id=np.arange(800), _mi_m=0)
    gaps = holes.ne(completed(1)[0].reindex_like(holes))[["age", "bp1", "y"]]
    gaps = (gaps & completed(1)[0][["age", "bp1", "y"]].notna()).any(axis=1)
    rest = [t.assign(_mi_id=np.arange(800), _mi_m=k)[gaps] for k, t in enumerate(completed(2), 1)]
    return pd.concat([holes.assign(_mi_miss=1.0 * gaps), *rest], ignore_index=True)


FORMS = {
    "mice": lambda: (stacked(completed(2), row=".id"), ".imp"),
    "mice, with the original": lambda: (stacked([original(), *completed(2)], start=0), ".imp"),
    "Stata flong": lambda: (stacked([original(), *completed(2)], "_mi_m", 0, "_mi_id"), "_mi_m"),
    "Stata mlong": lambda: (mlong(), "_mi_m"),
    "SAS": lambda: (stacked(completed(2), "_Imputation_"), "_Imputation_"),
    "numbered from 0": lambda: (stacked(completed(2), "imp", 0), "imp"),
    "the original numbered 1": lambda: (stacked([original(), *completed(2)], "m"), "m"),
}


@pytest.mark.parametrize("id", ["id", None])
@pytest.mark.parametrize("form", FORMS)
def test_a_stack_is_read_as_its_list_is(form, id):
    stack, column = FORMS[form]()
    before = stack.copy()
    panels = wide_panel(stack, imputation=column, id=id)
    assert_read(panels)
    assert ("incomplete original" in repr(panels)) == ("original" in form or "Stata" in form)
    pd.testing.assert_frame_equal(stack, before)


@pytest.mark.parametrize("id", ["id", None])
@pytest.mark.parametrize("form", FORMS)
def test_a_stack_is_never_taken_for_one_cohort(form, id):
    stack, column = FORMS[form]()
    with pytest.raises(bn.DataError, match=f"imputation='{column}'"):
        wide_panel(stack, id=id)


def test_long_tables_are_read_in_any_order():
    stack = stacked([long_form(t) for t in [original(), *completed(2)]], start=0)
    stack = stack.sample(frac=1, random_state=0)
    with pytest.raises(bn.DataError, match=r"imputation='\.imp'"):
        long_panel(stack)
    assert_read(long_panel(stack, imputation=".imp"))


def test_a_stack_from_a_stata_file(tmp_path):
    pytest.importorskip("pyreadstat")
    mlong().to_stata(tmp_path / "mi.dta", write_index=False)
    assert_read(wide_panel(bn.read_table(tmp_path / "mi.dta"), imputation="_mi_m"))


def test_a_stack_may_be_numbered_by_its_index():
    stack = pd.concat(completed(2), keys=[1, 2], names=["imputation", None])
    with pytest.raises(bn.DataError, match="imputation='imputation'"):
        wide_panel(stack, id=None)
    assert_read(wide_panel(stack, imputation="imputation"))


def test_a_dict_names_the_tables():
    panels = wide_panel(dict(zip("ab", completed(2), strict=True)))
    assert_read(panels)
    assert panels.labels == ["a", "b"]
    assert_read(wide_panel(iter(completed(2))))


@pytest.mark.parametrize("order", [["round", "id"], ["id", "round"]])
def test_repeated_people_are_noticed_without_ids_or_a_telling_name(order):
    stack = stacked(completed(3), "round").sort_values(order).drop(columns="id")
    with pytest.warns(bn.BalanceWarning, match="each person 3 times.*imputation="):
        panel = wide_panel(stack, id=None)
    assert "imputation=" in " ".join(bn.msm("y ~ a0", panel).notes)


def test_an_ordinary_column_with_a_suspect_name_passes(wide):
    panel = wide_panel(wide.assign(m=wide.id % 2, impaired=wide.id > 400), id=None)
    assert len(panel.ids) == 800 and not panel.cautions


def test_the_rows_of_wide_tables_may_be_in_another_order():
    first, second = completed(2)
    panels = wide_panel([first, second[::-1]])
    assert_read(panels)
    assert panels.imputations[1].ids.equals(panels.ids)


def test_tables_that_differ_are_refused_with_the_cause():
    first, second = completed(2)
    one, other = long_form(first), long_form(second)
    with pytest.raises(bn.DataError, match="people: imputation 1 has 1, .* nobody in common"):
        wide_panel([first, second.assign(id=second.id + 1000)])
    with pytest.raises(bn.DataError, match="times: imputation 2 has 2, which imputation 1 lacks"):
        long_panel([one[one.time < 2], other])
    with pytest.raises(bn.DataError, match=r"rows, by id and time: imputation 1 has \(1, 2\)"):
        long_panel([one, other[(other.id != 1) | (other.time != 2)]])
    with pytest.raises(bn.DataError, match="treatment levels: imputation 2 has 2"):
        wide_panel([first, second.assign(a0=second.a0.mask(second.id < 50, 2))])
    with pytest.raises(bn.DataError, match=r"In imputation 2: .*'age'"):
        wide_panel([first, second.drop(columns="age")])


@pytest.mark.parametrize(
    ("make", "column", "words"),
    [
        (lambda: completed(1), None, "only one completed table"),
        (lambda: [original(), *completed(1)], None, "original.*only one completed table"),
        (lambda: [*completed(2), original()], None, "Table 3 has empty cells"),
        (lambda: [original(), original()[::-1]], None, "In imputation 1: .*missing"),
        (lambda: [*completed(2), "third.csv"], None, "data frame, not str"),
        (lambda: completed(2), ".imp", "leave it out"),
        (lambda: stacked(completed(2)), "imp", r"Did you mean '\.imp'"),
        (lambda: stacked(completed(2)).replace({".imp": {2: np.nan}}), ".imp", "empty on 800 rows"),
        (lambda: mlong().drop(columns="_mi_miss"), "_mi_m", "mi convert flong"),
        (lambda: completed(1)[0], "site", "differ in their people"),
        (lambda: completed(1)[0], "id", "imputation="),
    ],
)
def test_bad_input(make, column, words):
    with pytest.raises(bn.DataError, match=words):
        wide_panel(make(), imputation=column)


def test_a_column_that_cuts_one_cohort_into_parts_is_refused_without_ids(wide):
    with pytest.raises(bn.DataError, match="not seem to hold the same people"):
        wide_panel(wide.assign(half=wide.id % 2), imputation="half", id=None)


def test_mlong_without_its_original_warns():
    with pytest.warns(bn.BalanceWarning, match="mi convert flong"):
        panels = wide_panel(mlong().query("_mi_m > 0"), imputation="_mi_m", censor=None)
    assert "mi convert flong" in " ".join(bn.msm("y ~ a0", panels).notes)


def test_a_stack_with_ids_and_no_telling_name_gets_advice():
    with pytest.raises(bn.DataError, match="imputation="):
        wide_panel(stacked(completed(2), "round"))
    with pytest.raises(bn.DataError, match="imputation="):
        long_panel(stacked(map(long_form, completed(2)), "round"))


def test_a_longer_first_table_is_not_taken_for_the_original():
    first, *others = completed(3)
    with pytest.warns(bn.BalanceWarning, match="different people"):
        assert wide_panel([first, *(table.dropna() for table in others)]).labels == [1, 2, 3]


def test_equal_tables_warn_and_the_fit_keeps_the_warning(wide):
    with pytest.warns(bn.BalanceWarning, match="all the same"):
        panels = wide_panel([wide, wide])
    assert "all the same" in " ".join(bn.msm("y ~ a0", panels).notes)


def test_cycling_codes_are_no_stack():
    rng, site = np.random.default_rng(0), np.arange(2000) % 40
    table = pd.DataFrame({"site": site, "region": site % 8, "ward": site % 5})
    table = table.assign(x=rng.normal(size=2000), a=rng.integers(2, size=2000))
    assert bn.Panel.from_wide(table, treatment=["a"], baseline=["x"]).cautions == []
