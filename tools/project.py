"""Where things are in the repository."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
NBS = ROOT / "nbs"
THEME = ROOT / "tools/site/theme"
PACKAGE = "balance_nb"


def notebooks(folder: Path = NBS) -> list[Path]:
    """List the notebooks. Like nbdev, skip names that start with a dot or an underscore."""
    return sorted(
        path
        for path in folder.rglob("*.ipynb")
        if not any(part.startswith((".", "_")) for part in path.relative_to(folder).parts)
    )
