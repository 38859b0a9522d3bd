"""An index-sized frontier from file to tables, and how time grows with size."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import creditfolio as cf
from benchmarks.isolation import isolated, market_data
from benchmarks.jobs import MANDATE, grown, write_euro_run
from benchmarks.rows import Row
from creditfolio.commands.app import main
from optimizer.portfolio.book import market_weights

_CAP = cf.Weight(by="issuer", max=0.02)
_VARIANTS = {
    "Most return under a CVaR limit": {
        "objective": "max_return",
        "limits": [_CAP, cf.Risk(cf.CVaR(0.99), max=0.05)],
    },
    "Least CVaR under a tracking-error limit": {
        "limits": [_CAP, cf.Risk(cf.TrackingError(), max=0.01)]
    },
}


def measure() -> Iterator[Row]:
    """The command on `eur_index`; then least CVaR from a universe at three sizes, and variants."""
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
    for name in _VARIANTS:
        trial = isolated(_variant, name)
        measured = trial.fault or f"{trial.seconds:.1f} s, gap {trial.result:.0e}"
        yield Row(f"{name}, 1,000 × 40,000", "", measured, True)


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


def _variant(name: str) -> Callable[[], float]:
    market = cf.synthetic_market(1000)
    forecast = cf.MigrationModel(curve=market.curve).forecast(market.universe, 40_000)
    forecast.scenario_set.prepare()
    given = _VARIANTS[name] | {"benchmark": market_weights(forecast.attributes)}
    return lambda: cf.optimize(forecast, cf.CVaR(0.99), check_tail=False, **given).gap
