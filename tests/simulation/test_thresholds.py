"""The report follows the threshold study, and the stored studies come from today's code."""

from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.simulation import outcome_study, threshold_design


def one_shifted(shift, n=20_000, **options):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 25))).add_prefix("v")
    table = table.assign(a=np.arange(n) % 2, v0=table.v0 + shift * (np.arange(n) % 2))
    panel = bn.Panel.from_wide(table, treatment="a", baseline=table.columns[:25])
    return bn.balance(panel, **options)


def test_a_wide_block_cannot_hide_a_large_smd():
    report = one_shifted(0.35)
    assert report.verdict == "imbalanced" and report.table.balanced[0]
    assert repr(report).splitlines()[:2] == [
        "Imbalanced at time 0: an SMD is above 0.2 and beyond chance in 1 block.",
        "Driven by v0.",
    ]
    assert report.flagged().metric.tolist() == ["mhb", "smd"]
    assert "SMD" in report.flagged().note[0]
    assert one_shifted(0.35, thresholds={"mhb": 0.25}).verdict == "balanced"


def test_a_moderate_smd_gets_advice_and_a_chance_one_does_not():
    report = one_shifted(0.15)
    assert report.verdict == "balanced" and "The SMD of v0 is above" in report.notes[-1]
    small = one_shifted(0, n=120)
    assert small.summary().max_smd[0] > 0.2
    assert small.verdict == "too thin to tell" and len(small.notes) == 1


def test_thin_marginal_weights_point_to_stabilized_ones():
    panel = synthetic_panel(synthetic(n=3500, persistence=2.5))
    marginal, stabilized = (
        bn.balance(panel, bn.ipw(panel, kind=kind)) for kind in ["marginal", "stabilized"]
    )
    assert marginal.verdict == "too thin to tell" and 'try kind="stabilized"' in marginal.notes[-1]
    assert stabilized.verdict == "balanced"


@pytest.mark.parametrize("design", ["people 500", "people 2000", "strength 3"])
def test_the_verdict_is_the_recommended_rule(design):
    live = threshold_design.replicates([design], 1)
    assert (live["alarm: guard 0.2"] == (live.verdict == "imbalanced")).all()
    assert (live["pass: guard 0.2"] == (live.verdict == "balanced")).all()


def test_a_stored_replicate_of_the_outcome_study():
    with (files("balance_nb") / "data/extensions/outcome.csv").open() as file:
        stored = pd.read_csv(file, comment="#").query("scenario == 3 & replicate == 0")
    live = outcome_study.replicates([3], 1)
    pd.testing.assert_frame_equal(live, stored.reset_index(drop=True), rtol=1e-3)
