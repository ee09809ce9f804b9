"""Released names and arguments keep working. Add a line to interface.txt for each new one."""

from pathlib import Path

import balance_nb
from tools.public import namespaces

RELEASED = Path(__file__).with_name("interface.txt")


def describe():
    """A line for each public name, and one for each of its parameters."""
    for _, names in namespaces(balance_nb):
        for name in [each for top in names for each in [top, *top.members()]]:
            yield name.path
            for i, p in enumerate(name.signature.parameters.values() if name.signature else []):
                place = "" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else f"{i}: "
                plain = isinstance(p.default, str | int | float | tuple | None)
                yield f"{name.path}({place}{p.name}{f'={p.default!r}' if plain else ''})"


def test_the_interface_is_the_released_one():
    released, now = set(RELEASED.read_text(encoding="utf-8").splitlines()), set(describe())
    assert sorted(released - now) == [], "gone or changed"
    assert sorted(now - released) == [], "public, but not listed"
