"""Keep committed files equal to what the notebooks generate."""

import argparse
from collections.abc import Iterable, Mapping
from pathlib import Path


def differences(
    root: Path, wanted: Mapping[Path, bytes], present: Iterable[Path]
) -> dict[Path, str]:
    """Compare the `wanted` contents with the files `present`. Paths are relative to `root`."""
    found = dict.fromkeys(set(present) - set(wanted), "comes from no notebook")
    for path, content in wanted.items():
        if not (root / path).exists():
            found[path] = "is missing"
        elif (root / path).read_bytes() != content:
            origin = "its own imports" if path.suffix == ".ipynb" else "its notebook"
            found[path] = f"differs from {origin}"
    return dict(sorted(found.items()))


def update(root: Path, wanted: Mapping[Path, bytes], present: Iterable[Path]) -> None:
    """Write the files that differ and delete the orphans."""
    for path in differences(root, wanted, present):
        if path in wanted:
            (root / path).parent.mkdir(parents=True, exist_ok=True)
            (root / path).write_bytes(wanted[path])
        else:
            (root / path).unlink()
        print("wrote" if path in wanted else "deleted", path)


def main(target: str, root: Path, wanted: Mapping[Path, bytes], present: Iterable[Path]) -> int:
    """Do the work of `make <target>`, or with --check say whether there is any to do."""
    parser = argparse.ArgumentParser(prog=f"python -m tools.{target}")
    parser.add_argument("--check", action="store_true", help="compare, and change nothing")
    if not parser.parse_args().check:
        update(root, wanted, present)
        return 0
    found = differences(root, wanted, present)
    for path, difference in found.items():
        print(path, difference)
    print(f"Run `make {target}` and commit the result." if found else f"{target}: up to date")
    return int(bool(found))
