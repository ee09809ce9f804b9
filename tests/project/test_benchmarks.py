"""The benchmarks reach into the package, so a move can break them. Nothing is timed here."""

from importlib import import_module

import pytest

from benchmarks import __main__, analysis, arithmetic, cohort


@pytest.mark.parametrize("part", __main__.PARTS)
def test_each_part_can_be_loaded(part):
    assert callable(import_module(f"benchmarks.{part}").measure)


def test_the_count_of_operations_sees_the_fit():
    people, terms = 2000, 1 + len(cohort.BASELINE) + len(cohort.VARYING)
    one_product = people * terms * (terms + 1)
    panel = analysis.panel_of(cohort.cohort(people, 1), 1)
    assert one_product < arithmetic.count_operations(panel) < 20 * one_product
