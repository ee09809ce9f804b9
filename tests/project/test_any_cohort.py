"""Cohorts in every documented coding are analysed or refused, with no crash and no silent NaN."""

import re

import numpy as np
import pandas as pd
import pytest
from analyses import analyse, command, drawn

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")

PARTS = 12


def seeds(part, thorough, briefly, for_long):
    return range(part, for_long if thorough else briefly, PARTS)


def pytest_generate_tests(metafunc):
    """A brief run has no empty parts."""
    if "part" not in metafunc.fixturenames:
        return
    brief = {"test_printed": PARTS}.get(metafunc.function.__name__, 1)
    metafunc.parametrize("part", range(PARTS if metafunc.config.getoption("--thorough") else brief))


def unexplained(table):
    """The rows in which a number is missing and nothing says why."""
    numbers = table[table.columns.intersection(["value", "estimate", "risk", "survival", "se"])]
    rows = numbers.isna().any(axis=1)
    if "lower" in table:
        rows |= table.lower.isna() | table.upper.isna()
    if "blocks" in table:  # a summary says that none was assessed
        return table[rows & (table.blocks > 0)]
    if "note" in table:
        return table[rows & (table.note.fillna("") == "")]
    said = " ".join(table.attrs.get("notes", []))
    explained = re.search("no interval|is separated", said) and not numbers.iloc[:, 0].isna().any()
    return table[rows & (not explained)]


def zero_width(title, table, design):
    """The intervals of no width, apart from those that are certain whatever the data."""
    if "lower" not in table or title.startswith("weights"):
        return table[:0]
    rows = (table.upper - table.lower).abs() <= 1e-9 * table.lower.abs()
    if design.outcome == "duration" and "time" in table:
        rows &= table.time > 0
    if title == "curves.restricted_mean" and design.events:  # an event counts at its period's end
        rows &= table.time > 0
    return table[rows]


def check(design, answers):
    for answer in answers:
        where = f"{answer.title} of {design}"
        for text in [answer.text, *answer.warnings]:
            assert not re.search(r"\bnan\b", text), where
        if isinstance(table := answer.result, pd.DataFrame):
            for odd in [unexplained(table), zero_width(answer.title, table, design)]:
                assert not len(odd), f"{where}\n{odd.head(3).to_string()}"
            if "lower" in table:
                assert not np.any(table.lower > table.upper), where


def test_printed(part, thorough):
    for seed in seeds(part, thorough, 24, 2400):
        check(drawn(seed), analyse(drawn(seed)))


def test_plotted(part, thorough, tmp_path):
    for seed in seeds(part, thorough, 1, 180):
        check(drawn(10_000 + seed), analyse(drawn(10_000 + seed), tmp_path))


def test_exported_by_the_command(part, thorough, tmp_path):
    for seed in seeds(part, thorough, 1, 180):
        design, folder = drawn(20_000 + seed), tmp_path / str(seed)
        status, text = command(design, tmp_path, "--folder", folder)
        assert not re.search(r"\bnan\b", text), design
        assert folder.exists() == (status != 2), design
        if status != 2:
            (page,) = folder.glob("*.html")
            words = re.sub(r"(?s)<(svg|style|script).*?</\1>|<[^>]*>", " ", page.read_text("utf-8"))
            assert not re.search(r"\bnan\b", words), design


@pytest.mark.parametrize("seed", [98, 588, 3003, 3095, 3281])
def test_designs_at_the_edge(seed):
    """One time with past treatments, separated models, and a bootstrap of very few followers."""
    check(drawn(seed), analyse(drawn(seed)))
