"""Drawing 3,000 × 100,000 returns in each model."""

from collections.abc import Callable, Iterator

import numpy as np

import creditfolio as cf
from benchmarks.isolation import isolated
from benchmarks.rows import Row

BONDS, SCENARIOS = 3000, 100_000


def measure() -> Iterator[Row]:
    """The default model against numpy's normals, and the others against the default model."""
    base, against, goal = isolated(_normals), "numpy's normals", 2
    for name in ("MigrationModel", "StructuralModel", "HazardModel"):
        trial = isolated(_simulation, name)
        ratio, memory = trial.seconds / base.seconds, trial.peak / (4 * BONDS * SCENARIOS)
        measured = f"{ratio:.2f}× ({trial.seconds:.1f} s); peak memory {memory:.2f}× the matrix"
        met = not trial.fault and ratio <= goal and memory < 2
        yield Row(
            f"Simulation, 3,000 × 100,000: {name}",
            f"{goal}× {against}",
            trial.fault or measured,
            met,
        )
        if name == "MigrationModel":
            base, against, goal = trial, "the default model", 5


def _normals() -> Callable[[], int]:
    return lambda: np.random.default_rng(0).standard_normal((BONDS, SCENARIOS), np.float32).size


def _simulation(name: str) -> Callable[[], None]:
    market = cf.synthetic_market(BONDS)
    forecast = getattr(cf, name)(curve=market.curve).forecast(market.universe, SCENARIOS)
    return forecast.scenario_set.prepare
