import gc
import os
from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from pathlib import Path

# Tests run side by side, so each keeps to one thread.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

import creditfolio as cf
from creditfolio.commands.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real market files."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CREDITFOLIO_MARKET_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no market data: set CREDITFOLIO_MARKET_DATA")
    return folder


@pytest.fixture(scope="session")
def paper_tables():
    """The folder of the papers' tables."""
    return Path(__file__).parents[1] / "examples" / "tables"


@pytest.fixture(scope="session")
def market():
    """A small synthetic market."""
    return cf.synthetic_market(150)


@pytest.fixture
def market_files(market, tmp_path):
    """A folder with the small market's bonds.csv, curve.csv and book.csv, as of 2026-03-05."""
    market.bonds.to_csv(tmp_path / "bonds.csv", index=False)
    market.par_yields.to_csv(tmp_path / "curve.csv", index=False)
    market.book.face.to_csv(tmp_path / "book.csv")
    return tmp_path


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, from the test's own folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("CREDITFOLIO_DEBUG", raising=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    cases = defaultdict(count)
    for item in items:
        if item.get_closest_marker("partly_slow") and next(cases[item.function]) % 3:
            item.add_marker("slow")
        if "data" in item.fixturenames:
            item.add_marker("real")


def pytest_collection_finish():
    # The libraries and the collected tests are a million objects that need no sweeping.
    gc.freeze()
    gc.set_threshold(50_000)
