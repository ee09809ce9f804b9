"""Write README.md and its pictures from nbs/index.ipynb: `python -m tools.readme [--check]`."""

import posixpath
import sys
from pathlib import Path

from tools import generated
from tools.project import ROOT
from tools.site.page import from_notebook

_PICTURES = "images/readme"
_NOTICE = "<!-- Written by `make readme`. Edit nbs/index.ipynb, not this file. -->"


def readme(root: Path) -> dict[Path, bytes]:
    """Return the README and its pictures, with links that start at the top of the repository."""
    page = from_notebook(
        root / "nbs/index.ipynb",
        html=False,
        link=lambda target: posixpath.normpath(f"nbs/{target}"),
        pictures=_PICTURES,
    )
    files = {"README.md": f"{page.text}\n{_NOTICE}\n".encode(), **page.pictures}
    return {Path(name): content for name, content in files.items()}


if __name__ == "__main__":
    present = [path.relative_to(ROOT) for path in ROOT.glob(f"{_PICTURES}-*.png")]
    sys.exit(generated.main("readme", ROOT, readme(ROOT), present))
