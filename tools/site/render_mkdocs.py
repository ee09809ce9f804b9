"""Render the pages with pandoc, and let Material for MkDocs add the navigation and the search."""

import json
import shutil
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pypandoc
from bs4 import BeautifulSoup
from markdown.extensions.toc import nest_toc_tokens
from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.plugins import BasePlugin
from mkdocs.structure.toc import get_toc

from tools.project import THEME
from tools.site.page import Page
from tools.site.sidebar import Sidebar, rebuilt


class _PandocPages(BasePlugin):  # type: ignore[no-untyped-call,type-arg]
    """Put pandoc's HTML in the place of each empty Markdown page."""

    def __init__(self, html: Mapping[str, str]) -> None:
        self.html = html

    def on_page_content(self, html: str, /, *, page: Any, **_: Any) -> str:
        body = BeautifulSoup(self.html[page.file.src_uri], "html.parser")
        for output in body.select(".output"):
            output["data-search-exclude"] = ""
        for accented in body.select("mover:has(> mo[accent=true])"):
            accented["accent"] = "true"  # or Chromium shrinks a bar or a hat until it is lost
        for function in body.select("mrow:has(> mo:last-child:-soup-contains-own('\u2061'))"):
            if (operand := function.find_next_sibling()) and operand.get_text()[:1] not in "([{":
                function["style"] = "margin-right: 0.17em"  # or "log x" reads "logx"
        headings: list[Any] = [
            {"level": int(tag.name[1]), "id": tag["id"], "name": tag.get_text()}
            for tag in body.find_all(["h1", "h2", "h3"], id=True, recursive=False)
        ]
        nested: list[Any] = nest_toc_tokens(headings)
        page.toc = get_toc(nested)
        return str(body)


def render(
    pages: Mapping[str, Page], order: Sidebar, config: dict[str, Any], folder: Path, out: Path
) -> None:
    """Make `folder`, which holds the pictures, an MkDocs project and render it to `out`."""

    def to_html(page: Page) -> str:
        options = ["--mathml", "--wrap=none", "--columns=10000", "--quiet"]
        return str(
            pypandoc.convert_text(page.text, "html", config["from"], options, verify_format=False)
        )

    with ThreadPoolExecutor() as pool:
        html = dict(zip(map(_source, pages), pool.map(to_html, pages.values()), strict=True))
    for path in html:
        (folder / path).touch()
    shutil.copytree(THEME, folder / "theme", ignore=shutil.ignore_patterns("*.yml"))
    nav = rebuilt(
        order, lambda path: [{pages[path].title: _source(path)}], lambda name, part: {name: part}
    )
    mkdocs = load_config(
        str(THEME / "mkdocs.yml"),
        site_name=config["website"]["title"],
        docs_dir=str(folder),
        site_dir=str(out),
        nav=nav,
    )
    mkdocs.plugins["pandoc"] = _PandocPages(html)
    build(mkdocs)
    _embed_search_worker(out)


def _source(path: str) -> str:
    return Path(path).with_suffix(".md").as_posix()


def _embed_search_worker(out: Path) -> None:
    """Hand iframe-worker.js the code of the search, which a page opened from disk cannot fetch."""
    (worker,) = out.glob("assets/javascripts/workers/search.*.js")
    with (out / "theme/iframe-worker.js").open("a", encoding="utf-8") as script:
        script.write(f"var searchWorker = {json.dumps(worker.read_text('utf-8'))};\n")
