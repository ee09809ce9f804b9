"""Build the site in _docs/ and check it: `python -m tools.site [--pandoc]`.

Notebooks and docstrings become Markdown pages. Quarto renders them where it is installed, and
pandoc with MkDocs does elsewhere.
"""

import argparse
import importlib
import re
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType

from tools import api, audit, public, render_mkdocs, render_quarto, sidebar
from tools.page import Page, from_notebook
from tools.project import PACKAGE, ROOT, notebooks


def build(root: Path, package: ModuleType, out: Path, *, quarto: bool = False) -> list[str]:
    """Write the site to `out`, and return everything that is wrong with it."""
    reference = api.pages(package)
    pages = _lessons(root / "nbs") | reference
    listed = sidebar.read(root, list(reference))
    order = sidebar.rebuilt(listed, lambda path: [path] if str(path) in pages else [])
    shutil.rmtree(out, ignore_errors=True)
    with TemporaryDirectory() as folder:
        for path, page in pages.items():
            parent = Path(folder, path).parent
            parent.mkdir(parents=True, exist_ok=True)
            for name, png in page.pictures.items():
                (parent / name).write_bytes(png)
        render = render_quarto.render if quarto else render_mkdocs.render
        render(pages, order, sidebar.configuration(root), Path(folder), out)
    untitled = [path for path, page in pages.items() if not page.text.startswith("# ")]
    return [
        *sidebar.problems(root),
        *(f"nbs/{path} does not start with a `# Title`" for path in untitled),
        *public.problems(package),
        *audit.problems(out),
    ]


def _lessons(nbs: Path) -> dict[str, Page]:
    return {
        path.relative_to(nbs).as_posix(): from_notebook(
            path, html=True, link=lambda to: re.sub(r"\.ipynb$", ".html", to), pictures=path.stem
        )
        for path in notebooks(nbs)
    }


def main() -> int:
    parser = argparse.ArgumentParser(description="Build the site in _docs/ and check it.")
    parser.add_argument("--pandoc", action="store_true", help="even where Quarto is installed")
    quarto = not parser.parse_args().pandoc and shutil.which("quarto") is not None
    problems = build(ROOT, importlib.import_module(PACKAGE), ROOT / "_docs", quarto=quarto)
    outcome = f"Problems: {len(problems)}." if problems else "No problems."
    print(*problems, f"The site starts at _docs/index.html. {outcome}", sep="\n")
    return int(bool(problems))


if __name__ == "__main__":
    sys.exit(main())
