"""A study is the same on any workers, resumes from its parts, and owns up to failures."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clusters import on_dask

import balance_nb as bn
from balance_nb import simulation as sim
from balance_nb.cli import main
from balance_nb.simulation import parts, running
from balance_nb.simulation.summaries import TABLES

TINY = sim.scenario(1, name="tiny", n=300, modelled="LN", checked="O")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "study_parts_format_1"


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(running, "PART_SIZE", 2)


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the replicates that are computed in this process."""
    numbers, real = [], parts.replicate
    monkeypatch.setattr(parts, "replicate", lambda *args: numbers.append(args[-1]) or real(*args))
    return numbers


def run(scenario=TINY, **options):
    return sim.run(scenario, **{"replicates": 5, "n_jobs": 1, **options})


def assert_same(a, b):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(a, name), getattr(b, name), check_exact=True)


def test_workers_do_not_change_the_result_but_the_seed_does():
    alone = run()
    assert_same(run(n_jobs=2), alone)
    assert not np.isin(run(seed=1).replicates["bias"], alone.replicates["bias"]).any()


def test_a_dask_cluster_gives_the_same_result(computed):
    with on_dask():
        far = run(n_jobs=-1)
    assert computed == []
    assert_same(far, run())


def test_an_interrupted_study_resumes(tmp_path, monkeypatch, computed):
    def interrupted(*args, real=parts.replicate):
        if args[-1] == 3:
            raise KeyboardInterrupt
        return real(*args)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(parts, "replicate", interrupted)
        run(parts_folder=tmp_path)
    computed.clear()
    resumed = run(parts_folder=tmp_path)
    assert computed == [2, 3, 4]
    assert_same(resumed, run())


def test_a_study_can_grow_shrink_and_gain_a_convention(tmp_path, computed):
    run(replicates=3, parts_folder=tmp_path)
    computed.clear()
    run(parts_folder=tmp_path)
    short = run(replicates=3, parts_folder=tmp_path)
    assert computed == [2, 3, 4]
    assert_same(short, run(replicates=3))
    both = {"convention": ["published", "standard"], "replicates": 3}
    assert_same(run(parts_folder=tmp_path, **both), run(**both))


def test_parts_of_format_1_still_open(tmp_path, computed):
    folder = shutil.copytree(FIXTURE, tmp_path / "parts")
    old = run(replicates=2, parts_folder=folder)
    assert computed == []
    pd.testing.assert_frame_equal(old.replicates, run(replicates=2).replicates, atol=1e-6)


def test_other_parts_are_refused(tmp_path):
    folder = shutil.copytree(FIXTURE, tmp_path / "parts")
    (path,) = folder.rglob("*.npz")
    with pytest.raises(bn.DataError, match="another seed"):
        run(seed=1, parts_folder=folder)
    with pytest.raises(bn.DataError, match="another persistence"):
        run(sim.scenario(TINY, persistence=0), parts_folder=folder)
    moved = Path(shutil.copy(path, path.with_name("000002.npz")))
    with pytest.raises(bn.DataError, match="starts at replicate 0"):
        run(parts_folder=folder)
    moved.unlink()
    whole = path.read_bytes()
    with np.load(path) as file:
        newer = dict(file) | {"format": 99}
    np.savez(path, **newer)
    with pytest.raises(bn.DataError, match="format 99"):
        run(parts_folder=folder)
    for content in (b"", b"text", whole[: len(whole) // 2]):
        path.write_bytes(content)
        with pytest.raises(bn.DataError, match="damaged"):
            run(parts_folder=folder)


def test_failures_are_counted_reported_and_left_out():
    with pytest.warns(bn.BalanceWarning, match="of 12 replicates failed") as caught:
        study = run(sim.scenario(TINY, n=20), replicates=12)
    failed, kept = set(study.failures["replicate"]), set(study.replicates["replicate"])
    assert len(caught) == 1 and failed and failed ^ kept == set(range(12))
    assert study.runs["failed"].item() == len(failed)
    assert study.imbalance["value"].notna().all()
    assert "failed" in study.notes[0] and "commonest reason" in study._repr_html_()


def test_a_scenario_that_always_fails():
    hopeless = sim.scenario(TINY, name="hopeless", treatment_intercepts=(50, 0))
    with pytest.raises(bn.DataError, match="Every replicate failed.*group is empty"):
        run(hopeless)
    with pytest.warns(bn.BalanceWarning):
        study = run([hopeless, TINY], replicates=3)
    assert study.runs["failed"].tolist() == [3, 0] and "tiny" in repr(study)


@pytest.mark.parametrize("replicates", [1, 2])
def test_too_few_replicates_are_noted(replicates):
    study = run(replicates=replicates)
    assert study.regression["r2_se"].isna().all() and "fewer than 3" in repr(study)


def test_the_summaries_are_means_of_the_replicates():
    study = run()
    rows = study.replicates.query("scheme == 'W1'")
    cell = study.imbalance.query("scheme == 'W1' and metric == 'ks'").iloc[1]
    assert (cell["treatment_time"], cell["covariate_time"]) == (1, 0)
    assert np.allclose(cell[["value", "se"]].tolist(), rows["ks_10"].agg(["mean", "sem"]))
    m, bias = np.sqrt(study.replicates.filter(like="mhb_")), study.replicates["bias"]
    intercept = np.linalg.lstsq(np.c_[np.ones(len(m)), m, m**2], bias, rcond=None)[0][0]
    assert np.isclose(study.rescaled.query("metric == 'mhb'")["intercept"].item(), intercept)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": 11}, "Unknown scenario 11"),
        ({"scenario": []}, "at least one scenario"),
        ({"scenario": [TINY, sim.scenario(TINY, n=400)]}, "twice"),
        ({"propensity": "simpel"}, "Did you mean 'simple'"),
        ({"convention": ["published", "paper"]}, "Unknown convention"),
        ({"replicates": 0}, "replicates must be"),
        ({"seed": -1}, "seed must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"parts_folder": __file__}, "Cannot make the folder"),
    ],
)
def test_bad_options(options, message, computed):
    with pytest.raises(bn.DataError, match=message):
        run(**options)
    assert computed == []


def test_the_plot_needs_one_configuration():
    study = run(replicates=2, convention=["published", "standard"])
    with pytest.raises(bn.DataError, match="convention="):
        study.plot()
    points = study.plot(convention="standard").axes[0].collections[0].get_offsets()
    rows = study.replicates.query("convention == 'standard' and scheme == 'unweighted'")
    assert np.allclose(points, np.c_[rows[["d_00", "d_10", "d_11"]].mean(axis=1), rows["bias"]])


def test_the_command(tmp_path, capsys, computed):
    command = ["simulate", "3", "--replicates", "3", "--jobs", "1", "--out", str(tmp_path / "a/b")]
    assert main(command) == 0 and main([*command, "--keep", "1"]) == 0
    assert computed == [0, 1, 2]
    assert "of the variation in bias" in capsys.readouterr().out
    assert {p.stem for p in tmp_path.glob("a/b/*.csv")} == set(TABLES)
    assert len(pd.read_csv(tmp_path / "a/b/replicates.csv")) == 6
    assert main(["simulate", "12"]) == 2 and "Unknown scenario" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("3 --jobs 0", "--jobs must be -1 or a whole number from 1 up, not 0."),
        ("3 --replicates 0", "--replicates must be a whole number from 1 up, not 0."),
        ("3 --seed -1", "--seed must be a whole number from 0 up, not -1."),
        ("3 --keep -1", "--keep must be a whole number from 0 up, not -1."),
        ("3 --propensity simpel", "Unknown --propensity 'simpel'. Did you mean 'simple'?"),
        ("3 --convention standart", "Unknown --convention 'standart'. Did you mean 'standard'?"),
        ("3 --propensity simple simple", "--propensity simple is given twice. Give it once."),
        ("3 --convention cobalt cobalt", "--convention cobalt is given twice. Give it once."),
        ("3 3", "Scenario 3 is given twice. Give it once."),
        ("all 3", "'all' stands for every scenario, so give it alone."),
    ],
)
def test_the_commands_errors_name_its_own_flags(line, message, capsys, computed):
    assert main(["simulate", *line.split()]) == 2 and not computed
    assert capsys.readouterr().err == f"balance-nb: {message}\n"


def test_all_is_the_papers_21_configurations():
    plan = running._plan("all", ["simple", "complex"], "published", 0)
    paper = sim.compare(sim.full_study(), "regression")
    assert {(s.scenario.name, s.propensity) for (s,) in plan} == set(
        zip(paper["scenario"], paper["propensity"], strict=True)
    )
    assert len(plan) == 21
