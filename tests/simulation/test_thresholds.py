"""The report follows the threshold study, and the stored studies come from today's code."""

from importlib.resources import files

import numpy as np
import pandas as pd

import balance_nb as bn
from studies import alarm_design, outcome_study


def one_shifted(shift, n=20_000, **options):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 25))).add_prefix("v")
    table = table.assign(a=np.arange(n) % 2, v0=table.v0 + shift * (np.arange(n) % 2))
    panel = bn.Panel.from_wide(table, treatment="a", baseline=table.columns[:25])
    return bn.balance(panel, **options)


def test_a_wide_block_cannot_hide_a_large_smd():
    report = one_shifted(0.35)
    assert report.verdict == "imbalanced" and report.table.balanced[0]
    assert "Worst: v0" in repr(report)
    assert report.flagged().metric.tolist() == ["mhb", "smd"]
    assert "SMD" in report.flagged().note[0]
    assert one_shifted(0.35, thresholds={"mhb": 0.25}).verdict == "balanced"


def test_a_moderate_smd_raises_an_alarm_and_a_chance_one_does_not():
    assert one_shifted(0.15).verdict == "imbalanced"
    small = one_shifted(0, n=120)
    assert small.summary().max_smd[0] > 0.2 and small.verdict == "too thin to tell"


def test_a_stored_cell_of_the_verdict_study():
    with (files("balance_nb") / "data/extensions/alarms.csv").open() as file:
        stored = pd.read_csv(file, comment="#")
    assert stored.draws.tolist() == [cell.draws for cell in alarm_design.CELLS]
    cell = alarm_design.Cell("square", 2000, 3, "weak")
    live = alarm_design.summary(cell, cell.draws, seed=1)
    row = stored.iloc[[alarm_design.CELLS.index(cell)]].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.DataFrame([live]), row, rtol=1e-3)


def test_a_stored_replicate_of_the_outcome_study():
    with (files("balance_nb") / "data/extensions/outcome.csv").open() as file:
        stored = pd.read_csv(file, comment="#").query("scenario == 3 & replicate == 0")
    live = outcome_study.replicates([3], 1)
    pd.testing.assert_frame_equal(live, stored.reset_index(drop=True), rtol=1e-3)
