"""Keep a package's lists of names equal to its imports, so that a name is declared only once.

A notebook offers a name by importing it in an exported cell. nbdev and type checkers also need that
name in a literal list, `_all_`, and a lazy import needs its module in `_HOMES`. Both are written
here. They are stored in the notebook, so that nbdev's own commands export the same package.
"""

import ast
import json
import re
from pathlib import Path

from tools.project import PACKAGE

_EXPORTED = re.compile(r"^#\| export[si]?$", re.MULTILINE)


def offered(sources: list[str]) -> dict[str, str]:
    """Find the names that some cells import from the package, each with its module."""
    return {
        alias.asname or alias.name: node.module
        for source in sources
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
        if node.module.partition(".")[0] == PACKAGE
    }


def _assignment(source: str, name: str) -> ast.Assign | None:
    for node in ast.parse(source).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name:
            return node
    return None


def _replaced(source: str, old: ast.Assign, value: list[str] | dict[str, str]) -> str:
    if ast.literal_eval(old.value) == value:
        return source
    literal = re.sub(r'"\n', '",\n', json.dumps(value, indent=4))  # ruff's trailing comma
    lines = source.split("\n")
    lines[old.lineno - 1 : old.end_lineno] = [f"{ast.unparse(old.targets[0])} = {literal}"]
    return "\n".join(lines)


def _with_lists(source: str, homes: dict[str, str]) -> str:
    """Update a cell. `_all_` keeps its order, which is that of the API reference."""
    if listed := _assignment(source, "_all_"):
        kept = [name for name in ast.literal_eval(listed.value) if name in homes]
        source = _replaced(source, listed, kept + [name for name in homes if name not in kept])
    if lazy := _assignment(source, "_HOMES"):
        source = _replaced(source, lazy, {k: home for k, home in homes.items() if home != PACKAGE})
    return source


def updated(path: Path) -> bytes | None:
    """Return the notebook with its lists brought up to date, or None if they already are."""
    text = path.read_text(encoding="utf-8")
    if "_all_ = " not in text:
        return None
    notebook = json.loads(text)
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    cells = [cell for cell in code if _EXPORTED.search("".join(cell["source"]))]
    before = ["".join(cell["source"]) for cell in cells]
    homes = offered(before)
    after = [_with_lists(source, homes) for source in before]
    if after == before:
        return None
    for cell, source in zip(cells, after, strict=True):
        cell["source"] = source.splitlines(keepends=True)
    return (json.dumps(notebook, indent=1, sort_keys=True, ensure_ascii=False) + "\n").encode()
