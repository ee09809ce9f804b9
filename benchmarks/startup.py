"""How long it takes before anything happens, Python's own start included."""

import statistics
import subprocess
import sys
import time

import pandas as pd

COMMANDS = {
    "import balance_nb": "import balance_nb",
    "balance-nb --help": "from balance_nb.cli import main; main(['--help'])",
}


def _seconds(code: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    return time.perf_counter() - start


def measure() -> pd.DataFrame:
    times = {
        job: statistics.median(_seconds(code) for _ in range(7)) for job, code in COMMANDS.items()
    }
    return pd.DataFrame(
        {"job": list(times), "seconds": list(times.values()), "limit": 0.5, "aim": 0.2}
    )
