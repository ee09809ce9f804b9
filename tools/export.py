"""Write the package and the study designs: `python -m tools.export [--check]`."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tools import designs, generated, names
from tools.project import PACKAGE, ROOT, notebooks


def modules(root: Path) -> list[Path]:
    """List the package's modules, relative to `root`."""
    return [path.relative_to(root) for path in (root / PACKAGE).rglob("*.py")]


def exported(root: Path) -> dict[Path, bytes]:
    """Export into an empty folder, because nbdev never deletes a module that lost its notebook."""
    with TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copy(root / "pyproject.toml", copy)
        shutil.copytree(root / "nbs", copy / "nbs")
        relisted = {}
        for path in notebooks(copy / "nbs"):
            if content := names.updated(path):
                path.write_bytes(content)
                relisted[path.relative_to(copy)] = content
        export = "from nbdev.doclinks import nbdev_export; nbdev_export.__wrapped__()"
        subprocess.run([sys.executable, "-c", export], cwd=copy, check=True)
        return relisted | {path: (copy / path).read_bytes() for path in modules(copy)}


if __name__ == "__main__":
    wanted = exported(ROOT) | designs.exported(ROOT)
    sys.exit(generated.main("export", ROOT, wanted, modules(ROOT) + designs.modules(ROOT)))
