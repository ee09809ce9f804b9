"""Build the site and check it: `python -m tools.site [--quarto | --quarto-sample]`.

Notebooks and docstrings become Markdown pages. Pandoc with MkDocs renders them, which needs only
Python, or else Quarto does.
"""

import argparse
import importlib
import re
import shutil
import subprocess
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any

from tools.project import PACKAGE, ROOT, notebooks
from tools.site import api, audit, public, render_mkdocs, render_quarto, sidebar
from tools.site.page import Page, from_notebook

Renderer = Callable[[Mapping[str, Page], sidebar.Sidebar, dict[str, Any], Path, Path], None]

# Between them: a report, pictures, formulas, long and folded code, wide tables and docstrings.
SAMPLE = ["index.ipynb", "metrics/mahalanobis.ipynb", "simulation/results.ipynb", "api/metrics.qmd"]
_NO_QUARTO = (
    "PATH has neither a working quarto nor micromamba, which would install one. "
    "See https://quarto.org/docs/get-started/, or use `make docs`, which needs only Python."
)


def build(
    root: Path,
    package: ModuleType,
    out: Path,
    render: Renderer = render_mkdocs.render,
    only: Collection[str] | None = None,
) -> list[str]:
    """Write the site, or `only` some pages, to `out`. Return everything that is wrong with it."""
    reference = api.pages(package)
    sources = {path.relative_to(root / "nbs").as_posix(): path for path in notebooks(root / "nbs")}
    everything = [*sources, *reference]
    wanted = everything if only is None else only
    pages = {path: reference.get(path) or _lesson(sources[path]) for path in wanted}
    listed = sidebar.read(root, list(reference))
    order = sidebar.rebuilt(listed, lambda path: [path] if str(path) in pages else [])
    with TemporaryDirectory() as folder, TemporaryDirectory() as built:
        for path, page in pages.items():
            parent = Path(folder, path).parent
            parent.mkdir(parents=True, exist_ok=True)
            for name, png in page.pictures.items():
                (parent / name).write_bytes(png)
        render(pages, order, sidebar.configuration(root), Path(folder), Path(built, "site"))
        shutil.rmtree(out, ignore_errors=True)  # only now, so that a failure keeps the last site
        shutil.move(Path(built, "site"), out)
    untitled = [path for path, page in pages.items() if not page.text.startswith("# ")]
    left_out = [Path(path).with_suffix(".html") for path in everything if path not in pages]
    return [
        *sidebar.problems(root),
        *(f"nbs/{path} does not start with a `# Title`" for path in untitled),
        *public.problems(package),
        *audit.problems(out, left_out),
    ]


def _lesson(path: Path) -> Page:
    return from_notebook(
        path, html=True, link=lambda to: re.sub(r"\.ipynb$", ".html", to), pictures=path.stem
    )


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Build the site in _docs/ and check it.")
    route = parser.add_mutually_exclusive_group()
    route.add_argument("--pandoc", action="store_true", help="with pandoc and MkDocs (the default)")
    route.add_argument("--quarto", action="store_true", help="with Quarto")
    route.add_argument(
        "--quarto-sample",
        action="store_true",
        help="a few pages with Quarto, in _docs-sample/; skipped without Quarto and micromamba",
    )
    options = parser.parse_args(arguments)
    out, only = ("_docs-sample", SAMPLE) if options.quarto_sample else ("_docs", None)
    render: Renderer = render_mkdocs.render
    try:
        if options.quarto or options.quarto_sample:
            if not (command := render_quarto.find(ROOT / ".quarto-env")):
                print("Skipped Quarto:" if only else "Cannot build with Quarto:", _NO_QUARTO)
                return 0 if only else 1
            render = partial(render_quarto.render, command)
        problems = build(ROOT, importlib.import_module(PACKAGE), ROOT / out, render, only)
    except subprocess.CalledProcessError as error:
        print(f"`{' '.join(error.cmd)}` failed, as shown above. `make docs` needs only Python.")
        return 1
    outcome = f"Problems: {len(problems)}." if problems else "No problems."
    print(*problems, f"The site starts at {out}/index.html. {outcome}", sep="\n")
    return int(bool(problems))
