"""The benchmarks reach into the package, so a move can break them. Nothing is timed here."""

from importlib import import_module

import pytest

from benchmarks import __main__, scale


@pytest.mark.parametrize("part", __main__.PARTS)
def test_each_part_can_be_loaded(part):
    assert callable(import_module(f"benchmarks.{part}").measure)


@pytest.mark.parametrize("shape", ["wide", "long"])
def test_the_registry_file_is_written_in_parts_and_analysed(shape, tmp_path, monkeypatch):
    monkeypatch.setattr(scale, "PART", 400)
    monkeypatch.setattr(scale, "TIMES", 2)
    scale.write(path := tmp_path / "cohort.parquet", 1000, shape)
    cells = {"wide": 1000 * (5 + 2 * 8), "long": 2000 * (5 + 2 + 8)}[shape]
    assert scale.analyse(path, shape)["doubles_mb"] == 8 * cells / 1e6
