"""Each piece of advice that names Python has its own wording for the command."""

import copy
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

import balance_nb as bn
from balance_nb.cli.wording import in_flags, step_in_flags
from balance_nb.errors import DataError, Note, coded, note_of, two_ways, warn, warned
from balance_nb.support.imputations import each_imputation, merged

# What Python says, and what the command says in its place. A longer phrase precedes its parts.
PHRASES = {
    "dropout()": "the dropout check",
    "pooled()": "the pooled check",
    "accumulated()": "the accumulated check",
    "use astype('category')": "name it in --categorical",
    "Convert it with pd.to_numeric": "Name it in --numeric",
    "make the column categorical": "name the column in --categorical",
    "list it under covariates": "list it in --covariates",
    "give the panel covariates or a baseline": "give --covariates or --baseline",
    "time_order leaves out": "--time-order leaves out",
    "time_term is for": "--time-term is for",
    "in the rows labelled": "in the file's rows",
    "max_lag must": "--max-lag must",
    "header_row must": "--header-row must",
    "in long data with until": "with until",
    "With no censor column": "Without --censor",
    "Leave it out with columns=": "Leave it out",
    "and call bootstrap() on the fit": "and use bootstrap=1000",
    "call bootstrap()": "use bootstrap=1000",
    "did not come from ipw": "were not fitted here",
    "the fit on weights.truncate(None)": "a run without truncate=",
    "; to check their balance, use balance(fit.weights.panel, fit.weights)": "",
    "build the panel with it as event=, and use msm_cox without duration=": (
        "give it as both event= and outcome="
    ),
    "use msm_cox without duration=": "give the event= as outcome=",
    "that ends follow-up use msm_cox": "that ends follow-up give it as event= too",
    "Build it with event=, or pass duration= and event=": "Check event=, or give duration=",
    ", or extrapolate with msm_cox": "",
    "or survival_curves, which needs": "or the weighted curves, which need",
    "use msm_cox's duration=": "use duration=",
    "pass repeated=True to msm": "pass repeated=True",
    "use Panel.from_long": "give id= and time=, and no patterns",
    "Use Panel.from_long": "Give a long file",
    "build the panel with it under": "list it under",
    "the panel's baseline": "baseline=",
    ", such as pd.Timedelta(days=1)": " before saving the file",
    "from ipw, the Weights themselves, or the column total_weight of to_frame()": (
        "the column total_weight of save_weights="
    ),
    "and None where there is none": "and an empty place where there is none",
    "are otherwise None": "are otherwise empty, as in /c1/c2/lost",
    "Give the formula more": "Give model= more",
    "C(`cumulative`)": "C(cumulative)",
    "Give the panel continuous": "Give continuous",
    "give the panel continuous": "give continuous",
    ", as with sample_posterior=True": "",
    "weights.calibrate()": "calibrate=",
    " bn.plots.dose_fit(w) shows the misfit.": "",
    " with pd.cut": "",
    "Name fewer in columns=": "Name fewer",
    " Or name only the columns that you need in columns=.": "",
    "build the panel with absorbing": "pass absorbing",
    "build the panel with gaps": "pass gaps",
    " when building the panel": "",
    " before building the panel": "",
    "replicates is": "bootstrap= is",
    "folds cross-fits": "folds= cross-fits",
    "tolerance must": "tolerance= must",
    "landmark must": "landmark= must",
    'and outcome="column name"': "and outcome=",
}


def cohort(n=600):
    rng = np.random.default_rng(0)
    d = pd.DataFrame({"id": np.repeat(range(n), 3), "t": np.tile(range(3), n)})
    d["x"], d["z"] = rng.normal(size=(2, 3 * n))
    d["a"] = (rng.logistic(size=3 * n) < d.x).astype(int)
    d["dose"] = d.x + rng.normal(size=3 * n)
    d["v"], d["days"] = np.repeat(rng.normal(size=n), 3), np.repeat(rng.exponential(9, n), 3)
    d["y"], d["died"] = d.v + d.groupby("id").a.transform("sum"), (d.id % 3 == 0).astype(int)
    return d


D = cohort()
WIDE = D.pivot(index="id", columns="t", values=["a", "x", "y"])
WIDE.columns = [f"{name}{t}" for name, t in WIDE]
ENDED = D.assign(e=((D.t == 1) & (D.died == 1)) * 1)[(D.t < 2) | (D.died == 0)]
LAST = D.t == 2


def long(data=D, **roles):
    usual = {"id": "id", "time": "t", "treatment": "a", "covariates": ["x"]}
    return bn.Panel.from_long(data, **usual | roles)


def wide(data=WIDE, **roles):
    usual = {"treatment": ["a0", "a1", "a2"], "covariates": {"x": ["x0", "x1", "x2"]}}
    return bn.Panel.from_wide(data, **usual | roles)


def doses(dose=D.dose):
    return long(D.assign(dose=dose), treatment="dose", continuous=True)


def fit(formula="y ~ cumulative", panel=None, weights=None, **options):
    panel = panel or long()
    return bn.msm(formula, panel, bn.ipw(panel, **weights or {}), **options)


def cox(panel=None, terms="cumulative", **options):
    panel = panel or long()
    return bn.msm_cox(terms, panel, bn.ipw(panel), **options)


def saved(table, name):
    if name.endswith("parquet"):
        table.to_parquet(name)
    else:
        table.to_csv(name, index=False)
    return name


def too_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("balance_nb.support.memory._SMALL", 0)
        patch.setattr("balance_nb.support.memory.free_memory", lambda: 50 * len(D))
        bn.read_table(saved(D, "large.parquet"))


def rare_competing_event():
    data = ENDED.assign(other=((ENDED.id == 1) & (ENDED.t == 2)) * 1)
    panel = long(data, event="e", competing="other", baseline=["v"])
    return cox(panel, "a + v + I(v**2) + I(v**3)").predict(["always"], at=2)


def lost_with_outcome():
    return fit("died ~ cumulative", long(D[(D.t < 2) | (D.id % 6 > 0)]))


def row_weights():
    data = D.assign(lost=(LAST & (D.id < 99)) * 1, w=1 + D.x**2)
    return bn.balance(long(data, censor="lost"), "w")


def wide_without_outcome():
    data = WIDE.astype(float)
    data.loc[0, ["a2", "x2"]] = data.loc[1, "y0"] = np.nan
    return fit("y0 ~ cumulative", wide(data))


def compared(panel):
    return bn.balance(panel, {"fitted": bn.ipw(panel), "supplied": "days"})


def by_date(data):
    data = data.assign(when=np.where(data.died, 0.5, 1.2))
    return long(data, event="died", event_time="when")


CASES = {
    "further checks": lambda: bn.balance(long(), None),
    "several weightings": lambda: compared(doses(np.exp(D.z))),
    "several weightings, imputed": lambda: compared(long([D, D.assign(x=D.x + D.z / 9)])),
    "terms of a dose": lambda: bn.balance(doses(), None).terms(),
    "numbers as text": lambda: long(D.assign(x=D.x.astype(str))),
    "stray text": lambda: long(D.assign(x=D.x.astype(str).where(D.id > 0, "high"))),
    "units": lambda: long(D.assign(x=D.x.abs().astype(str) + " mg")),
    "two spellings": lambda: long(D.assign(x=np.array(["Red", "red", "blue"])[D.id % 3])),
    "changing baseline": lambda: long(baseline=["z"]),
    "no covariates": lambda: bn.balance(long(covariates=[]), None),
    "time order": lambda: long(time_order=[0, 1]),
    "time term": lambda: bn.ipw(long(), time_term="linear"),
    "empty id": lambda: long(D.assign(id=D.id.where(D.index > 0))),
    "max_lag": lambda: bn.balance(long(), None, max_lag=-1),
    "header_row": lambda: bn.read_table(saved(D, "d.csv"), header_row=0),
    "nobody at risk": lambda: wide(WIDE.assign(a2=np.nan, x2=np.nan)),
    "last period": lambda: long(D.assign(end=2.1), event="died", event_time="end"),
    "one time": lambda: by_date(D[D.t == 0]),
    "early stop": lambda: long(D.iloc[:-1]),
    "lists": lambda: bn.read_table(saved(pd.DataFrame({"k": [[1], [2]]}), "d.parquet")),
    "too large": too_large,
    "one bad column": lambda: bn.read_table(saved(pd.DataFrame({"k": ["1,234"], "j": 1}), "d.csv")),
    "bad dates": lambda: bn.read_table(saved(pd.DataFrame({"k": ["1/2/2020"], "j": 1}), "d.csv")),
    "adjusted kernel": lambda: fit(panel=doses(), weights={"density": "kernel"}, errors="adjusted"),
    "adjusted calibrated": lambda: fit(weights={"calibrate": {"lags": 0}}, errors="adjusted"),
    "adjusted supplied": lambda: bn.msm("y ~ cumulative", long(), "days", errors="adjusted"),
    "supplied bootstrap": lambda: bn.msm("y ~ cumulative", long(), "days").bootstrap(5, n_jobs=1),
    "many resamples": lambda: fit().bootstrap(200_000),
    "truncated": lambda: fit(weights={"truncate": 0.9}),
    "landmark": lambda: cox(duration="days", event="died", landmark=1),
    "bad landmark": lambda: cox(duration="days", event="died", landmark=-1),
    "changing outcome": lambda: fit("z ~ cumulative"),
    "early events": lambda: fit(panel=long(ENDED, event="e")),
    "event as outcome": lambda: fit("e ~ cumulative", long(D.assign(e=LAST * D.died), event="e")),
    "lost with outcome": lost_with_outcome,
    "not repeated": lambda: fit("y ~ a", repeated=True),
    "repeated wide": lambda: fit("y0 ~ cumulative", wide(), repeated=True),
    "repeated gap": lambda: fit("z ~ a", long(D.assign(z=D.z.where(D.index != 1))), repeated=True),
    "no events": cox,
    "no events for curves": lambda: bn.survival_curves(long(), None),
    "no followers": lambda: bn.survival_curves(
        long(D.assign(a=D.a * (D.t > 0) + (D.t == 0) * (1 - D.a.shift(-1, fill_value=0)))),
        None,
        duration="days",
        event="died",
    ),
    "rare competing event": rare_competing_event,
    "repeated ids": lambda: wide(WIDE.assign(k=WIDE.index // 2), id="k"),
    "no role": lambda: bn.ipw(long(), terms="z"),
    "other column": lambda: fit("y ~ cumulative + v").predict(["always"]),
    "time spans": lambda: fit(panel=long(D.assign(y=pd.to_timedelta(D.days, "D")))),
    "row weights": row_weights,
    "short list": lambda: wide(censor=["a0"]),
    "wide without outcome": wide_without_outcome,
    "misfit": lambda: fit(panel=long(D.assign(y=(D.y - D.v) ** 4))).predict(["always", "never"]),
    "density of levels": lambda: bn.ipw(long(), density="kernel"),
    "correlation of levels": lambda: bn.balance(long(), None, metrics=["cor"]),
    "same imputations": lambda: long([D, D]),
    "strongly predicted": lambda: fit(panel=doses()),
    "skewed doses": lambda: bn.ipw(doses(np.exp(D.z))),
    "kept doses": lambda: bn.ipw(doses(D.v.where(D.id % 2 == 0, D.dose))),
    "levels of a dose": lambda: long(treatment="dose", continuous=True, absorbing=True),
    "many subgroups": lambda: bn.balance(long(), None, by="v"),
    "nobody stops": lambda: bn.ipw(long(D.assign(a=D.groupby("id").a.cummax()))),
    "assumed order": lambda: fit(
        "z ~ lag(a)",
        long(D.assign(a=np.array(["red", "tan", "zinc"])[D.a + (D.z > 1)])),
        repeated=True,
    ),
    "own cumulative": lambda: fit(panel=long(D.assign(cumulative=D.v))),
    "across rows": lambda: bn.ipw(long(), terms="np.cumsum(x)"),
    "id called weight": lambda: bn.ipw(long(D.assign(weight=D.id), id="weight")).to_frame(),
    "folds": lambda: bn.ipw(long(), folds=2),
    "tolerance": lambda: bn.ipw(long()).calibrate(tolerance=-1),
    "prognostic": lambda: bn.balance(long(), None, metrics=["prognostic"]),
}


def messages(case):
    """All that a call says, in its error, its warnings and its notes."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = case()
            said = result.attrs["notes"] if isinstance(result, pd.DataFrame) else result.notes
        except DataError as error:
            said = [note_of(error)]
    return [*map(Note, said), *map(warned, caught)]


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("wording"))
        return {name: messages(case) for name, case in CASES.items()}


@pytest.mark.parametrize("name", CASES)
def test_the_command_has_its_own_words(said, name):
    assert any(note.command != note for note in said[name]), said[name]
    for note in said[name]:
        expected = str(note)
        for python, command in PHRASES.items():
            expected = expected.replace(python, command)
        assert note.command == expected


def test_every_phrase_is_tried(said):
    everything = " ".join(note for notes in said.values() for note in notes)
    assert [phrase for phrase in PHRASES if phrase not in everything] == []


def test_a_shifted_list_of_flags_is_written_with_slashes():
    data = WIDE.astype(float).assign(c0=(WIDE.index == 0) * 1, c1=0, c2=0)
    data.loc[0, ["a1", "a2", "x1", "x2"]] = np.nan
    (note,) = messages(lambda: wide(data, censor=["c0", "c1", "c2"]))
    assert "censor=[None, 'c0', 'c1', 'c2']." in note
    assert '--censor "/c0/c1/c2".' in in_flags(note)


def test_a_look_at_the_doses_is_a_step_that_the_command_can_word():
    panel = doses(D.v.where(D.id % 2 == 0, D.dose))
    with warnings.catch_warnings(action="ignore"):
        report = bn.balance(panel, bn.ipw(panel))
    assert "bn.plots.dose_fit(w)" in report.next_step
    assert step_in_flags(report._remedy).endswith("by adding: --save-weights weights.csv")


def advice(n):
    return Note(f"Only {n} left. " + two_ways("Call f().", "Give lags=0."), "few", left=n)


def refuse(n):
    raise DataError(advice(n))


def test_a_note_survives_copies_and_the_command():
    for note in [pickle.loads(pickle.dumps(advice(3))), copy.deepcopy(advice(3))]:
        assert (note, vars(note)) == (advice(3), vars(advice(3)))
    (worded,) = coded([in_flags(advice(3))], "few")
    assert (worded, worded.facts) == ("Only 3 left. Give --lags 0.", {"left": 3})


@pytest.mark.parametrize("jobs", [1, 2])
def test_errors_and_warnings_keep_their_notes_through_imputations(jobs):
    with parallel_config(n_jobs=jobs):
        with pytest.raises(DataError, match="In imputation .: Only 3 left. Call") as raised:
            each_imputation(refuse, [1, 2], [3, 3])
        with pytest.warns(bn.BalanceWarning) as caught:
            each_imputation(warn, [1, 2], [advice(3), advice(4)])
    for note in [note_of(raised.value), *map(warned, caught)]:
        assert (note.code, note.facts["left"]) == ("few", 3)
        assert "Give lags=0." in note.command


def test_notes_merge_by_code_and_subject():
    first = [Note("One is odd.", "odd", about="x")]
    second = [Note("Z is odd.", "odd", about="z"), Note("Two are odd.", "odd", about="x")]
    assert merged([first, second], [1, 2]) == [
        "One is odd. (Imputation 1; 2 of 2 are alike.)",
        "Z is odd. (In 1 of 2 imputations, first in 2.)",
    ]
