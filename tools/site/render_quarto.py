"""Render the pages with Quarto, which is installed from conda-forge if it is not on PATH."""

import shutil
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from tools.project import THEME
from tools.site.page import Page
from tools.site.sidebar import Sidebar, rebuilt

_PACKAGE = "quarto>=1.9,<2"
_STYLES = ["content.css", "quarto.css"]


def find(home: Path) -> list[str] | None:
    """Return the command that runs Quarto, or None if there is neither Quarto nor micromamba.

    Where PATH has no Quarto that starts, micromamba installs one in the folder `home`, once.
    """
    if shutil.which("quarto"):
        if _starts(["quarto"]):
            return ["quarto"]
        print("The quarto on PATH does not start. One from conda needs its environment activated.")
    if not shutil.which("micromamba"):
        return None
    command = ["micromamba", "run", "--prefix", str(home), "quarto"]
    if not _starts(command):
        print(f"Installing Quarto from conda-forge in {home.name}/", flush=True)
        shutil.rmtree(home, ignore_errors=True)  # what an interrupted installation left
        create = ["micromamba", "create", "--yes", "--quiet", "--prefix", str(home)]
        channel = ["--override-channels", "--channel", "conda-forge"]
        subprocess.run([*create, *channel, _PACKAGE], check=True)
    return command


def _starts(command: Sequence[str]) -> bool:
    answer = subprocess.run([*command, "--version"], capture_output=True, text=True)
    return answer.returncode == 0 and bool(answer.stdout.strip())


def render(
    command: Sequence[str],
    pages: Mapping[str, Page],
    order: Sidebar,
    config: dict[str, Any],
    folder: Path,
    out: Path,
) -> None:
    """Make `folder`, which holds the pictures, a Quarto project and render it to `out`."""
    for path, page in pages.items():
        header = yaml.safe_dump({"title": page.title, "engine": "markdown"})
        body = page.text.partition("\n")[2]
        (folder / _source(path)).write_text(f"---\n{header}---\n{body}", encoding="utf-8")
    config["website"]["sidebar"]["contents"] = rebuilt(order, lambda path: [_source(path)])
    config["project"]["resources"] = ["*.png"]
    config["format"]["html"]["css"] = _STYLES
    for style in _STYLES:
        shutil.copy(THEME / style, folder)
    (folder / "_quarto.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
    subprocess.run([*command, "render"], cwd=folder, check=True)
    shutil.copytree(folder / config["project"]["output-dir"], out)


def _source(path: str) -> str:
    return Path(path).with_suffix(".qmd").as_posix()
