"""Bad input stops with a message that names the column, the time and the people."""

import numpy as np
import pandas as pd
import pytest
from cohorts import VARYING, long_panel, wide_panel

import balance_nb as bn


def put(long, column, value, id=2, time=1):
    changed = long.astype({column: object}) if isinstance(value, str) else long.copy()
    changed.loc[(changed.id == id) & (changed.time == time), column] = value
    return changed


LONG = {
    "'bp' is missing while at risk at time 1 for id 2": lambda d: put(d, "bp", np.nan),
    "'crp' is infinite at time 1 for id 2": lambda d: put(d, "crp", -np.inf),
    "'age' is infinite .* id 2": lambda d: d.assign(age=d.age.mask(d.id == 2, np.inf)),
    "'age' is missing .* id 2": lambda d: d.assign(age=d.age.mask(d.id == 2)),
    "'a' is missing at time 1 for id 2": lambda d: put(d, "a", np.nan),
    "'a' is missing at time 2 for id 2": lambda d: put(d, "a", np.nan, time=2),
    "'c' is missing at time 1 for id 2": lambda d: put(d, "c", np.nan),
    "'c' must hold 0 or 1.* 2": lambda d: put(d, "c", 2),
    "'id' is repeated at time 1 for id 2": lambda d: pd.concat([d, d.query("id == 2 & time == 1")]),
    "after censoring at time 2 for id 2.*Re-entry": lambda d: put(d, "c", 1),
    "no row at time 1 for id 2.*gaps=": lambda d: d.query("id != 2 | time != 1"),
    "no row at time 0 for id 2.*late_entry=": lambda d: d.query("id != 2 | time != 0"),
    "'age' changes at time 1 for id 2": lambda d: put(d, "age", 1),
    "'bp' holds numbers and also 'high'": lambda d: put(d, "bp", "high"),
    "'bp' holds numbers as text": lambda d: d.assign(bp=d.bp.astype("string")),
    "'bp' holds numbers with units.*mmHg": lambda d: d.assign(
        bp=d.bp.round().map("{} mmHg".format)
    ),
    "'crp' holds numbers with units.*%": lambda d: d.assign(crp=d.crp.map("{:.0%}".format)),
    "'bp' holds datetime": lambda d: d.assign(bp=pd.Timestamp("2020-01-01")),
    "both 'east' and 'East '|both 'East ' and 'east'": lambda d: d.assign(
        region=d.region.mask(d.id == 2, "East ")
    ),
    "'id' is empty": lambda d: put(d, "id", np.nan),
    "'time' is empty": lambda d: put(d, "time", np.nan),
    "one treatment group is empty": lambda d: d.assign(a=d.a * 0),
    "treated=": lambda d: d.assign(a=d.a + 1),
    "treatment levels; the limit is 10": lambda d: d.assign(a=d.a + d.bp),
    "levels; the limit is 500": lambda d: d.assign(region="r" + d.id.astype(str)),
    "times; the limit is 2,000": lambda d: d.assign(time=d.time + d.id * 3),
    "time_order": lambda d: d.assign(time=d.time.map({0: "start", 1: "middle", 2: "end"})),
    "several columns called 'bp'": lambda d: pd.concat([d, d.bp], axis=1),
    "no rows": lambda d: d.head(0),
    "Expected a pandas or Polars data frame": lambda d: d.to_numpy(),
}


@pytest.mark.parametrize("message", LONG)
def test_long_data(long, message):
    with pytest.raises(bn.DataError, match=message):
        long_panel(LONG[message](long))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["bp", "diabtes"]}, "Unknown column 'diabtes'. Did you mean 'diabetes'"),
        ({"baseline": ["id"]}, "'id' is given as the id and as a baseline covariate"),
        ({"covariates": [*VARYING, "a"]}, "the treatment and as a covariate"),
        ({"missing": "drop"}, "Unknown missing= option 'drop'"),
        ({"absorbing": True}, "'a' stops or changes at time 1"),
        ({"treated": "yes"}, "Unknown treated level 'yes'"),
        ({"sample_weight": "bp"}, "A sampling weight is fixed"),
        ({"time_order": [0, 1]}, "time_order leaves out 2"),
        ({"time_order": [0, 1, 2, 3, 4]}, "Nobody is at risk at time 3"),
    ],
)
def test_long_options(long, options, message):
    with pytest.raises(bn.DataError, match=message):
        long_panel(long, **options)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("bp1", np.nan, "'bp1' is missing while at risk at time 1 for id 2"),
        ("bp2", np.inf, "'bp2' is infinite at time 2 for id 2"),
        ("a1", np.nan, "'a1' is missing at time 1 for id 2"),
        ("a2", np.nan, "'a2' is missing at time 2 for id 2"),
        ("c1", 1, "'a1' is recorded after censoring at time 1 for id 2"),
        ("id", 1, "repeats the ids 1"),
    ],
)
def test_wide_data(wide, column, value, message):
    wide.loc[1, column] = value
    with pytest.raises(bn.DataError, match=message):
        wide_panel(wide)


@pytest.mark.parametrize(
    "options", [{"covariates": {"bp": ["bp0"]}}, {"censor": ["c1", "c2"]}, {"covariates": ["bp0"]}]
)
def test_wide_data_need_a_column_for_each_time(wide, options):
    with pytest.raises(bn.DataError, match="for each time"):
        wide_panel(wide, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "stabilised"}, "Did you mean 'stabilized'"),
        ({"lags": -1}, "lags must be"),
        ({"lags": 1.5}, "lags must be"),
        ({"truncate": 99}, "Cannot truncate at 99"),
        ({"truncate": 0.01}, "Cannot truncate"),
        ({"terms": "I(pb**2)"}, "Unknown variable 'pb'"),
        ({"terms": "bp**2"}, r"I\(x\*\*2\)"),
        ({"terms": "bp^2"}, r"I\(x\*\*2\)"),
        ({"terms": "I(bp^2)"}, "cannot use"),
        ({"terms": "bp:bp"}, r"I\(x\*\*2\)"),
        ({"terms": "a"}, r"write lag\(a\)"),
        ({"terms": "lag(age)"}, "has no lag"),
        ({"terms": "lag(bp, 3)"}, "before the first time"),
        ({"terms": "lag(bp + crp)"}, "write a lag as"),
        ({"terms": "log(bp - 130)"}, "not finite"),
        ({"terms": "nonesuch(bp)"}, "cannot use"),
        ({"formula": "bp + (crp"}, "Cannot read the formula"),
        ({"formula": "bp | crp"}, "Cannot read the formula"),
        ({"formula": "C(bp):C(crp)"}, "model columns; the limit"),
        ({"numerator": ["bp"]}, "baseline covariate"),
        ({"numerator": ["age"], "kind": "unstabilized"}, "no numerator"),
        ({"time_term": "linear"}, "pooled=True"),
        ({"learner": "forest"}, "predict_proba"),
        ({"folds": 5}, "learner="),
    ],
)
def test_weight_options(wide, options, message):
    with pytest.raises(bn.DataError, match=message):
        bn.ipw(wide_panel(wide), **options)


WEIGHTS = {
    "negative for id 2": lambda d: np.where(d.id == 2, -1, 1),
    "missing for id 2": lambda d: np.where(d.id == 2, np.nan, 1),
    "infinite for id 2": lambda d: np.where(d.id == 2, np.inf, 1),
    "missing for id 1": lambda d: pd.Series(1.0, d.id[1:]),
    "misaligned: their shape": lambda d: np.ones(673),
    "misaligned: their index holds 0": lambda d: d.age,
    "misaligned": lambda d: bn.ipw(wide_panel(d.head(700))),
    "other people, times or treatments": lambda d: bn.ipw(wide_panel(d.assign(a0=1 - d.a0))),
    "repeat the ids": lambda d: pd.Series(1.0, [1, 1]),
    "treatment 0 at time 1 is empty": lambda d: d.a1.to_numpy(),
    "Did you mean 'age'": lambda d: "aeg",
    "must hold numbers": lambda d: "region",
    "'unweighted' is taken": lambda d: {"unweighted": "age"},
}


@pytest.mark.parametrize("message", WEIGHTS)
def test_supplied_weights(wide, message):
    with pytest.raises(bn.DataError, match=message):
        bn.balance(wide_panel(wide), WEIGHTS[message](wide))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metrics": ["smdd"]}, "Did you mean 'smd'"),
        ({"metrics": []}, "Unknown metric"),
        ({"horizon": "last"}, "Unknown horizon"),
        ({"convention": "R"}, "Unknown convention"),
        ({"times": [3]}, "no time 3"),
        ({"max_lag": -1}, "max_lag must be"),
        ({"thresholds": {"ks": 0.1}}, "requested metric"),
        ({"thresholds": {"smd": -1}}, "positive"),
    ],
)
def test_balance_options(wide, options, message):
    with pytest.raises(bn.DataError, match=message):
        bn.balance(wide_panel(wide), **options)


def test_nothing_to_compare(wide):
    with pytest.raises(bn.DataError, match="nothing to compare"):
        bn.balance(wide_panel(wide, covariates=None, baseline=[]))


def test_an_oversized_model_is_refused(wide):
    panel = wide_panel(
        wide.assign(**{k: (wide.id % 450).astype("category") for k in "uvwxz"}), baseline=[*"uvwxz"]
    )
    with pytest.raises(bn.DataError, match="model columns; the limit is 2,000"):
        bn.ipw(panel)


@pytest.mark.parametrize(
    ("call", "kind"),
    [
        (bn.ipw, "Panel"),
        (bn.balance, "Panel"),
        (bn.baseline_table, "Panel"),
        (lambda table: bn.msm("y ~ a0", table), "Panel"),
        (lambda table: bn.msm_cox("a0", table), "Panel"),
        (bn.balance_table, "BalanceReport"),
        (bn.plots.heatmap, "BalanceReport"),
        (bn.plots.love, "BalanceReport"),
        (bn.plots.tradeoff, "BalanceReport"),
        (lambda table: bn.plots.distributions(table, "bp"), "BalanceReport"),
        (bn.plots.overlap, "Weights"),
        (bn.plots.weights_over_time, "Weights"),
        (bn.plots.survival, "MSMFit"),
        (bn.simulation.compare, "Study"),
    ],
)
def test_a_table_in_the_place_of_a_result(wide, call, kind):
    with pytest.raises(bn.DataError, match=f"needs a {kind}, not DataFrame. Make one with"):
        call(wide)


@pytest.mark.parametrize(
    "call",
    [
        lambda panel: bn.balance(panel, "twin"),
        lambda panel: bn.balance(panel, by="twin"),
        lambda panel: bn.baseline_table(panel, by="twin"),
        lambda panel: bn.msm("y ~ a0 + twin", panel),
    ],
)
def test_a_repeated_column_is_refused_wherever_it_is_named(wide, call):
    twin = wide.diabetes0.rename("twin") + 1
    with pytest.raises(bn.DataError, match="several columns called 'twin'"):
        call(wide_panel(pd.concat([wide, twin, twin], axis=1)))


def test_a_model_is_named_by_its_time_as_the_user_spelled_it():
    table = pd.DataFrame({"id": range(4), "visit": "Q1", "a": [0, 1, 0, 1], "x": [-1, 1, 2, 3]})
    panel = bn.Panel.from_long(table, id="id", time="visit", treatment="a", covariates=["x"])
    with pytest.raises(bn.DataError, match="The treatment model at time Q1 has a term"):
        bn.ipw(panel, terms="log(x)")
