"""Read the page order from the sidebar of _quarto.yml."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import yaml

from tools.project import notebooks

Sidebar = dict[str, list[str]]  # the pages of each section, as paths from nbs/


def configuration(root: Path) -> dict[str, Any]:
    return dict(yaml.safe_load((root / "_quarto.yml").read_bytes()))


def read(root: Path, api_pages: Sequence[str]) -> Sidebar:
    """Return the sections that have pages, with `api_pages` in the place of `auto: api`."""
    sidebar: Sidebar = {}
    for section in configuration(root)["website"]["sidebar"]["contents"]:
        for entry in section.get("contents") or []:
            pages = api_pages if entry == {"auto": "api"} else [entry]
            sidebar.setdefault(section["section"], []).extend(pages)
    return sidebar


def problems(root: Path) -> Iterator[str]:
    """Say where the sidebar fails to list each notebook exactly once."""
    listed = Counter(str(page) for pages in read(root, []).values() for page in pages)
    present = [path.relative_to(root / "nbs").as_posix() for path in notebooks(root / "nbs")]
    for page in present:
        if page not in listed:
            yield f"nbs/{page} is not in the sidebar: add `- {page}` to a section of _quarto.yml"
    for page, times in listed.items():
        if page not in present:
            yield f"_quarto.yml lists `{page}`, which is not the path of a notebook in nbs/"
        elif times > 1:
            yield f"_quarto.yml lists {page} {times} times"
