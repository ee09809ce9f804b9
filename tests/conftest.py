"""Cohorts that several test files share."""

import gc
import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from cohorts import REFERENCE, long_form, long_panel, wide_panel

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def wide():
    """The synthetic reference cohort, for which R's values are known."""
    return pd.read_csv(REFERENCE / "data.csv")


@pytest.fixture
def long(wide):
    return long_form(wide)


@pytest.fixture(params=["wide", "shuffled long"])
def panel(request, wide):
    return wide_panel(wide) if request.param == "wide" else long_panel(long_form(wide))


@pytest.fixture
def r_data():
    """Read a data set of an R package. Those are GPL, so the project holds no copy."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("BALANCE_NB_R_DATA", beside))

    def read(name):
        if not (folder / name).exists():
            pytest.skip(f"{name} is not distributed; set BALANCE_NB_R_DATA to its folder")
        return pd.read_csv(folder / name)

    return read


def pytest_collection_finish():
    """Python's collector would otherwise walk through every imported library, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


def pytest_addoption(parser):
    parser.addoption("--refreeze", action="store_true", help="store today's results as the frozen")
    parser.addoption("--thorough", action="store_true", help="run the property tests for long")


@pytest.fixture
def thorough(request):
    return request.config.getoption("--thorough")
