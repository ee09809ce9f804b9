"""Time the simulation study: one replicate, and the whole published study."""

import statistics
import time

import pandas as pd

import balance_nb as bn
from balance_nb.simulation.parts import Settings, compute
from balance_nb.simulation.scenarios import TITLES


def replicate_seconds(scenario: int | str = 1, propensity: str = "simple", size: int = 5) -> float:
    """Give the processor time of one published replicate, averaged over a part of `size`."""
    settings = Settings(bn.simulation.scenario(scenario), propensity, "published", seed=0)
    return compute([settings], range(size))[0].seconds / size


def measure(full: bool = False) -> pd.DataFrame:
    """Without `full`, the study's time is projected from a few replicates of each design."""
    replicate_seconds(size=1)  # imports and first calls
    one = statistics.median(replicate_seconds(size=10) for _ in range(5))
    if full:
        start = time.perf_counter()
        bn.simulation.run("all", propensity=["simple", "complex"], n_jobs=2)
        seconds, how = time.perf_counter() - start, "measured"
    else:
        designs = [(name, model) for name in TITLES for model in ("simple", "complex")]
        designs.remove(("censored", "complex"))
        seconds = sum(replicate_seconds(*design, size=5) for design in designs) * 1000 / 2
        how = "projected"
    rows = [
        ("one replicate of scenario 1, on one core", one, 0.072, 0.05),
        (f"the published study on two cores, {how}", seconds, 30 * 60, None),
    ]
    return pd.DataFrame(rows, columns=["job", "seconds", "limit", "aim"])
