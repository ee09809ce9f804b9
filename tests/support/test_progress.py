"""Threads change no result, and progress shows only where someone is watching."""

import io
import subprocess
import sys
import time

import numpy as np
import pytest
from cohorts import results, synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.support import progress


def test_threads_and_pieces_change_nothing(monkeypatch):
    panel = synthetic_panel(synthetic(n=6000))
    threaded = results(panel, kind="stabilized")
    monkeypatch.setattr(progress, "LARGE", 1)
    np.testing.assert_allclose(results(panel, kind="stabilized"), threaded, rtol=1e-9, atol=1e-12)
    monkeypatch.undo()
    monkeypatch.setattr(progress.os, "sched_getaffinity", lambda _: {0}, raising=False)
    np.testing.assert_array_equal(results(panel, kind="stabilized"), threaded)


def test_a_covariate_near_a_billion_stays_accurate():
    long = synthetic(n=6000)
    long["x0"] = (long.x0 + 1e9) - 1e9  # what a float near 1e9 can hold
    metrics, tables = ["d", "smd", "mhb", "ks", "ld", "cs"], []
    for panel in [synthetic_panel(long), synthetic_panel(long.assign(x0=long.x0 + 1e9))]:
        tables.append(bn.balance(panel, bn.ipw(panel), metrics=metrics).table.value)
    np.testing.assert_allclose(*tables, atol=1e-6)


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Jupyter(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize("stream", [Terminal, Jupyter, io.StringIO])
def test_progress_shows_for_people_and_not_in_logs(monkeypatch, stream):
    monkeypatch.setattr(sys, "stderr", stream())
    assert list(progress.progress(range(3), 3, "Quick")) == [0, 1, 2] and not sys.stderr.getvalue()
    monkeypatch.setattr(progress, "PATIENCE", 0.01)
    progress.each(time.sleep, [0.15, 0.15], "Slow", threads=1)
    assert ("Slow" in sys.stderr.getvalue()) == (stream is not io.StringIO)


def test_importing_and_asking_for_help_load_nothing_heavy():
    code = (
        "import sys, balance_nb.cli as c; c.main([]); print({'numpy', 'pandas'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("set()\n")
