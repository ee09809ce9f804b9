"""Work that cannot fit is refused before it starts, and each remedy lets it through."""

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.cli import main
from balance_nb.support import memory


@pytest.fixture
def free(monkeypatch):
    """Pretend that so many megabytes are free."""
    monkeypatch.setattr(memory, "_SMALL", 0)
    return lambda megabytes: monkeypatch.setattr(memory, "free_memory", lambda: megabytes * 1e6)


def test_each_step_is_refused_with_its_estimate_and_passes_on_a_sample(free, tmp_path):
    def steps(table):
        table.to_parquet(path := tmp_path / f"{len(table)}.parquet")
        w = bn.ipw(panel := synthetic_panel(table))
        return {
            "Reading": lambda: bn.read_table(path),
            "Building the panel": lambda: synthetic_panel(table),
            "Fitting the weights": lambda: bn.ipw(panel),
            "This report": lambda: bn.balance(panel, w),
        }

    whole, sample = steps(table := synthetic(4000, 3)), steps(table[table.id < 400])
    free(0.3)
    for name, step in whole.items():
        with pytest.raises(bn.DataError, match=rf"^{name}.* needs about [\d.]+ MB of memory"):
            step()
        assert sample[name]() is not None


def test_fewer_columns_or_lags_need_less(free, tmp_path):
    table = synthetic(2000, 6, covariates=8)
    table.to_parquet(path := tmp_path / "t.parquet")
    panel = synthetic_panel(table)
    free(0.65)
    with pytest.raises(bn.DataError, match="columns="):
        bn.read_table(path)
    assert bn.read_table(path, columns=["id", "a"]).shape == (12_000, 2)
    with pytest.raises(bn.DataError, match="lags="):
        bn.ipw(panel)
    assert bn.ipw(panel, lags=0).ess > 0


def test_a_small_file_that_unpacks_to_too_much_is_not_read(tmp_path, monkeypatch):
    pd.DataFrame({"x": np.zeros(3_000_000, np.int8)}).to_parquet(path := tmp_path / "t.parquet")
    monkeypatch.setenv(memory.SETTING, "0.05")
    with pytest.raises(bn.DataError, match="3,000,000 rows of 1 column needs about 120 MB"):
        bn.read_table(path)
    monkeypatch.setenv(memory.SETTING, "1000")
    assert len(bn.read_table(path)) == 3_000_000


@pytest.mark.parametrize("value", ["lots", "0", "-3", "nan"])
def test_a_setting_that_is_no_size_is_refused(value, monkeypatch):
    monkeypatch.setenv(memory.SETTING, value)
    with pytest.raises(bn.DataError, match="positive number of gigabytes"):
        memory.free_memory()


def test_the_command_refuses_the_whole_analysis_before_it_reads(free, tmp_path, capsys):
    synthetic(4000, 3).to_parquet(path := tmp_path / "t.parquet")
    free(0.8)
    roles = [
        "--id",
        "id",
        "--time",
        "time",
        "--treatment",
        "a",
        "--covariates",
        "x0,x1",
        "--baseline",
        "v",
    ]
    assert main(["check", str(path), *roles]) == 2
    assert "Analysing 12,000 rows of 6 columns needs about 0.979 MB" in capsys.readouterr().err
