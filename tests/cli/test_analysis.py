"""Wide files, effects, doses and imputations give at the command line what they give in Python."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohorts import REFERENCE, synthetic, synthetic_panel, wide_panel

import balance_nb as bn
from balance_nb.export.prose.effect import effect_headline, effect_paragraph
from balance_nb.export.prose.methods import methods_paragraph

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")

PATTERNS = "--treatment a{t} --covariates bp{t},crp{t},diabetes{t} --baseline age,region"
WIDE = f"{PATTERNS} --id id --censor c{{t}} --kind stabilized"
COHORT = f"{shlex.quote(str(REFERENCE / 'data.csv'))} {WIDE}"
LONG = "--id id --time time --treatment a --covariates x0,x1 --baseline v"


def same_fit(found, fit):
    np.testing.assert_allclose(found.effect.fit.params, fit.params)
    np.testing.assert_allclose(found.effect.fit.conf_int(), fit.conf_int())


def row(found, measure, method="Model"):
    rows = pd.DataFrame(found.effect.rows).query("Measure == @measure and Method == @method")
    return rows[["Estimate", "Lower", "Upper"]].iloc[-1].to_numpy()


def limits(table, name):
    return table.loc[name, ["estimate", "lower", "upper"]].to_numpy(float)


def by_month(wide):
    """The times become 0, 6 and 12."""
    return wide.rename(columns=lambda k: re.sub(r"\d", lambda t: str(6 * int(t[0])), k))


def test_a_wide_sas_file_gives_the_weights_of_r(analysis, wide):
    pytest.importorskip("pyreadstat").write_xport(by_month(wide).rename(columns=str.upper), "w.xpt")
    found = analysis(f"w.xpt {WIDE} --times 12")
    ours = found.weights.to_frame().assign(time=lambda d: d.time // 6)
    both = ours.merge(pd.read_csv(REFERENCE / "weights.csv"), on=["id", "time"])
    assert len(both) == 2206 and set(found.report.table.treatment_time) == {12}
    np.testing.assert_allclose(both.weight, both.stabilized, rtol=1e-6)


@pytest.mark.parametrize(
    ("renamed", "flag"),
    [
        ({}, "--covariates q{t+1}"),
        ({"c6": "c0", "c12": "c6"}, "--censor c{t}"),
        ({"c6": "c0", "c12": "c6"}, "--censor c{t-1}"),
        ({"c6": "c5", "c12": "c11"}, "--censor c{t}"),
    ],
)
def test_the_remedy_for_columns_that_are_out_of_step_works(shell, analysis, wide, renamed, flag):
    table = by_month(wide).rename(columns=renamed | {"bp0": "q0", "bp6": "q6", "bp12": "q12"})
    table.to_csv("d.csv", index=False)
    line = "d.csv --treatment a{t} --baseline age"
    line += " --censor c{t}" if "covariates" in flag else " --covariates q{t}"
    status, _, err = shell(f"{line} {flag}")
    offer = re.search(r"""as in '(.*?)'|pass --censor "(.*?)\"""", err)
    assert status == 2 and offer
    found = analysis(f"{line} {flag.split()[0]} {offer[1] or offer[2]}")
    panel = wide_panel(wide, covariates={"bp": ["bp0", "bp1", "bp2"]}, baseline=["age"])
    np.testing.assert_allclose(found.weights.total, bn.ipw(panel).total)


def test_messages_name_the_files_own_times(shell, wide):
    by_month(wide.assign(bp1=wide.bp1.mask(wide.id == 1))).to_csv("d.csv", index=False)
    assert "'bp6' is missing while at risk at time 6" in shell(f"d.csv {WIDE}")[2]


@pytest.mark.parametrize("times", [[0, 1], [0, 0, 1], [2, 1, 0], [0, 1, np.nan]])
def test_a_wide_panels_times_are_checked(wide, times):
    with pytest.raises(bn.DataError, match="each of the 3 times once"):
        wide_panel(wide, times=times)


def test_an_outcome_with_adjusted_errors_and_clusters(analysis, wide):
    (wide := wide.assign(site=wide.id % 40)).to_csv("d.csv", index=False)
    asked = "--family binomial --errors adjusted --cluster site --confidence 0.9"
    found = analysis(f"d.csv {WIDE} --outcome y --model 'age + a0 + a1 + a2' {asked}")
    w, how = bn.ipw(panel := wide_panel(wide), kind="stabilized"), {"cluster": "site"}
    fit = bn.msm("y ~ age + a0 + a1 + a2", panel, w, family="binomial", errors="adjusted", **how)
    same_fit(found, fit)
    np.testing.assert_allclose(row(found, "Risk ratio"), limits(fit.contrast(level=0.9), "ratio"))
    assert "risk difference, always vs never" in effect_headline(found.effect, "balanced")
    words = effect_paragraph(found.effect)
    assert "estimation of the weights" in words and "40 clusters of site" in words


def test_a_duration_with_a_bootstrap_and_named_regimes(analysis, wide):
    asked = "--regimes never,late=0/1/1 --at 20 --bootstrap 3 --seed 5 --jobs 1"
    found = analysis(f"{COHORT} --outcome died --duration days {asked}")
    w, how = bn.ipw(panel := wide_panel(wide), kind="stabilized"), {"seed": 5, "n_jobs": 1}
    ends = {"duration": "days", "event": "died"}
    same_fit(found, bn.msm_cox("cumulative", panel, w, **ends).bootstrap(3, **how))
    curves = bn.survival_curves(panel, w, regimes={"never": 0, "late": [0, 1, 1]}, **ends)
    expected = limits(curves.bootstrap(3, **how).contrast(at=20), "difference")
    np.testing.assert_allclose(row(found, "Risk difference", "Kaplan-Meier"), expected)
    assert "3 bootstrap resamples of people (seed 5)" in effect_paragraph(found.effect)


def with_events():
    table = synthetic(600, times=3).sort_values(["id", "time"])
    table["status"] = np.random.default_rng(1).choice(3, len(table), p=[0.8, 0.12, 0.08])
    return table[table.groupby("id").status.cumsum() == table.status]


@pytest.mark.parametrize(("flag", "terms"), [("", "cumulative"), ("--per-protocol", "a")])
def test_events_that_compete(analysis, flag, terms):
    (table := with_events()).to_csv("d.csv", index=False)
    found = analysis(f"d.csv {LONG} --event status --competing 2 --outcome status {flag}")
    panel = synthetic_panel(table, event="status", competing=2, per_protocol=bool(flag))
    same_fit(found, bn.msm_cox(terms, panel, w := bn.ipw(panel)))
    expected = limits(bn.survival_curves(panel, w).contrast(cause="competing"), "difference")
    np.testing.assert_allclose(row(found, "Competing risk difference", "Aalen-Johansen"), expected)


def test_a_repeated_outcome_has_its_time_and_the_numerator(analysis):
    table = synthetic(300, times=3).assign(y=lambda d: d.a + d.x0 + d.time)
    table.to_csv("d.csv", index=False)
    found = analysis(f"d.csv {LONG} --numerator v --outcome y --repeated --out r.html")
    w = bn.ipw(panel := synthetic_panel(table), numerator=["v"])
    same_fit(found, fit := bn.msm("y ~ cumulative + v + C(time)", panel, w, repeated=True))
    drawn = found.effect.drawn.query("time == 1")
    np.testing.assert_allclose(drawn.estimate, fit.predict(at=1).estimate)


def test_per_protocol_estimates_the_first_treatment(analysis):
    table = synthetic(300, times=2).assign(y=lambda d: d.v + d.id % 3)
    table.rename(columns={"y": "y (mg)"}).to_csv("d.csv", index=False)
    panel = synthetic_panel(table, per_protocol=True)
    found = analysis(f"d.csv {LONG} --per-protocol --outcome 'y (mg)'")
    same_fit(found, bn.msm("y ~ a_0", panel, bn.ipw(panel)))


def test_a_dose(analysis):
    path = REFERENCE.parent / "dose" / "data.csv"
    asked = "--continuous --density kernel --spread age --outcome y --doses 0,1 --out r.html"
    found = analysis(f"{shlex.quote(str(path))} {WIDE} {asked} --thresholds cor=0.05")
    panel = wide_panel(pd.read_csv(path), continuous=True)
    w = bn.ipw(panel, kind="stabilized", density="kernel", spread="age")
    same_fit(found, fit := bn.msm("y ~ cumulative", panel, w))
    np.testing.assert_allclose(found.effect.response.lower, fit.dose_response([0, 1]).lower)
    words = methods_paragraph(found.report) + effect_paragraph(found.effect)
    assert "kernel method" in words and "log-linear in age" in words and "exceeded 0.05" in words
    assert not re.search("SMD|treatment groups|times treated|probabilities", words)


def completed(wide):
    noise = np.random.default_rng(0).normal(0, 9, (2, len(wide))).round()
    return [wide.assign(bp0=wide.bp0 + own * (wide.id % 4 == 0)) for own in noise]


def test_imputations_in_a_stack_or_in_several_files(analysis, shell, wide):
    tables = completed(wide)
    pd.concat(tables, keys=[1, 2], names=["_Imputation_"]).reset_index(0).to_csv("s.csv")
    for i, table in enumerate(tables):
        table.to_csv(f"{i}.csv", index=False)
    panels = wide_panel(tables)
    fit = bn.msm("y ~ cumulative", panels, bn.ipw(panels, kind="stabilized"))
    same_fit(analysis(f"s.csv {WIDE} --imputation _imputation_ --outcome y"), fit)
    found = analysis(f"0.csv 1.csv {WIDE} --outcome y --save-spec s.toml")
    same_fit(found, fit)
    assert "2 imputations were pooled by Rubin's rules" in effect_paragraph(found.effect)
    Path("s.toml").write_text(found.specification)
    tables[0].to_csv("1.csv", index=False)
    assert "1.csv is not as it was" in shell("s.toml")[2]
    assert "--imputation" in shell(f"s.csv {PATTERNS}")[2]  # with no ids to show the repeats


REFUSED = {
    "--outcome yy": "Did you mean 'y'",
    "--outcome y --model cumulativ": "Did you mean 'cumulative'",
    "--outcome y --model age": "no term for the treatment",
    "--outcome y --model cumulative+AGE": "Write 'AGE' as 'age'",
    "--labels Age=Years": "Did you mean 'age'",
    "--outcome y~a0": "after the ~ in --model",
    "--outcome y --repeated": "needs a long file",
    "--outcome y --doses 1,2": "Give --continuous",
    "--outcome y --regimes never,0/1": "a list has slashes",
    "--outcome y --errors adjusted --truncate 0.99": "Use --bootstrap 1000",
    "--outcome died --duration days --at 9999": "time",
    "--cluster region": "Give --outcome",
    "--labels regoin=Region": "Did you mean 'region'",
    "--labels region:nroth=North": "Did you mean 'region:north'",
    "--covariates sbp{t}": "Did you mean 'bp{t}'",
    "--every 30": "is for long files",
}


@pytest.mark.parametrize("line", REFUSED)
def test_a_mistake_is_refused_before_the_weights(shell, monkeypatch, line):
    monkeypatch.setattr("balance_nb.cli.analysis.weights_of", None)
    status, _, err = shell(f"{COHORT} {line}")
    assert status == 2 and REFUSED[line] in err


@pytest.mark.parametrize(
    ("people", "line", "status"), [(4000, "", 0), (4000, "--formula x1", 1), (60, "", 4)]
)
def test_the_exit_code_is_the_verdict(shell, people, line, status):
    synthetic(people, times=2).to_csv("d.csv", index=False)
    assert shell(f"d.csv {LONG} {line} --exit-code")[0] == status


def repeated():
    table = synthetic(500, times=3)
    table["y"] = table.x0 + np.random.default_rng(0).normal(size=len(table))
    table.to_csv("d.csv", index=False)
    return table


def test_a_repeated_outcome_gets_each_times_weights_calibrated(analysis, shell):
    w = bn.ipw(panel := synthetic_panel(repeated())).calibrate(by_time=True)
    line = f"d.csv {LONG} --outcome y --repeated --calibrate"
    same_fit(analysis(line), bn.msm("y ~ cumulative + C(time)", panel, w, repeated=True))
    status, _, error = shell(f"{line} --no-by-time")
    assert status == 2 and "--by-time" in error


def test_a_repeated_outcome_at_one_time_needs_no_term_for_time(analysis):
    panel = synthetic_panel(repeated().query("time == 0"))
    found = analysis(f"d.csv {LONG} --outcome y --repeated --until 0")
    same_fit(found, bn.msm("y ~ cumulative", panel, bn.ipw(panel), repeated=True))


def test_a_default_model_that_fails_is_not_blamed_on_a_formula(shell):
    repeated().assign(a=lambda d: d.time % 2).to_csv("d.csv", index=False)
    status, _, error = shell(f"d.csv {LONG} --outcome y --repeated")
    assert status == 2 and "default model" in error and "--model" in error


def test_an_outcome_in_brackets_is_read_when_it_is_declared_numeric(analysis, shell):
    table = repeated().assign(y=lambda d: d.groupby("id").y.transform("first").round(2))
    shown = table.y.map(lambda y: f"({-y})" if y < 0 else str(y))
    table.assign(y=shown).to_csv("d.csv", index=False)
    status, _, error = shell(line := f"d.csv {LONG} --outcome y")
    assert status == 2 and "'(" in error and "--numeric" in error
    panel = synthetic_panel(table)
    same_fit(analysis(f"{line} --numeric y"), bn.msm("y ~ cumulative", panel, bn.ipw(panel)))


def test_there_are_no_more_folds_than_people(shell):
    pytest.importorskip("sklearn")
    repeated()
    status, _, error = shell(f"d.csv {LONG} --learner forest --folds 501")
    assert status == 2 and "there are 500" in error and "--folds 5" in error
