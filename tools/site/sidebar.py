"""Read the page order from the sidebar of _quarto.yml."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from tools.project import notebooks

# As Quarto writes it: paths from nbs/, and {"section": title, "contents": more of the same}.
Sidebar = list[Any]


def configuration(root: Path) -> dict[str, Any]:
    return dict(yaml.safe_load((root / "_quarto.yml").read_bytes()))


def read(root: Path, api_pages: Sequence[str]) -> Sidebar:
    """Return the sidebar, with `api_pages` in the place of `auto: api`."""
    entries = configuration(root)["website"]["sidebar"]["contents"]
    return rebuilt(entries, lambda entry: api_pages if entry == {"auto": "api"} else [entry])


def _is_section(entry: Any) -> bool:
    return isinstance(entry, dict) and "section" in entry


def _section(title: str, contents: Sidebar) -> Any:
    return {"section": title, "contents": contents}


def rebuilt(
    entries: Sidebar,
    page: Callable[[Any], Sequence[Any]],
    section: Callable[[str, Sidebar], Any] = _section,
) -> Sidebar:
    """Replace each page by the entries that `page` gives for it, and drop empty sections."""
    found: Sidebar = []
    for entry in entries:
        if not _is_section(entry):
            found += page(entry)
        elif contents := rebuilt(entry.get("contents") or [], page, section):
            found.append(section(entry["section"], contents))
    return found


def _pages(entries: Sidebar) -> Iterator[str]:
    for entry in entries:
        yield from _pages(entry["contents"]) if _is_section(entry) else [str(entry)]


def problems(root: Path) -> Iterator[str]:
    """Say where the sidebar fails to list each notebook exactly once."""
    listed = Counter(_pages(read(root, [])))
    present = [path.relative_to(root / "nbs").as_posix() for path in notebooks(root / "nbs")]
    for page in present:
        if page not in listed:
            yield f"nbs/{page} is not in the sidebar: add `- {page}` to a section of _quarto.yml"
    for page, times in listed.items():
        if page not in present:
            yield f"_quarto.yml lists `{page}`, which is not the path of a notebook in nbs/"
        elif times > 1:
            yield f"_quarto.yml lists {page} {times} times"
