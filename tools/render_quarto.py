"""Render the pages with Quarto."""

import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from tools.page import Page
from tools.project import THEME
from tools.sidebar import Sidebar, rebuilt


def render(
    pages: Mapping[str, Page], order: Sidebar, config: dict[str, Any], folder: Path, out: Path
) -> None:
    """Make `folder`, which holds the pictures, a Quarto project and render it to `out`."""
    for path, page in pages.items():
        header = yaml.safe_dump({"title": page.title, "engine": "markdown"})
        body = page.text.partition("\n")[2]
        (folder / _source(path)).write_text(f"---\n{header}---\n{body}", encoding="utf-8")
    config["website"]["sidebar"]["contents"] = rebuilt(order, lambda path: [_source(path)])
    config["project"]["resources"] = ["*.png"]
    config["format"]["html"]["css"] = Path(shutil.copy(THEME / "content.css", folder)).name
    (folder / "_quarto.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    subprocess.run(["quarto", "render"], cwd=folder, check=True)
    shutil.copytree(folder / config["project"]["output-dir"], out)


def _source(path: str) -> str:
    return Path(path).with_suffix(".qmd").as_posix()
