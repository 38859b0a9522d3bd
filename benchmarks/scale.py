"""An index-sized frontier from file to tables, and how time grows with size."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.isolation import isolated, market_data
from benchmarks.jobs import MANDATE, grown, write_euro_run
from benchmarks.rows import Row
from creditfolio.commands.app import main


def measure() -> Iterator[Row]:
    """The command on `eur_index`; then least CVaR from a universe at three sizes."""
    if data := market_data():
        with tempfile.TemporaryDirectory() as folder:
            trial = isolated(_command, data, Path(folder))
        memory = trial.peak / (4 * 2813 * 100_000)
        measured = trial.fault or f"{trial.seconds:.0f} s; peak memory {memory:.2f}× the matrix"
        work = "eur_index, 100,000 scenarios, full mandate, 20 points, file to tables"
        met = not trial.fault and trial.seconds < 75 and memory < 2
        yield Row(work, "about a minute; 2×", measured, met)
    base = isolated(_least_cvar, 500, 50_000)
    for what, size in (("scenarios", (500, 500_000)), ("bonds", (5000, 50_000))):
        trial = isolated(_least_cvar, *size)
        fault = base.fault or trial.fault
        ratio = 0.0 if fault else trial.result[0] / base.result[0]
        measured = fault or f"{ratio:.1f}× ({trial.result[0]:.1f} s)"
        work = f"Ten times the {what}, from 500 × 50,000"
        yield Row(work, "15× the time", measured, 0 < ratio <= 15)


def _command(data: Path, folder: Path) -> Callable[[], int]:
    os.chdir(folder)
    write_euro_run(MANDATE, data)

    def work() -> int:
        with contextlib.suppress(SystemExit):
            main(["frontier", str(folder / "run.toml"), "--out", str(folder / "out")])
        return len((folder / "out/frontier.csv").read_text())

    return work


def _least_cvar(bonds: int, scenarios: int) -> Callable[[], tuple[float, float]]:
    grown(300, 500)
    return lambda: grown(bonds, scenarios)
