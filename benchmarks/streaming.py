"""A scenario set several times larger than the memory it may use."""

from collections.abc import Callable, Iterator

from benchmarks.isolation import isolated
from benchmarks.jobs import JOBS
from benchmarks.release import RELEASE, released, run
from benchmarks.rows import Row


def measure() -> Iterator[Row]:
    """Least CVaR with blocks drawn again from their seeds."""
    work, trial = "10,000 bonds × 1,000,000 scenarios (40 GB)", isolated(_work)
    if trial.fault:
        yield Row(work, "solved in 8 GB", trial.fault, False)
        return
    seconds, gap = trial.result
    measured = f"gap {gap:.0e}, {trial.peak / 1e9:.1f} GB, {seconds:.0f} s"
    yield Row(work, "solved in 8 GB", measured, trial.peak < 8e9 and gap < 1e-6)
    with released() as tree:
        before, _ = run("streamed", tree)
    yield Row(f"The same in {RELEASE}", "no quicker", f"{before:.0f} s", before >= seconds)


def _work() -> Callable[[], tuple[float, float]]:
    return lambda: JOBS["streamed"](None)
