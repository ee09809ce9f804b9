"""Released names and arguments keep working. Add a line to interface.txt for each new one."""

import doctest
from pathlib import Path

import pytest

import balance_nb
from tools.public import namespaces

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
