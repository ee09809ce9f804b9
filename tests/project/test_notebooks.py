"""Every notebook runs from top to bottom, and its stored outputs are fit to publish."""

import json
import shutil

import pytest

from tools import leaks
from tools.project import NBS, notebooks
from tools.run import run

each_notebook = pytest.mark.parametrize(
    "path", notebooks(), ids=lambda path: path.relative_to(NBS).as_posix()
)


@each_notebook
def test_runs(path, tmp_path):
    if path.parent.name == "tutorials":  # a reader has the package but not the repository
        path = tmp_path / shutil.copy(path, tmp_path)
    if problems := run(path):
        pytest.fail("\n".join(problems), pytrace=False)


@each_notebook
def test_stored_outputs_are_fit_to_publish(path):
    assert list(leaks.in_outputs(json.loads(path.read_bytes()))) == []
    assert path.stat().st_size < 1_000_000
