"""The jobs that users wait for, in this checkout and in the first release, from git's history."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import unpack_archive

from benchmarks.isolation import market_data
from benchmarks.rows import Row

RELEASE, CHECKOUT = "b510545", Path(__file__).resolve().parents[1]
# Our job, the release's, and how many times as fast ours must be.
INVENTED = {
    "Least CVaR, 500 × 20,000": ("small", "small", 1),
    "Least active CVaR, 1,000 × 40,000, against a plain least CVaR": ("active", "plain", 1 / 40),
    "Most return under a CVaR limit, 1,000 × 40,000": ("capped", "capped", 1),
    "Least CVaR under a tracking-error limit, 1,000 × 40,000": ("tracked", "tracked", 1),
    "From a universe to the least CVaR, 500 × 500,000": ("long", "long", 1),
    "The same, 5,000 × 50,000": ("wide", "wide", 1),
    "`bonds` on five rows": ("start", "start", 1),
}
REAL = {
    "The default CVaR frontier of usd_corporates, file to report": ("frontier", "frontier", 3),
    "A monthly study of usd_corporates over two years": ("study", "study", 1),
    "A rebalance of 300 bonds of eur_index, in lots, to its report": ("rebalance", "rebalance", 1),
    "The frontier of eur_index under a full mandate, to its report": ("mandate", "mandate", 1),
}


def measure() -> Iterator[Row]:
    """Each job runs in a fresh process, at default settings. Each release's better time counts."""
    with released() as tree:
        for work, (ours, theirs, goal) in (INVENTED | (REAL if market_data() else {})).items():
            # In the order A B B A, a machine that drifts favours neither.
            first = run(ours, CHECKOUT)
            before = min(run(theirs, tree)[0] for _ in range(2))
            last = run(ours, CHECKOUT)
            seconds, gap = min(first[0], last[0]), max(first[1], last[1])
            measured = f"{_ratio(before / seconds)}: {seconds:.3g} s and {before:.3g} s"
            met = before / seconds >= goal and gap < 1e-6
            yield Row(work, f"{_ratio(goal)} {RELEASE}", f"{measured}; gap {gap:.0e}", met)


@contextmanager
def released() -> Iterator[Path]:
    """A folder with the first release's code."""
    with tempfile.TemporaryDirectory() as folder:
        archive, tree = Path(folder, "release.zip"), Path(folder, "release")
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=CHECKOUT, check=True)
        unpack_archive(archive, tree)
        subprocess.run([sys.executable, "-m", "compileall", "-q", tree], check=True)
        yield tree


def run(job: str, tree: Path) -> tuple[float, float]:
    """The seconds and the gap of a job, with the code in `tree`."""
    line = [sys.executable, str(CHECKOUT / "benchmarks/jobs.py"), job, str(market_data())]
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONPATH": str(tree)}
        printed = subprocess.check_output(line, cwd=folder, env=environment, text=True)
    seconds, gap = map(float, printed.split()[-2:])
    return seconds, gap


def _ratio(speed: float) -> str:
    return f"{speed:.2g}× the speed" if speed > 0.5 else f"{1 / speed:.0f}× the time"
