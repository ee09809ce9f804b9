"""Check a built site as a reader meets it: links, pictures and the words on each page."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup

from tools import leaks

_IN_PROSE = {
    "raw LaTeX": r"\\[A-Za-z]{2,}|\\[\[(]|\$\$|\$[^\s\d$][^$]*\$",
    "a directive": r"^\s*:::|\{\{<|\{=html\}",
}
_IN_CODE = {"a directive": r"^\s*#\s?\|\s*\w"}


def problems(site: Path, left_out: Iterable[Path] = ()) -> Iterator[str]:
    """Say what is wrong with the pages in the folder `site`. They may link to those `left_out`."""
    paths = sorted(set(site.resolve().rglob("*.html")) - {site.resolve() / "404.html"})
    pages = {path: BeautifulSoup(path.read_text("utf-8"), "html.parser") for path in paths}
    anchors = {path: {str(tag["id"]) for tag in page(id=True)} for path, page in pages.items()}
    unbuilt = {site.resolve() / path for path in left_out}
    for path, page in pages.items():
        links = _links(path, page, anchors, site.resolve(), unbuilt)
        found = dict.fromkeys([*links, *_words(page)])
        yield from (f"{path.relative_to(site.resolve())} has {problem}" for problem in found)


def _links(
    path: Path, page: BeautifulSoup, anchors: dict[Path, set[str]], site: Path, unbuilt: set[Path]
) -> Iterator[str]:
    for tag in page.select("a[href], link[rel~=stylesheet], [src]"):
        address = str(tag.get("src") or tag.get("href"))
        url = urlsplit(address)
        if url.scheme or url.netloc:
            if tag.name != "a" and url.netloc:
                yield f"a file that needs the network: {address}"
            continue
        target = (path.parent / unquote(url.path)).resolve() if url.path else path
        target = target / "index.html" if target.is_dir() else target
        if not target.is_relative_to(site):
            yield f"a link that leaves the site (write a repository path as code): {address}"
        elif not target.exists() and target not in unbuilt:
            yield f"a broken link: {address}"
        elif url.fragment and target in anchors and unquote(url.fragment) not in anchors[target]:
            yield f"a link to a heading that does not exist: {address}"


def _words(page: BeautifulSoup) -> Iterator[str]:
    """Read what is shown. This takes the page apart, so it comes last."""
    body = page.select_one("article") or page.select_one("main") or page
    for hidden in body.select("script, style, annotation"):
        hidden.extract()
    yield from leaks.in_text(body.get_text())
    for block in body.select("pre"):
        if not re.search(r"\b(text|markdown)\b", str(block.get("class"))):  # a quoted example
            yield from leaks.in_text(block.get_text(), _IN_CODE)
    for code in body.select("pre, code"):
        code.extract()
    yield from leaks.in_text(body.get_text(), _IN_PROSE)
