"""The stored study is what today's code gives, and it agrees with the paper."""

import numpy as np
import pytest

import balance_nb as bn
from balance_nb import simulation as sim
from balance_nb.simulation.parts import Settings, compute

FULL = sim.full_study()
CONFIGURATIONS = FULL.runs[["scenario", "propensity"]].drop_duplicates().values.tolist()


@pytest.mark.parametrize(("name", "propensity"), CONFIGURATIONS)
def test_the_first_replicate_is_not_stale(name, propensity):
    own = f"scenario == '{name}' and propensity == '{propensity}'"
    runs = FULL.runs.query(own)
    alike = [
        Settings(sim.scenario(name), propensity, r.convention, r.seed) for r in runs.itertuples()
    ]
    for run, part in zip(runs.itertuples(), compute(alike, range(1)), strict=True):
        rows = FULL.replicates.query(
            f"{own} and convention == '{run.convention}' and replicate == 0"
        )
        assert np.allclose(part.imbalance.reshape(6, -1), rows.loc[:, "d_00":], 1e-5, 1e-6)
        odds_ratios = np.exp(part.estimates[0].sum(axis=1))
        assert np.allclose(odds_ratios, rows["bias"] + run.true_odds_ratio, 1e-5, 1e-6)


@pytest.mark.parametrize("name", ["2", "censored"])
def test_the_truth_is_not_stale(name):
    for run in FULL.runs[FULL.runs["scenario"] == name].itertuples():
        truth = np.exp(sim.true_effects(name, convention=run.convention).sum())
        assert truth == pytest.approx(run.true_odds_ratio, rel=1e-5)


def test_only_the_papers_settings_are_compared():
    study = sim.run(sim.scenario(3, n=500), replicates=1)
    with pytest.raises(bn.DataError, match="The paper has no imbalance table"):
        sim.compare(study)


def misses(table, *labels):
    return {tuple(row) for row in sim.compare(FULL, table).query("not agrees")[[*labels]].values}


def test_every_figure_of_the_paper_is_compared():
    sizes = [len(sim.compare(FULL, table)) for table in ("imbalance", "bias", "regression")]
    assert sizes == [1584, 66, 168]


def test_the_only_misses_are_those_on_the_results_page():
    spike = {(name, w, "ovl", 1, 0) for name in ("7", "8", "10") for w in FULL.bias["scheme"]}
    edge = [("1", "W0tr90*W1"), ("censored", "W0tr90*W1"), ("9", "W0*W1"), ("9", "W0*W1tr90")]
    others = {("censored", "W0tr90*W1", "d", 0, 0), ("8", "W0tr90*W1", "cs", 0, 0)}
    found = misses("imbalance", "scenario", "scheme", "metric", "treatment_time", "covariate_time")
    assert found == spike | {(*cell, "ovl", 1, 1) for cell in edge} | others
    assert misses("bias", "scenario", "scheme") == set()
    r2 = misses("regression", "scenario", "propensity", "metric")
    assert r2 == {("8", "complex", "cs"), ("10", "simple", "ovl"), ("10", "complex", "ovl")}
