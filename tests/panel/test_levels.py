"""The first level is declared, plain from its label, or named in a note."""

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn

ORDER = ["usual", "mild", "intense"]


def arms(names, n=90):
    long = synthetic(n=n, times=2)
    return long.assign(a=np.array(names, object)[(long.id + long.time) % len(names)])


def widely(long, **options):
    wide = pd.DataFrame({f"a{t}": rows.a.array for t, rows in long.groupby("time")})
    return bn.Panel.from_wide(wide, treatment=["a0", "a1"], **options)


def arrow(long):
    pa = pytest.importorskip("pyarrow")
    return pa.Table.from_pandas(long).to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("build", [synthetic_panel, widely])
@pytest.mark.parametrize("store", [lambda long: long, arrow])
@pytest.mark.parametrize("ordered", [False, True])
def test_a_declared_order_in_every_shape(build, store, ordered):
    long = arms(ORDER)
    panel = build(store(long.assign(a=pd.Categorical(long.a, ORDER, ordered))))
    assert panel.levels == ORDER and "reference usual" in repr(panel)
    assert not any("sorts first" in note for note in panel.notes)


def test_wide_columns_that_lack_a_level():
    wide = pd.DataFrame({"a0": pd.Categorical(ORDER[:2] * 3, ORDER[:2]), "a1": ORDER * 2})
    for a1 in [wide.a1, pd.Categorical(wide.a1, ORDER)]:
        assert bn.Panel.from_wide(wide.assign(a1=a1), treatment=["a0", "a1"]).levels == ORDER


@pytest.mark.parametrize("build", [synthetic_panel, widely])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_the_alphabet_is_never_silent(build, dtype):
    long = arms(ORDER).astype({"a": dtype})
    assert "'intense' only because that sorts first" in " ".join(build(long).notes)
    for levels in [ORDER, {"a": ORDER}, {"treatment": ORDER}]:
        panel = build(long, levels=levels)
        assert panel.levels == ORDER and not panel.cautions
        assert [ORDER[k] for k in panel.treatment.values.ravel()] == long.a.tolist()
    assert build(long, levels="usual").levels == ["usual", "intense", "mild"]


@pytest.mark.parametrize(
    "names",
    [["none", "high", "low"], ["Placebo", "A", "B"], ["0 mg", "0.25 mg", "0.5 mg"], [0, -1, 1]],
)
def test_a_level_that_means_no_treatment_comes_first(names):
    long = arms(names)
    panel = synthetic_panel(long)
    assert panel.levels == names
    assert [names[k] for k in panel.treatment.values.ravel()] == long.a.tolist()


def test_the_reference_of_a_covariate():
    long = synthetic(n=90, times=2)
    long = long.assign(v=np.array(["east", "north", "west"])[long.id % 3], y=long.id % 7)
    panel = synthetic_panel(long, levels={"v": "west"})
    assert "v (reference west)" in repr(panel)
    means = long.groupby("v").y.mean()
    assert bn.msm("y ~ v", panel).params["v[T.east]"] == pytest.approx(means.east - means.west)


def test_a_treatment_that_starts_once_shows_its_first_level():
    long = arms(["surgery", "drug", "waiting"])
    long.loc[long.time == 0, "a"] = "waiting"
    panel = synthetic_panel(long, absorbing=True)
    assert panel.levels[0] == "waiting" and "waiting until it starts" in repr(panel)
    with pytest.raises(bn.DataError, match="name 'waiting' first in levels="):
        synthetic_panel(long, absorbing=True, levels="drug")
    two = long.replace({"a": {"surgery": "drug"}})
    with pytest.raises(bn.DataError, match="name 'drug' in treated="):
        synthetic_panel(two, absorbing=True, treated="waiting")
    for option in [{"treated": "drug"}, {"levels": ["waiting", "drug"]}]:
        assert synthetic_panel(two, absorbing=True, **option).levels == ["waiting", "drug"]


@pytest.mark.parametrize(
    ("names", "slip"),
    [
        (["treated", "untreated"], "untreated."),
        (["treated", "untreated"], "unknown"),
        (["statin", "fibrate"], "statn"),
        (["none", "low", "high"], "hihg"),
        ([0, 1], 9),
    ],
)
def test_a_slip_is_named_by_its_cell(names, slip):
    long = arms(names)
    long.loc[(long.id == 7) & (long.time == 1), "a"] = slip
    with pytest.raises(bn.DataError, match=f"holds {slip!r} at time 1 for id 7.*levels="):
        synthetic_panel(long)
    assert synthetic_panel(long, levels=[*names, slip]).levels == [*names, slip]


@pytest.mark.parametrize(
    ("levels", "message"),
    [
        (["usual", "mild"], "holds 'intense', which levels= leaves out"),
        ("usaul", "Did you mean 'usual'"),
        ({"aa": ORDER}, "Unknown name"),
        (set(ORDER), "a list"),
    ],
)
def test_bad_levels(levels, message):
    with pytest.raises(bn.DataError, match=message):
        synthetic_panel(arms(ORDER), levels=levels)
