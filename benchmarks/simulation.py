"""Time the simulation study: one replicate, and with --full the whole published study."""

import argparse
import statistics
import time

import balance_nb as bn
from balance_nb.simulation.parts import Settings, compute
from balance_nb.simulation.scenarios import TITLES

REPLICATE_TARGET = 0.10  # seconds of one core
STUDY_TARGET = 30 * 60  # seconds on two cores


def replicate_seconds(scenario: int | str = 1, propensity: str = "simple", size: int = 5) -> float:
    """Give the processor time of one published replicate, averaged over a part of `size`."""
    settings = Settings(bn.simulation.scenario(scenario), propensity, "published", seed=0)
    return compute([settings], range(size))[0].seconds / size


def _line(what: str, seconds: float, target: float, unit: str, per: float = 1) -> None:
    verdict = "met" if seconds <= target else "MISSED"
    print(f"{what}: {seconds / per:.3g} {unit} (target {target / per:g} {unit}: {verdict})")


def main(full: bool = False) -> None:
    """Print the timings. Without `full`, the study's time is projected from a few replicates."""
    replicate_seconds(size=1)  # imports and first calls
    one = statistics.median(replicate_seconds(size=10) for _ in range(5))
    _line("One replicate of scenario 1, processor time", one, REPLICATE_TARGET, "s")
    if full:
        start = time.perf_counter()
        bn.simulation.run("all", propensity=["simple", "complex"], n_jobs=2)
        seconds, what = time.perf_counter() - start, "wall time"
    else:
        designs = [(name, model) for name in TITLES for model in ("simple", "complex")]
        designs.remove(("censored", "complex"))
        seconds = sum(replicate_seconds(*design, size=3) for design in designs) * 1000 / 2
        what = "projected from processor time"
    _line(f"The published study on two cores, {what}", seconds, STUDY_TARGET, "min", 60)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="run all 21,000 replicates")
    main(parser.parse_args().full)
