"""Losses at each stage of a time, against weights made by hand with statsmodels."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from cohorts import synthetic, synthetic_panel
from scipy.special import expit

import balance_nb as bn


def own(formula, rows):
    p = smf.logit(formula, rows).fit(disp=0, tol=1e-12).predict(rows)
    return p.where(rows[formula.split()[0]] == 1, 1 - p)


def cohort(stages, times=3):
    """Synthetic rows. `stage` says where a row is cut short, and is 3 where it is whole."""
    d, rng = synthetic(n=1500, times=times), np.random.default_rng(1)
    by = d.groupby("id")
    d = d.assign(last=by.a.shift(fill_value=0), old0=by.x0.shift(), old1=by.x1.shift(), stage=3)
    for stage, cause in [(2, d.a + 0.5 * d.x0), (1, d.x0), (0, d.old0)]:
        if stage in stages:
            gone = (rng.random(len(d)) < expit(cause - 2.5)) & ((d.time > 0) | (stage == 2))
            d.loc[gone, "stage"] = stage
    d["lost"] = 1 * (d.stage < 3)
    d["died"] = np.where(d.stage == 3, rng.random(len(d)) < 0.1, np.nan)
    stop = d.lost + d.died.fillna(0)
    d = d[stop.groupby(d.id).cumsum() == stop]
    return d.assign(a=d.a.where(d.stage > 1), **{x: d[x].where(d.stage > 0) for x in ["x0", "x1"]})


def build(d, **options):
    return synthetic_panel(d, **{"censor": "lost", "event": "died"} | options)


def widely(d, **options):
    w = d.pivot(index="id", columns="time", values=["x0", "x1", "a", "died", "lost", "stage"])
    w.columns = [f"{name}_{t}" for name, t in w.columns]
    w["v"] = d.groupby("id").v.first()
    for t in range(4):
        w[f"c{t}"] = (w.get(f"stage_{t}", 3) < 2) | (w.get(f"stage_{t - 1}", 3) == 2)
    roles = {"treatment": "a", "event": "died", "x0": "x0", "x1": "x1"}
    roles = {role: [f"{name}_{t}" for t in range(3)] for role, name in roles.items()}
    roles["covariates"] = {name: roles.pop(name) for name in ["x0", "x1"]}
    return bn.Panel.from_wide(w, baseline="v", censor=["c0", "c1", "c2", "c3"], **roles, **options)


def by_hand(d, stages, seen="x0 + x1"):
    terms = {0: "old0 + old1 + last", 1: f"({seen} + v) * last", 2: "x0 + x1 + a"}
    stay, chosen = pd.Series(1.0, d.index), pd.Series(1.0, d.index)
    for t, rows in d.groupby("time"):
        treated = rows[rows.stage > 1]
        chosen[treated.index] = own("a ~ v + x0 + x1" + " + last" * (t > 0), treated)
        for stage in (s for s in stages if t or s == 2):
            there = rows[rows.stage >= stage].assign(stays=lambda r, s=stage: 1 * (r.stage > s))
            stay[there.index] *= own(f"stays ~ v + {terms[stage]}", there)
    kept = d.assign(w=1 / (stay * chosen), leaving=1 - stay)[d.stage == 3]
    table = kept.pivot(index="id", columns="time").reindex(d.id.unique())
    return table.w.cumprod(axis=1), table.leaving


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [build, widely])
@pytest.mark.parametrize("stages", [[1], [2], [0, 1, 2]])
def test_each_stage_knows_what_was_recorded_by_then(shape, stages):
    d = cohort(stages)
    panel = shape(d, censor_after_covariates=1 in stages)
    w, (expected, leaving) = bn.ipw(panel, kind="unstabilized", lags=0), by_hand(d, stages)
    np.testing.assert_allclose(w.cumulative, expected, rtol=1e-6)
    np.testing.assert_allclose(w.products.leaving[:3].T + 0 * leaving, leaving, atol=1e-7)
    assert panel.summary().at_risk.tolist() == d.groupby("time").died.count().tolist()


def test_a_covariate_that_no_censored_row_has_is_taken_from_the_time_before():
    d = cohort([1])
    d["x1"] = d.x1.where(d.lost == 0)
    w = bn.ipw(build(d, censor_after_covariates=True), kind="unstabilized", lags=0)
    np.testing.assert_allclose(w.cumulative, by_hand(d, [1], "x0 + old1")[0], rtol=1e-6)


def test_pooled_stages():
    d = cohort([1, 2])
    panel = build(d, censor_after_covariates=True)
    w = bn.ipw(panel, kind="unstabilized", pooled=True, time_term="linear")
    d = d.assign(first=1 * (d.stage > 1), second=1 * (d.stage > 2))
    stay = own("second ~ time + v + x0 + x1 + a", d[d.stage > 1])
    stay = stay.mul(own("first ~ time + (v + x0 + x1) * last", d[d.time > 0]), fill_value=1)
    expected = d.assign(w=1 / stay)[d.stage == 3].pivot(index="id", columns="time", values="w")
    np.testing.assert_allclose(w.censoring.loc[expected.index], expected.cumprod(axis=1), rtol=1e-6)


def test_covariates_on_censored_rows_are_not_ignored_in_silence():
    d = cohort([1])
    with pytest.warns(bn.BalanceWarning, match="censor_after_covariates=True") as caught:
        panel = build(d)
    assert str(caught[0].message) in bn.msm_cox("a", panel, bn.ipw(panel)).notes
    copies = d.assign(x0=d.x0.mask(d.lost == 1, d.old0), x1=d.x1.mask(d.lost == 1, d.old1))
    with warnings.catch_warnings(action="error"):
        for quiet in [build(d, censor_after_covariates=False), build(copies)]:
            assert "uses those of the time before" in " ".join(quiet.notes)
            np.testing.assert_allclose(bn.ipw(quiet).total, bn.ipw(panel).total)
    with pytest.raises(bn.DataError, match="needs covariates at the time"):
        build(cohort([0]), censor_after_covariates=True)


def test_a_per_protocol_table_by_way_of_its_warnings():
    d = synthetic(n=1000, persistence=3)
    d["lost"] = 1 * (d.a != d.groupby("id").a.transform("first"))
    d = d[d.groupby("id").lost.cumsum() == d.lost]
    with pytest.warns(bn.BalanceWarning, match="per_protocol=True"):
        build(d, event=None)
    assert not build(d, event=None, per_protocol=True).cautions
    d = d.assign(a=d.a.where(d.lost == 0))
    with pytest.warns(bn.BalanceWarning, match="ever changes.*absorbing=True"):
        build(d, event=None, censor_after_covariates=True)
    with warnings.catch_warnings(action="error"):
        panel = build(d, event=None, censor_after_covariates=True, absorbing=True)
        for pooled in [False, True]:
            bn.ipw(panel, kind="stabilized", pooled=pooled)


def test_an_unknown_outcome_is_never_to_be_written_as_0():
    d = cohort([2])
    with pytest.raises(bn.DataError, match="leave it empty, flag them as censored") as caught:
        build(d.assign(lost=0))
    assert "rite 0" not in str(caught.value)
    pd.testing.assert_frame_equal(build(d, censor=None).summary(), build(d).summary())
    assert "Where that is unknown" in " ".join(build(d.fillna({"died": 0})).notes)
    with pytest.raises(bn.DataError, match="Nobody is known to be free"):
        build(
            d.assign(died=d.died.mask((d.time == 2) & (d.died == 0)), lost=d.lost | (d.time == 2))
        )


@pytest.mark.parametrize("form", ["last row", "events too", "extra row"])
def test_the_end_of_the_study_is_no_dropout(form):
    d = cohort([2], times=7).fillna({"died": 0})
    d = d.assign(lost=d.lost * (d.time < 6))
    end = (d.time == 6) & ((d.died == 0) | (form == "events too"))
    flagged = d.assign(lost=d.lost | end)
    if form == "extra row":
        flagged = pd.concat([d, d.loc[end, ["id"]].assign(time=7, lost=1)])
    panel = build(flagged)
    assert "that is the planned end" in " ".join(panel.notes)
    pd.testing.assert_frame_equal(panel.summary(), build(d).summary())
    np.testing.assert_allclose(*(bn.ipw(p, pooled=True).cumulative for p in [panel, build(d)]))


def test_those_past_their_planned_end_cannot_drop_out():
    d = cohort([0])
    d = d[d.time <= 1 + d.id % 2]
    w = bn.ipw(build(d), kind="unstabilized", lags=0)
    np.testing.assert_allclose(w.cumulative, by_hand(d, [0])[0], rtol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("visits", [[3], [2, 5]])
def test_dropout_at_some_visits_only(visits):
    d = synthetic(n=800, times=8)
    d["lost"] = 1 * (
        d.time.isin(visits) & (np.random.default_rng(1).random(len(d)) < expit(d.x0 - 2))
    )
    d = d[d.groupby("id").lost.cumsum() == d.lost]
    panel = build(d, event=None)
    spline, each = (bn.ipw(panel, pooled=True, time_term=k) for k in ["spline", "categorical"])
    np.testing.assert_allclose(spline.censoring, each.censoring, rtol=1e-6)


def test_flags_in_the_wrong_place():
    d = synthetic(n=40, times=3)
    d["died"] = 1 * (d.id < 9)
    with pytest.raises(bn.DataError, match="keep the 1 only at each person's last time"):
        build(d, censor=None)
    assert build(d.assign(died=d.died * (d.time == 2)), censor=None).summary().events.sum() == 9
    wide = d[d.time == 0].rename(columns={"died": "lost"})
    with pytest.raises(bn.DataError, match=r"censor=\[None, 'lost'\]"):
        bn.Panel.from_wide(wide, treatment="a", censor=["lost"])
    assert bn.Panel.from_wide(wide, treatment="a", censor=[None, "lost"]).complete.sum() == 31


def test_a_handful_who_are_left_may_all_drop_out():
    d = synthetic(n=200, times=3).query("time < 2 or id < 3")
    assert build(d.assign(lost=d.time == 2), event=None).summary().censored.tolist() == [0, 0, 3]


@pytest.mark.filterwarnings("error")
def test_loss_before_the_outcome_is_no_per_protocol_table():
    d = synthetic(n=600, times=2)
    build(d.assign(lost=(d.time == 1) & (d.id % 3 == 0)), event=None)


@pytest.mark.parametrize("times", [2, 4])
def test_heavy_loss_before_the_outcome_is_not_taken_for_a_per_protocol_table(times):
    rng, time = np.random.default_rng(0), np.tile(range(times), 600)
    long = pd.DataFrame({"id": np.repeat(range(600), times), "t": time})
    first, last = np.repeat(rng.random(600) < 0.5, times), time == times - 1
    changes = last & (rng.random(len(long)) < 0.3)
    long = long.assign(a=first ^ changes, c=last & (rng.random(len(long)) < 0.95))
    roles = {"id": "id", "time": "t", "treatment": "a", "censor": "c"}
    assert not bn.Panel.from_long(long, **roles).cautions
    with pytest.warns(bn.BalanceWarning, match="Those who change treatment"):
        bn.Panel.from_long(long.assign(c=changes), **roles)
