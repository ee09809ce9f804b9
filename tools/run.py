"""Run notebooks, each in a process of its own: `python -m tools.run [NOTEBOOK ...]` saves them.

Importing the scientific libraries takes longer than most notebooks do. So one server imports them
once, and each notebook runs in a fork of it, where no other notebook has left anything behind.
"""

import argparse
import contextlib
import gc
import multiprocessing
import os
import sys
import time
from multiprocessing.connection import Connection
from pathlib import Path

from tools import leaks
from tools.project import notebooks

_WARM = [
    "nbdev.test",
    "nbdev.clean",
    "matplotlib.pyplot",
    "pandas",
    "scipy.stats",
    "seaborn",
    "statsmodels.api",
    "formulaic",
    "lifelines",
]
_CELL_TIMEOUT = 600  # seconds


def run(path: Path, *, save: bool = False) -> list[str]:
    """Run a notebook in its folder and return its problems. `save` stores a run that has none."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_WARM)
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_report, args=(sender, path.resolve(), save))
    process.start()
    sender.close()
    try:
        problems: list[str] = receiver.recv()
    except EOFError:
        problems = ["the process died before the notebook ended"]
    finally:
        receiver.close()
    process.join()
    return problems


def _report(sender: Connection, path: Path, save: bool) -> None:
    gc.freeze()  # or the collector's visits would copy all the server's memory into this fork
    gc.set_threshold(50_000)
    sender.send(_execute(path, save))
    if multiprocessing.active_children():  # joblib's idle workers would stay for five minutes
        from joblib.externals.loky import get_reusable_executor

        get_reusable_executor(reuse=True).terminate(kill_workers=True)


def _execute(path: Path, save: bool) -> list[str]:
    from execnb.shell import CaptureShell
    from fastcore.nbio import write_nb
    from nbdev.clean import clean_nb
    from nbdev.process import NBProcessor
    from nbdev.test import nb_test_cells

    notebook = NBProcessor(path, rm_directives=False, process=True).nb
    wanted = {cell.idx_ for cell in nb_test_cells(path, skip_flags=["notest"])}
    shell = CaptureShell(path)
    with contextlib.chdir(path.parent):
        try:
            shell.run_all(
                notebook,
                exc_stop=True,
                preproc=lambda cell: cell.idx_ not in wanted,
                cell_timeout=_CELL_TIMEOUT,
            )
        except Exception as error:
            return [shell.prettytb(fname=path) or repr(error)]
    problems = list(leaks.in_outputs(notebook))
    if save and not problems:
        clean_nb(notebook)
        write_nb(notebook, path)
    return problems


def main() -> int:
    parser = argparse.ArgumentParser(description="Rerun, clean and save notebooks.")
    parser.add_argument("paths", nargs="*", type=Path, help="default: every notebook")
    paths = parser.parse_args().paths or notebooks()
    if missing := [str(path) for path in paths if not path.is_file()]:
        parser.error(f"no such notebook: {', '.join(missing)}")
    failed = False
    for path in paths:
        start = time.perf_counter()
        problems = run(path, save=True)
        outcome = "FAILED, not saved" if problems else "saved"
        seconds = time.perf_counter() - start
        print(f"{os.path.relpath(path)}: {outcome} ({seconds:.1f} s)", *problems, sep="\n")
        failed |= bool(problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
