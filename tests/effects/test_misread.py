"""Deaths that look like dropout and censoring flags given as events, with each remedy."""

import numpy as np
import pandas as pd
import pytest

import balance_nb as bn
from balance_nb.cli import main
from balance_nb.panel.coding import names_censoring

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")
ROLES = {"id": "id", "time": "t", "treatment": "a", "covariates": ["x"]}
RISK = 1 - 0.8**3


def ever_died(n=4000, register=False):
    """With a `register`, people leave by chance, and their outcome is known all the same."""
    rng = np.random.default_rng(0)
    last = rng.geometric(0.2, n) - 1
    died = rng.random(n) < RISK if register else last < 3
    rows = pd.DataFrame({"id": np.repeat(range(n), 3), "t": np.tile(range(3), n)})
    rows = rows.assign(x=rng.normal(size=3 * n), a=rng.integers(0, 2, 3 * n))
    rows = rows.assign(died=1 * died[rows.id], days=1.0 + last.clip(max=3)[rows.id])
    return rows[rows.t <= last[rows.id]]


@pytest.mark.parametrize(
    "analyse",
    [
        lambda p, w: bn.msm("died ~ cumulative", p, w, family="binomial"),
        lambda p, w: bn.msm("I(died == 1) ~ cumulative", p, w),
        lambda p, w: bn.msm_cox("cumulative", p, w, duration="days", event="died"),
        lambda p, w: bn.survival_curves(p, w, duration="days", event="died"),
    ],
)
@pytest.mark.parametrize("imputed", [False, True])
def test_deaths_among_the_lost_reach_the_headline(analyse, imputed):
    rows = ever_died(1000)
    panel = bn.Panel.from_long([rows, rows.assign(x=-rows.x)] if imputed else rows, **ROLES)
    w = bn.ipw(panel)
    with pytest.warns(bn.BalanceWarning, match="declare it as an event"):
        assert "may be misread" in str(analyse(panel, w)).splitlines()[0]


def test_the_remedy_gives_the_risk_in_long_and_in_wide_data():
    rows = ever_died()
    rows["died"] *= rows.t == rows.groupby("id").t.transform("max")
    wide = rows.pivot(index="id", columns="t", values=["a", "x", "died"])
    wide.columns = [f"{name}{t}" for name, t in wide.columns]
    a, x, died = ([f"{name}{t}" for t in range(3)] for name in ["a", "x", "died"])
    for panel in [
        bn.Panel.from_long(rows, **ROLES, event="died"),
        bn.Panel.from_wide(wide, treatment=a, covariates={"x": x}, event=died),
    ]:
        risks = bn.msm_cox("cumulative", panel, bn.ipw(panel)).predict(at=2)
        assert (abs(risks.estimate - RISK) < 3 * risks.se).all()


def test_an_outcome_from_a_register_gets_a_plain_note():
    panel = bn.Panel.from_long(ever_died(register=True), **ROLES)
    fit = bn.msm("died ~ cumulative", panel, bn.ipw(panel), family="binomial")
    assert "misread" not in str(fit) and "count as lost" in fit.notes[0]


def adtte(codes=1):
    rng, n = np.random.default_rng(0), 3000
    data = pd.DataFrame({"id": range(n), "t": 0, "x": rng.normal(size=n), "a": np.arange(n) % 2})
    event, end = rng.exponential(10 * 2.0**data.a), rng.uniform(0, 30, n)
    flags = (end < event) * rng.integers(1, codes + 1, n)
    return data.assign(AVAL=np.minimum(event, end), CNSR=flags)


def test_cnsr_is_warned_of_or_refused_and_the_remedy_works():
    one, two = (bn.Panel.from_long(adtte(codes), **ROLES) for codes in [1, 2])
    with pytest.warns(bn.BalanceWarning, match=r"I\(`CNSR` == 0\)"):
        assert "misread" in str(bn.msm_cox("a", one, duration="AVAL", event="CNSR"))
    with pytest.raises(bn.DataError, match=r"I\(`CNSR` == 0\)"):
        bn.msm_cox("a", two, duration="AVAL", event="CNSR")
    for panel in [one, two]:
        fit = bn.msm_cox("a", panel, duration="AVAL", event="I(`CNSR` == 0)")
        assert abs(fit.params["a"] - np.log(0.5)) < 3 * fit.bse["a"] and not fit.notes


def test_the_remedy_works_in_the_command(tmp_path, capsys):
    adtte().to_csv(path := tmp_path / "adtte.csv", index=False)
    flags = f"check {path} --id id --time t --treatment a --covariates x --duration AVAL".split()
    for outcome, doubted in [("CNSR", True), ("I(`CNSR` == 0)", False)]:
        assert main([*flags, "--outcome", outcome]) != 2
        assert ("may be misread" in capsys.readouterr().out) == doubted


def test_which_names_speak_of_censoring():
    assert all(map(names_censoring, ["CNSR", "OS_CNSR", "cens", "isCensored", "pfs.censor"]))
    assert not any(map(names_censoring, ["census", "uncensored", "not_censored", "licensed"]))


def test_cnsr_as_the_event_of_a_panel():
    with pytest.warns(bn.BalanceWarning, match="event_code=0"):
        wrong = bn.Panel.from_long(adtte(), **ROLES, event="CNSR")
    assert "may be misread" in str(bn.survival_curves(wrong))
    right = bn.Panel.from_long(adtte(), **ROLES, event="CNSR", event_code=0)
    assert (right.follow_up.event == (adtte().CNSR == 0)).all() and not right.cautions
    assert not bn.Panel.from_long(adtte(), **ROLES, event="CNSR", event_code=1).cautions
    with pytest.raises(bn.DataError, match="1 where it == 0"):
        bn.Panel.from_long(adtte(2), **ROLES, event="CNSR")
    made = bn.Panel.from_long(adtte(2).eval("died = CNSR == 0"), **ROLES, event="died")
    assert (made.follow_up.event == right.follow_up.event).all()
