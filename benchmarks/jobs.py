"""Jobs in the public interface alone, so that any release can run them.

`python jobs.py JOB MARKET_DATA` works in the current folder, and prints seconds and the gap.
"""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

import creditfolio as cf

STUDY = """
as_of = 2026-03-05
universe = {{ file = '{data}/universes/usd_corporates_2026-03-05.xlsx', sheet = "Bonds_V2" }}
objective = {{ risk = "volatility", risk_aversion = 0.1 }}
limits = [{{ kind = "weight", by = "issuer", max = 0.03 }}, {{ kind = "turnover", max = 0.1 }}]
[study]
prices_sheet = "PRICE"
bids_sheet = "BID"
asks_sheet = "ASK"
curves = {curves}
"""
REBALANCE = """
as_of = 2022-02-22
universe = {{ file = '{data}/universes/eur_index_2022-02-22.csv' }}
portfolio = {{ holdings = "book.csv", benchmark = "universe" }}
objective = {{ risk = "cvar", risk_aversion = 0.05 }}
limits = [
  {{ kind = "weight", by = "issuer", max = "2%" }},
  {{ kind = "average", column = "duration", relative = true, min = -0.5, max = 0.5 }},
  {{ kind = "turnover", max = "10%" }},
]
"""
MANDATE = """
as_of = 2022-02-22
universe = {{ file = '{data}/universes/eur_index_2022-02-22.csv' }}
model = {{ scenarios = 100_000 }}
portfolio = {{ holdings = "book.csv", benchmark = "universe" }}
objective = {{ risk = "cvar", points = 20 }}
limits = [
  {{ kind = "weight", by = "issuer", max = "2%" }},
  {{ kind = "weight", by = "sector", relative = true, min = "-5%", max = "5%" }},
  {{ kind = "weight", where = "rating below A-", max = "60%" }},
  {{ kind = "average", column = "duration", relative = true, min = -0.5, max = 0.5 }},
  {{ kind = "turnover", max = "10%" }},
  {{ kind = "liquidity", column = "amount_outstanding", buy = "1%", sell = "2%" }},
]
"""


def command(*arguments: str) -> tuple[float, float]:
    """A command from its start to its report."""
    start, line = time.perf_counter(), [sys.executable, "-m", "creditfolio", *arguments]
    subprocess.run([*line, "--out", "out"], check=True, stdout=subprocess.DEVNULL)
    seconds, table = time.perf_counter() - start, Path("out/frontier.csv")
    return seconds, pd.read_csv(table)["gap"].max() if table.exists() else 0.0


def frontier(data: Path) -> tuple[float, float]:
    bonds, curve = "universes/usd_corporates_2026-03-05.xlsx", "curves/treasury_par_2026.csv"
    flags = "--sheet", "Bonds_V2", "--curve", str(data / curve), "--as-of", "2026-03-05"
    return command("frontier", str(data / bonds), *flags)


def study(data: Path) -> tuple[float, float]:
    curves = [str(path) for path in sorted(data.glob("curves/treasury_par_*.csv"))]
    Path("run.toml").write_text(STUDY.format(data=data, curves=curves))
    return command("study", "run.toml")


def write_euro_run(text: str, data: Path) -> None:
    """run.toml, and the book of 300 bonds of the euro index that it holds."""
    ids = cf.read_universe(data / "universes/eur_index_2022-02-22.csv", as_of="2022-02-22").ids
    held = pd.Series(1_667_000, ids, name="face").sample(300, random_state=0)
    held.rename_axis("id").to_csv("book.csv")
    Path("run.toml").write_text(text.format(data=data))


def rebalance(data: Path) -> tuple[float, float]:
    write_euro_run(REBALANCE, data)
    return command("rebalance", "run.toml")


def mandate(data: Path) -> tuple[float, float]:
    write_euro_run(MANDATE, data)
    return command("frontier", "run.toml")


def grown(bonds: int, scenarios: int, **sampling: float) -> tuple[float, float]:
    """From a universe to the least CVaR under an issuer cap, checked on fresh scenarios."""
    market, start = cf.synthetic_market(bonds), time.perf_counter()
    drawn = cf.MigrationModel(curve=market.curve).forecast(market.universe, scenarios, **sampling)
    gap = cf.optimize(drawn, cf.CVaR(0.99), [cf.Weight(by="issuer", max=0.02)]).gap
    return time.perf_counter() - start, gap


def start(_: Path) -> tuple[float, float]:
    rows = [f"B{k},Issuer {k},5,{2030 + k}-06-15,100,BBB" for k in range(5)]
    Path("bonds.csv").write_text("\n".join(["id,issuer,coupon,maturity,price,rating", *rows]))
    return min(command("bonds", "bonds.csv", "--as-of", "2026-03-05") for _ in range(3))


def least_cvar(bonds: int, scenarios: int, active: bool, **sampling: bool) -> tuple[float, float]:
    """From drawn scenarios to weights; the best of three runs if they are quick."""
    market = cf.synthetic_market(bonds)
    drawn = cf.MigrationModel(curve=market.curve).forecast(market.universe, scenarios, **sampling)
    forecast = cf.Forecast.from_scenarios(drawn.scenarios, drawn.probabilities, drawn.mean)
    even, times = pd.Series(1 / len(drawn.ids), drawn.ids), []
    limits = [cf.Return(min=drawn.mean.mean() + 0.001)] * active
    while len(times) < 3 and sum(times) < 5:
        start = time.perf_counter()
        best = cf.optimize(forecast, cf.CVaR(0.95, active=active), limits, benchmark=even)
        times.append(time.perf_counter() - start)
    return min(times), best.gap


def risk_limited(limit: cf.Risk, objective: str) -> tuple[float, float]:
    """From 1,000 × 40,000 drawn scenarios to weights, under an issuer cap and a limit on a risk."""
    market, limits = cf.synthetic_market(1000), [cf.Weight(by="issuer", max=0.02), limit]
    forecast = cf.MigrationModel(curve=market.curve).forecast(market.universe, 40_000)
    forecast.scenario_set.prepare()
    start = time.perf_counter()
    best = cf.optimize(
        forecast, cf.CVaR(0.99), limits, objective=objective, benchmark="universe", check_tail=False
    )
    return time.perf_counter() - start, best.gap


JOBS = {
    "frontier": frontier,
    "study": study,
    "rebalance": rebalance,
    "mandate": mandate,
    "start": start,
    "long": lambda _: grown(500, 500_000),
    "wide": lambda _: grown(5000, 50_000),
    "streamed": lambda _: grown(10_000, 1_000_000, memory=3e9),
    "small": lambda _: least_cvar(500, 20_000, False, importance=False),
    "plain": lambda _: least_cvar(1000, 40_000, False),
    "active": lambda _: least_cvar(1000, 40_000, True),
    "capped": lambda _: risk_limited(cf.Risk(cf.CVaR(0.99), max=0.05), "max_return"),
    "tracked": lambda _: risk_limited(cf.Risk(cf.TrackingError(), max=0.01), "min_risk"),
}

if __name__ == "__main__":
    print(*JOBS[sys.argv[1]](Path(sys.argv[2])))
