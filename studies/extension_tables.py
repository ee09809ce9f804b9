"""Rerun a study of our extensions and store its table.

python -m studies.extension_tables thresholds   (about 7 CPU-minutes)
python -m studies.extension_tables outcome      (about 1)
python -m studies.extension_tables alarms       (about 50)
"""

import argparse
from pathlib import Path

import pandas as pd

import balance_nb
from balance_nb.support.progress import progress
from studies import alarm_design, outcome_study, threshold_design

FOLDER = Path(balance_nb.__file__).parent / "data" / "extensions"
REPLICATES = {"thresholds": 60, "outcome": 25, "alarms": 0}  # 0: each cell has its own number


def store(table: pd.DataFrame, study: str, count: int, seed: int) -> None:
    """Write a table under the command that makes it."""
    command = f"python -m studies.extension_tables {study}"
    if count:
        command += f" --replicates {count}"
    command += f" --seed {seed}"
    text = table.to_csv(index=False, float_format="%.4g", lineterminator="\n")
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / f"{study}.csv").write_text(f"# Synthetic data: {command}\n{text}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=REPLICATES)
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    count = args.replicates or REPLICATES[args.study]
    if args.study == "thresholds":
        records = threshold_design.replicates(list(threshold_design.DESIGNS), count, args.seed)
        table = threshold_design.summarize(records)
    elif args.study == "alarms":
        cells = progress(alarm_design.CELLS, len(alarm_design.CELLS), "Cells")
        table = pd.DataFrame([alarm_design.summary(c, count or c.draws, args.seed) for c in cells])
    else:
        table = outcome_study.replicates(range(1, 11), count, args.seed)
    store(table, args.study, count, args.seed)


if __name__ == "__main__":
    main()
