"""A scenario set several times larger than the memory it may use."""

from collections.abc import Callable, Iterator

import creditfolio as cf
from benchmarks.isolation import isolated
from benchmarks.rows import Row
from benchmarks.scale import least_cvar


def measure() -> Iterator[Row]:
    """Least CVaR with blocks drawn again from their seeds."""
    trial = isolated(_work)
    measured = (
        trial.fault or f"gap {trial.result:.0e}, {trial.peak / 1e9:.1f} GB, {trial.seconds:.0f} s"
    )
    met = not trial.fault and trial.peak < 8e9 and trial.result < 1e-6
    yield Row("10,000 bonds × 1,000,000 scenarios (40 GB)", "solved in 8 GB", measured, met)


def _work() -> Callable[[], float]:
    market = cf.synthetic_market(10_000)
    return lambda: least_cvar(market, 1_000_000, memory=3e9).gap
