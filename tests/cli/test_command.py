"""`balance-nb check` gives the library's results, and fails in a way that scripts can use."""

import inspect
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cohorts import REFERENCE, long_panel, synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.cli import main, options
from balance_nb.cli.wording import in_flags
from balance_nb.export.formats.spreadsheet import save_csv

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning")

ROLES = "--id id --time time --treatment a"
COHORT = f"{ROLES} --covariates bp,crp,diabetes --baseline age,region --censor c"


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Save a table as data.csv and run the command: its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(table, line, *more, **style):
        table.to_csv("data.csv", index=False, **style)
        try:
            status = main(["check", "data.csv", *line.split(), *more])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def saved_values():
    return pd.read_csv("out.csv").value.to_numpy()


def expected(panel, fit=None, **given):
    return bn.balance(panel, bn.ipw(panel, **fit or {}), **given).table.value.to_numpy()


def test_the_saved_weights_are_those_of_r(check, long):
    status, out, err = check(long, f"{COHORT} --kind stabilized --save-weights w.csv")
    assert (status, err) == (0, "") and out.startswith("Too thin to tell")
    both = pd.read_csv("w.csv").merge(pd.read_csv(REFERENCE / "weights.csv"), on=["id", "time"])
    assert len(both) == 2206
    np.testing.assert_allclose(both.weight, both.stabilized, rtol=1e-6)


OPTIONS = {
    "": ({}, {}),
    "--kind unstabilized --lags 0 --truncate 0.01,0.99": (
        {"kind": "unstabilized", "lags": 0, "truncate": (0.01, 0.99)},
        {},
    ),
    "--pooled --time-term linear --numerator age --terms I(bp**2)": (
        {"pooled": True, "time_term": "linear", "numerator": ["age"], "terms": "I(bp**2)"},
        {},
    ),
    "--formula bp --censor-formula age": ({"formula": "bp", "censor_formula": "age"}, {}),
    "--metrics SMD,ks --horizon current --convention cobalt --times 1,2 --max-lag 1": (
        {},
        {"metrics": ["smd", "ks"], "horizon": "current", "convention": "cobalt"}
        | {"times": [1, 2], "max_lag": 1},
    ),
    "--kind stabilized --no-refocus": ({"kind": "stabilized"}, {"refocus": False}),
    "--history 1 --by region --past-treatments": (
        {},
        {"history": 1, "by": "region", "past_treatments": True},
    ),
}


@pytest.mark.parametrize("line", OPTIONS)
def test_options_reach_the_library(check, long, line):
    assert check(long, f"{COHORT} {line} --out out.csv")[0] == 0
    fit, given = OPTIONS[line]
    np.testing.assert_allclose(saved_values(), expected(long_panel(long), fit, **given))


@pytest.mark.parametrize(
    ("function", "flags"),
    [
        (bn.Panel.from_long, "PANEL"),
        (bn.Panel.from_long, "SHAPES"),
        (bn.ipw, "IPW"),
        (bn.balance, "BALANCE"),
    ],
)
def test_each_flag_is_an_option_of_the_library(function, flags):
    assert set(getattr(options, flags)) <= set(inspect.signature(function).parameters)


def test_a_european_export_with_labels_gives_the_clean_result(check, long):
    messy = long.assign(
        id=long.id.map("{:05d}".format),
        time=long.time.map({0: "start", 1: "middle", 2: "end"}),
        a=long.a.map({0: "diet", 1: "statine à 5 mg"}),
        region=long.region.map({"east": 1, "north": 2, "south": 3}),
    ).rename(columns=str.upper)
    line = f"{COHORT} --time-order start,middle,end --categorical region --out out.csv"
    style = {"sep": ";", "decimal": ",", "encoding": "cp1252", "na_rep": "."}
    more = ["--treated", "statine à 5 mg", "--save-weights", "w.csv"]
    status, out, _ = check(messy, line, *more, **style)
    assert status == 0 and "Windows-1252" in out and "--encoding" in out
    np.testing.assert_allclose(saved_values(), expected(long_panel(long)))
    assert Path("w.csv").read_text().splitlines()[1].startswith("00001,start,")


def test_missing_values_sampling_weights_and_dates(check, long):
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(long.time * 31, "D")
    long = long.assign(bp=long.bp.mask(long.index % 9 == 0), s=1 + long.id % 3, time=days)
    line = f"{COHORT} --missing carry --sample-weight s --times 2024-02-01 --out out.csv"
    assert check(long, f"{line} --date-order dmy", date_format="%d/%m/%Y")[0] == 0
    panel = long_panel(long, missing="carry", sample_weight="s")
    np.testing.assert_allclose(saved_values(), expected(panel, times=["2024-02-01"]))


def test_start_once_treatment_with_events(check):
    table = synthetic(600).sort_values(["id", "time"])
    table["a"] = table.groupby("id").a.cummax()
    table["died"] = 1 * ((table.id % 7 == 0) & (table.time == 1))
    table = table[(table.id % 7 > 0) | (table.time <= 1)]
    line = f"{ROLES} --covariates x0 --covariates x1 --event died --out out.csv"
    assert "pass --absorbing." in " ".join(check(table, line)[1].split())
    assert check(table, f"{line} --absorbing")[0] == 0
    roles = {"id": "id", "time": "time", "treatment": "a", "covariates": ["x0", "x1"]}
    panel = bn.Panel.from_long(table, **roles, event="died", absorbing=True)
    np.testing.assert_allclose(saved_values(), expected(panel))


def test_saved_weights_can_be_checked_as_a_column(check, long):
    long = long.assign(id=long.id + 10**17)
    check(long, f"{COHORT} --save-weights w.csv --out out.csv")
    fitted, merged = saved_values(), long.merge(pd.read_csv("w.csv"), "left", ["id", "time"])
    for column in ["weight", "total_weight"]:
        assert check(merged, f"{COHORT} --weights {column} --out out.csv")[0] == 0
        np.testing.assert_allclose(saved_values(), fitted)


@pytest.mark.parametrize(
    ("people", "line", "verdict", "strict"),
    [
        (4000, "", "Balanced", 0),
        (4000, "--formula x1", "Imbalanced", 1),
        (4000, "--thresholds mhb=1 --formula x1", "Balanced", 0),
        (60, "", "Too thin", 0),
    ],
)
def test_only_imbalance_under_strict_gives_status_1(check, people, line, verdict, strict):
    table, line = synthetic(people, times=2), f"{ROLES} --covariates x0,x1 --baseline v {line}"
    status, out, _ = check(table, line)
    assert status == 0 and out.startswith(verdict)
    status, _, err = check(table, f"{line} --strict --out out.csv")
    assert status == strict and len(saved_values())
    assert ("too thin to tell" in err) == (verdict == "Too thin")


BAD = {
    "--missing indicator or --missing carry": (lambda d: d.assign(bp=d.bp.mask(d.id == 1)), ""),
    "treated level with --treated.": (lambda d: d.assign(a=d.a.map({0: "p", 1: "q"})), ""),
    "List them in --time-order,": (lambda d: d.assign(time=d.time.map("abc".__getitem__)), ""),
    "name it in --categorical": (lambda d: d.assign(bp=d.bp.mask(d.id == 1, "<90")), ""),
    "--categorical or in --numeric": (lambda d: d.assign(age=d.age.map("{:03.0f}".format)), ""),
    "Remove the units. If it is a category, name it in --categorical": (
        lambda d: d.assign(age=d.age.map("{:.0f} y".format)),
        "",
    ),
    '--na-values NA. If it is a category, pass --na-values ""': (
        lambda d: d.dropna().replace({"east": "NA"}),
        "",
    ),
    "list it in --covariates": (lambda d: d.assign(age=d.age + d.time), ""),
    "'id' is empty": (lambda d: d.assign(id=d.id.astype("Int64").mask(d.id == 1)), ""),
    "With --absorbing treatment stays on": (None, "--absorbing"),
    "Pass --pooled with it": (None, "--time-term linear"),
    "Use --kind stabilized": (None, "--kind unstabilized --numerator age"),
    "Did you mean 'days'": (None, "--baseline dais"),
    "as the id and as a covariate": (None, "--covariates id"),
    "'y' has no role": (None, "--categorical y"),
    "--lags is for weights that are fitted here": (None, "--weights y --lags 0"),
    "--save-weights is for": (None, "--weights y --save-weights w.csv"),
    "Cannot truncate at 99": (None, "--truncate 99"),
    "a whole number or all": (None, "--lags some"),
    "--max-lag must": (None, "--max-lag -1"),
    "like smd=0.2": (None, "--thresholds 0.2"),
    "There is no time '9'": (None, "--times 9"),
    "Unknown metric": (None, "--metrics sdm"),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_gives_status_2_and_advice_in_flags(check, long, message):
    change, line = BAD[message]
    table = change(long) if change else long
    status, out, err = check(table, f"{COHORT} --strict --out out.csv {line}")
    assert (status, out) == (2, "") and message in err and "Traceback" not in err
    assert os.listdir() == ["data.csv"]


def test_a_category_called_na_is_kept_on_request(check, long):
    table = long.replace({"east": "NA"})
    assert check(table, f"{COHORT} --out out.csv", "--na-values", "", na_rep="NA")[0] == 0
    assert "region=NA" in set(pd.read_csv("out.csv").covariate)


def test_a_fault_of_our_own_is_not_taken_for_imbalance(check, long, monkeypatch):
    monkeypatch.setattr("balance_nb.cli.analysis.read_panel", lambda args: 1 / 0)
    assert check(long, f"{COHORT} --strict")[0] == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--out ./data.csv", "is the input"),
        ("--save-weights soft.csv", "is the input"),
        ("--out hard.html", "is the input"),
        ("--out here/data.csv", "is the input"),
        ("--out a.csv --save-weights here/a.csv", "one file"),
        ("--out a.csv --out dangling.html", "Cannot write"),
        ("--out a.txt", "must end in .csv or .html"),
        ("--save-weights a.html", "must end in .csv"),
        ("--out nowhere/a.csv", "does not exist"),
        ("--out folder.csv", "Cannot write"),
    ],
)
def test_outputs_are_checked_before_the_file_is_read(check, line, message):
    Path("data.csv").touch()
    os.link("data.csv", "hard.html")
    for link, target in [("soft.csv", "data.csv"), ("here", "."), ("dangling.html", "a.csv")]:
        os.symlink(target, link)
    os.mkdir("folder.csv")
    before = sorted(os.listdir())
    status, _, err = check(pd.DataFrame({"unusable": [1]}), f"{COHORT} {line}")
    assert status == 2 and message in err
    assert sorted(os.listdir()) == before and Path("data.csv").read_text() == "unusable\n1\n"


def test_names_stay_text_in_the_table(check, long):
    long = long.rename(columns={"bp": "=1+1", "crp": "crp, µg"})
    assert check(long, f"{ROLES} --censor c --out out.csv", '--covariates==1+1,"crp, µg"')[0] == 0
    assert set(pd.read_csv("out.csv").covariate.dropna()) == {"'=1+1", "crp, µg"}
    assert Path("out.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_formulas_are_neutralised_and_negative_numbers_are_not(tmp_path):
    texts = ["=A1", "+A1", "-A1", "@A1", "\t=A1", " =A1", "a;=A1", "-1+A1", "-2.5", "a-b"]
    table = pd.DataFrame({"=name": pd.Categorical(texts), "n": -1, "x": -0.5, "mixed": -3})
    save_csv(table.astype({"mixed": object}), tmp_path / "t.csv")
    found = pd.read_csv(tmp_path / "t.csv")
    safe = ["'=A1", "'+A1", "'-A1", "'@A1", "'\t'=A1", "' =A1", "a;'=A1", "'-1+A1", "-2.5", "a-b"]
    assert found["'=name"].tolist() == safe
    assert found[["n", "x", "mixed"]].drop_duplicates().to_numpy().tolist() == [[-1, -0.5, -3]]


def test_the_users_own_words_are_not_rewritten():
    message = "A person's 'kind=1' or by=x needs refocus=True, or decimal=\",\"."
    assert in_flags(message) == "A person's 'kind=1' or by=x needs --refocus, or --decimal \",\"."


def test_help_imports_nothing_heavy():
    code = "from balance_nb.cli import main; main(['check', '--help'])"
    command = [sys.executable, "-X", "importtime", "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0 and "--save-weights" in done.stdout
    assert not re.search(r"\b(numpy|pandas|scipy|matplotlib)\b", done.stderr)


def cell(name, value):
    """Put a value in the fifth row of a column."""
    return lambda d: d.assign(**{name: d[name].astype(object).mask(np.arange(len(d)) == 4, value)})


@pytest.mark.parametrize("word", ["#DIV/0!", "<5", "not done, lost", 'see "$A"', "[?]", "-x y"])
def test_the_flag_that_is_offered_for_a_stray_cell_works_in_a_shell(check, long, word):
    line = f"{COHORT} --missing carry --out out.csv"
    status, _, err = check(cell("bp", word)(long), line)
    assert status == 2 and "on line 6" in err
    offered = shlex.split(re.search(r"pass (--na-values.*?)\.( If|$)", err)[1])
    assert check(cell("bp", word)(long), line, *offered)[0] == 0
    clean = cell("bp", np.nan)(long).astype({"bp": float})
    np.testing.assert_allclose(saved_values(), expected(long_panel(clean, missing="carry")))


def test_a_code_spares_the_ids_and_can_be_kept_to_one_column(check, long):
    line, coded = f"{COHORT} --missing carry --out out.csv", cell("bp", 99)(long)
    clean = long.assign(bp=coded.bp.astype(float).replace(99, np.nan))
    assert (long.id == 99).any() and not (long[["age", "crp"]] == 99).any(axis=None)
    for flags in ["--na-values 99", "--na-values BP=2,99"]:
        assert check(coded, f"{line} {flags}")[0] == 0
        np.testing.assert_allclose(saved_values(), expected(long_panel(clean, missing="carry")))
    assert "put before the codes their column" in check(coded, f"{line} --na-values 2")[2]
    assert "Did you mean 'crp'" in check(coded, f"{line} --na-values crpp=2")[2]


def test_ids_and_codes_that_are_spelled_in_two_ways(check, long):
    def mixed(column):
        return column.astype(str).where(long.time == 0, column.astype(float).astype(str))

    region = mixed(long.region.map({"east": 1, "north": 2, "south": 10}))
    table = long.assign(id=mixed(long.id), region=region)
    assert check(table, f"{COHORT} --categorical region --out out.csv")[0] == 0
    np.testing.assert_allclose(saved_values(), expected(long_panel(long)))


REMEDIES = {
    "--numeric": (lambda d: d.assign(age=d.age.map("{:03.0f}".format)), "--numeric age", {}),
    "--categorical": (
        lambda d: d.replace({"east": "1", "north": "2", "south": "x"}),
        "--categorical region",
        {},
    ),
    "--decimal": (lambda d: d.assign(bp=d.bp.map("{:.3f}".format)), "--decimal .", {"sep": "\t"}),
    "--date-order dmy": (lambda d: d.assign(time=[f"01/0{t + 1}/2024" for t in d.time]), "", {}),
}


@pytest.mark.parametrize("offer", REMEDIES)
def test_a_remedy_for_reading_works_when_followed(check, long, offer):
    change, flags, style = REMEDIES[offer]
    line = f"{ROLES} --covariates bp --baseline age,region --censor c"
    table = change(
        long[["id", "time", "a", "bp", "age", "region", "c"]].dropna().round().convert_dtypes()
    )
    status, _, err = check(table, line, **style)
    assert status == 2 and offer in err
    assert check(table, f"{line} {flags or offer}", **style)[0] == 0


def test_a_slip_in_a_baseline_category_shows_both_values(check):
    table = synthetic(60).assign(v="north")
    table.loc[70, "v"] = "nroth"
    status, _, err = check(table, f"{ROLES} --baseline v")
    assert status == 2 and "'north' and then 'nroth'" in err and "--covariates" in err


@pytest.mark.parametrize("labels", [["5", "10", "none"], ["high", "low", "none"]])
def test_categorical_declares_no_order(check, labels):
    table = synthetic(200).assign(a=np.random.default_rng(0).choice(labels, 800))
    assert "reference none" in check(table, f"{ROLES} --baseline v --categorical a")[1]


def test_levels_are_offered_once_and_as_a_flag(check):
    rng = np.random.default_rng(0)
    table = synthetic(200).assign(a=rng.choice([*"ABC"], 800), v=lambda d: 1 + d.id % 3)
    out = " ".join(check(table, f"{ROLES} --baseline v")[1].split())
    assert out.count("State it with --levels.") == 1
    out = check(table, f"{ROLES} --baseline v --levels b --levels V=3")[1]
    assert "reference B" in out and "v (reference 3)" in out and "--levels" not in out
    assert "Unknown column in --levels" in check(table, f"{ROLES} --baseline v --levels w=3")[2]


def test_the_options_for_gaps_and_censored_rows_are_flags(check):
    table = synthetic(300, times=2).assign(c=lambda d: (d.time == 1) & (d.id % 5 == 0))
    table = table.assign(a=table.a.mask(table.c), x1=table.x1.mask(table.index == 301))
    line = f"{ROLES} --covariates x0,x1 --censor c --missing carry --no-missing-indicator"
    out = " ".join(check(table, line)[1].split())
    assert out.count("--no-censor-after-covariates") == 1 and "with no indicator" in out
    assert "model uses them" in " ".join(
        check(table, f"{line} --censor-after-covariates")[1].split()
    )


def registry():
    """Synthetic visits on each person's own dates, some missed, with two ways to end."""
    table = synthetic(400).query("time != 1 or id % 9 > 0")
    entry = pd.Timestamp("2020-01-01") + pd.to_timedelta(table.id, unit="D")
    ends = entry + pd.to_timedelta(20 + table.id % 11 * 20, unit="D")
    start = entry + pd.to_timedelta(30 * table.time, unit="D")
    status = table.id % 5 * (table.id % 5 < 3)
    table = table.assign(time=start, status=status, ends=ends, stop=start + pd.Timedelta(days=30))
    return table.assign(died=status == 1, other=status == 2)


DATED = {"every": 30, "gaps": "censor", "event_time": "ends"}
SHAPES = {
    "--every 30D --gaps carry --max-gap 2 --until 60": {"every": 30, "gaps": "carry", "until": 60},
    "--stop stop --late-entry --gaps censor": {
        "stop": "stop",
        "late_entry": True,
        "gaps": "censor",
    },
    "--every 30 --gaps censor --per-protocol --out out.html": (
        {"every": 30, "gaps": "censor", "per_protocol": True}
    ),
    "--every 30 --gaps censor --event-time ends --event status --event-code 2 --competing 1": (
        DATED | {"event": "other", "competing": "died"}
    ),
    "--every 30 --gaps censor --event-time ends --event died --competing other": (
        DATED | {"event": "status", "competing": 2}
    ),
}


@pytest.mark.parametrize("line", SHAPES)
def test_shapes_reach_the_library(check, line):
    status, _, err = check(
        registry(), f"{ROLES} --covariates x0,x1 --baseline v --out out.csv {line}"
    )
    assert (status, err) == (0, "")
    panel = synthetic_panel(registry(), **SHAPES[line])
    np.testing.assert_allclose(saved_values(), expected(panel))


def test_a_shape_is_refused_in_flags(check):
    line = f"{ROLES} --covariates x0"
    assert "in --every, or pass --late-entry" in check(registry(), line)[2]
    assert "pass --gaps censor" in check(registry(), f"{line} --every 30")[2]
    assert "in --competing" in check(registry(), f"{line} --every 30 --event status")[2]


@pytest.mark.parametrize(
    ("n", "line", "step"),
    [
        (6000, "--numerator v --truncate 0.001,0.999 --formula x1+v+lag(a)", "--terms"),
        (6000, "--calibrate 0 --tolerance 0.5 --formula x1+v+lag(a)", "--calibrate 0"),
        (150, "--lags 0", "by adding: --calibrate 1"),
    ],
)
def test_the_next_step_is_given_as_flags_that_work(check, n, line, step):
    data, roles = synthetic(n=n, times=3), f"{ROLES} --covariates x0,x1 --baseline v"
    before = check(data, f"{roles} --kind stabilized {line}")[1].splitlines()
    assert not before[0].startswith("Balanced") and step in before[3] and "bn." not in before[3]
    kept = f"--kind stabilized {line}" if "by adding" in before[3] else ""
    status, out, _ = check(data, f"{roles} {kept}", *shlex.split(before[3].partition(": ")[2]))
    assert status == 0 and (out.startswith("Balanced") or "--calibrate 1" in step)
    mean = [float(text.splitlines()[1].split(" to ")[2][:5]) for text in ["\n".join(before), out]]
    assert mean[1] < mean[0]


def test_the_further_checks_and_calibration_equal_the_library(check, long):
    assert check(long, f"{COHORT} --kind stabilized --calibrate --save-checks out.csv")[0] == 0
    panel, saved = long_panel(long), pd.read_csv("out.csv")
    report = bn.balance(panel, bn.ipw(panel, kind="stabilized").calibrate())
    for name in ["dropout", "pooled", "accumulated"]:
        table = getattr(report, name)()
        np.testing.assert_allclose(saved.value[saved.check == name], table.value, atol=1e-8)
    assert "Give --calibrate" in check(long, f"{COHORT} --tolerance 0.1")[2]
