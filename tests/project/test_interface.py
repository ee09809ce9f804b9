"""Released names and arguments keep working. Add a line to interface.txt for each new one."""

import doctest
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import balance_nb
from tools.site.public import namespaces

RELEASED = Path(__file__).with_name("interface.txt")


TOP = [name for _, names in namespaces(balance_nb) for name in names]
NAMES = [each for top in TOP for each in [top, *top.members()]]


def describe():
    """A line for each public name, and one for each of its parameters."""
    for name in NAMES:
        yield name.path
        for i, p in enumerate(name.signature.parameters.values() if name.signature else []):
            place = "" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else f"{i}: "
            plain = isinstance(p.default, str | int | float | tuple | None)
            yield f"{name.path}({place}{p.name}{f'={p.default!r}' if plain else ''})"


def test_the_interface_is_the_released_one():
    released, now = set(RELEASED.read_text(encoding="utf-8").splitlines()), set(describe())
    assert sorted(released - now) == [], "gone or changed"
    assert sorted(now - released) == [], "public, but not listed"


@pytest.mark.parametrize("name", [n for n in NAMES if n.doc["Examples"]], ids=lambda n: n.path)
def test_the_examples_in_help_are_true(name):
    text, scope = "\n".join(name.doc["Examples"]), {"bn": balance_nb}
    example = doctest.DocTestParser().get_doctest(text, scope, name.path, None, None)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


PATHS = [
    "panel.Panel",
    "weights.Weights",
    "report.BalanceReport",
    "effects.MSMFit",
    "weighting.ipw",
    "checking.balance",
    "outcomes.msm",
    "outcomes.msm_cox",
    "tables.baseline_table",
    "tables.balance_table",
    "files.reading.read_table",
    "errors.DataError",
    "errors.BalanceWarning",
    "errors.SeparationWarning",
    "errors.ConvergenceWarning",
    "errors.EffectiveSizeWarning",
]


@pytest.mark.parametrize("path", PATHS)
def test_a_released_import_path_gives_the_same_object(path):
    module, _, name = path.rpartition(".")
    assert getattr(import_module(f"balance_nb.{module}"), name) is getattr(balance_nb, name)


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, balance_nb.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
