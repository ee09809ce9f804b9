"""Turn a notebook and its stored outputs into Markdown. Nothing is run."""

import base64
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from nbdev.process import NBProcessor
from nbdev.processors import clean_magics, hide_, hide_line, rm_export, strip_ansi
from PIL import Image

# Code and formulas are matched first, so that what looks like a link inside them is left alone.
_LINK = re.compile(
    r"(?P<ticks>`+).*?(?P=ticks)|\$\$.*?\$\$|\$[^\s$][^$]*(?<!\s)\$(?!\d)"
    r"|(?<=\]\()(?P<target>[^)\s#:]+)(?=[)#\s])",
    re.DOTALL,
)
_FOLDED = '<details class="folded"><summary>Code</summary>\n\n{}\n\n</details>'


@dataclass
class Page:
    """Markdown that starts with its title, and the pictures that it shows, by relative path."""

    text: str
    pictures: dict[str, bytes] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return self.text.partition("\n")[0].removeprefix("# ").strip()


def relink(markdown: str, change: Callable[[str], str]) -> str:
    """Apply `change` to the path of each relative link."""
    return _LINK.sub(lambda m: change(m["target"]) if m["target"] else m[0], markdown)


def fenced(text: str, info: str) -> str:
    """Put `text` in a code block that nothing in it can close."""
    ticks = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return "\n".join([ticks + info, text.lstrip("\n").rstrip(), ticks])


def from_notebook(path: Path, *, html: bool, link: Callable[[str], str], pictures: str) -> Page:
    """Convert a notebook, following nbdev's directives.

    With `html`, outputs are the rich ones, for pandoc; without it they are plain text, for a
    repository browser. `link` changes relative links, and picture paths start with `pictures`.
    """
    processor = NBProcessor(path, [strip_ansi, hide_line, rm_export, _magics, hide_])
    processor.process()
    page, blocks = Page(""), []
    for cell in processor.nb.cells:
        options = cell.directives_
        if cell.cell_type == "markdown":
            blocks.append(relink(cell.source, link))
        elif cell.cell_type == "code" and options.get("include") != "false":
            if cell.source.strip() and options.get("echo") != "false":
                code = fenced(cell.source, "python")
                fold = options.get("code-fold", "false") != "false"  # nbdev reads "true" as ""
                blocks.append(_FOLDED.format(code) if fold else code)
            for output in cell.outputs if options.get("output") != "false" else []:
                data = output.get("data", {"text/plain": output.get("text", "")})
                if "image/png" in data:
                    name = f"{pictures}-{len(page.pictures) + 1}.png"
                    page.pictures[name] = base64.b64decode("".join(data["image/png"]))
                    alt = options.get("fig-alt", "The plot that the code above draws").strip("\"'")
                    blocks.append(_picture(name, page.pictures[name], alt))
                else:
                    blocks.append(_text(data, html, link))
    page.text = "\n\n".join(block.strip("\n") for block in blocks if block.strip()) + "\n"
    return page


def _magics(cell: Any) -> None:
    """nbdev's `clean_magics` reads pyproject.toml again for each cell, so call it only at need."""
    if re.search(r"(?m)^\s*%", cell.source):
        clean_magics(cell)


def _picture(name: str, png: bytes, alt: str) -> str:
    """Show a picture at 100 pixels to the inch, however sharply it was drawn."""
    image = Image.open(io.BytesIO(png))
    width = round(image.width * 100 / image.info.get("dpi", [100])[0])
    return f'<img src="{name}" alt="{escape(alt)}" width="{width}">'


def _text(data: Mapping[str, Any], html: bool, link: Callable[[str], str]) -> str:
    if "text/markdown" in data:
        return relink("".join(data["text/markdown"]), link)
    if html and (rich := data.get("text/html") or data.get("image/svg+xml")):
        return fenced(f'<div class="output">\n{"".join(rich)}\n</div>', "{=html}")
    text = "".join(data.get("text/plain", ""))
    if not text.strip():
        return ""
    return fenced(_printed(text), "{=html}") if html else fenced(text, "text")


def _printed(text: str) -> str:
    """Show printed text so that sentences wrap, while the rows of a table stay whole and scroll.

    Two spaces together mark a table. A line beside it is one of its rows unless it is longer.
    """
    shown = []
    for paragraph in text.lstrip("\n").rstrip().split("\n\n"):
        lines = paragraph.split("\n")
        table = max((len(line) for line in lines if "  " in line.strip()), default=0)
        for line in lines:
            safe = escape(line, quote=False) + "\n"
            shown.append(f'<span class="sentence">{safe}</span>' if len(line) > table else safe)
        shown.append("\n")
    return f'<pre class="output"><code>{"".join(shown[:-1])}</code></pre>'
