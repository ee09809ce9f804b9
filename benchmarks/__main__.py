"""Run the benchmarks on an idle machine. --save stores the figures for the performance page."""

import argparse
from importlib import import_module
from pathlib import Path

PARTS = ["analysis", "startup", "arithmetic", "scale", "cox", "simulation"]
STORED = Path(__file__).parents[1] / "nbs" / "reference" / "benchmarks"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="default: all")
    parser.add_argument("--save", action="store_true", help="replace the stored figures")
    parser.add_argument("--full", action="store_true", help="run the whole simulation study too")
    args = parser.parse_args()
    for part in args.only:
        options = {"full": args.full} if part == "simulation" else {}
        table = import_module(f"benchmarks.{part}").measure(**options).round(4)
        print(f"\n{part}\n{table.to_string(index=False, na_rep='')}", flush=True)
        if args.save:
            table.to_csv(STORED / f"{part}.csv", index=False)


if __name__ == "__main__":
    main()
