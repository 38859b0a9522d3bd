import pandas as pd
import pytest

import creditfolio as cf

TAPE = """id,issuer,rating,coupon,margin,maturity,amortisation,amount_outstanding
L1,Acme,BB,6.5,,2031-03-05,level,10000000
L2,Bolt,B+,,3.5,2032-06-30,bullet,20000000
L3,Cog,BBB,5.2,1.5,2030-06-30,bullet,20000000
"""
RUN = """as_of = 2026-03-05
universe.file = "bonds.csv"
market.curve = "curve.csv"
model.scenarios = 2000
portfolio.holdings = "book.csv"
objective.points = 3
objective.check_tail = false

[loans]
file = "tape.csv"
liquidity_premium = "50bp"

[[limits]]
kind = "weight"
by = "issuer"
max = "5%"

[[limits]]
kind = "weight"
where = ["L1", "L2", "L3"]
min = "8%"
"""


@pytest.fixture
def folder(market_files):
    (market_files / "tape.csv").write_text(TAPE)
    (market_files / "run.toml").write_text(RUN)
    return market_files


def test_tape_without_prices_is_a_universe(cli, folder):
    done = cli("bonds", "tape.csv", "--as-of", "2026-03-05", "--curve", "curve.csv", "--verbose")
    assert done.status == 0
    bonds, loans = (pd.read_csv(f"results/{n}.csv", index_col="id") for n in ("bonds", "loans"))
    assert bonds["price"].to_dict() == pytest.approx(loans["model_price"].to_dict())
    assert bonds["spread"].to_dict() == pytest.approx(loans["theoretical_spread"].to_dict())
    assert abs(loans.loc["L2", "rate_duration"]) < 0.3 < 4.5 < loans.loc["L2", "spread_duration"]
    assert "priced as loans by a model" in done.out


def test_tapes_own_columns_and_the_run_files_rates(folder):
    rows = "id,rating,coupon,maturity,Recovery Rate,liquidity_bp\nA,BB,6,2031-03-05,100%,70\n"
    (folder / "own.csv").write_text(rows + "B,BB,6,2031-03-05,0%,\n")
    market = {"curve": "curve.csv", "spreads": {"BB": "200bp"}}
    loans = {"default_rates": {"BB": "1%"}, "bond_recovery": 0}
    tables = {"as_of": "2026-03-05", "universe": {"file": "own.csv"}}
    table = cf.Run(tables | {"market": market, "loans": loans}, folder).universe.table
    assert table["theoretical_spread"].tolist() == pytest.approx([0.007, 0.023])
    assert table["loss_yield"].tolist() == pytest.approx([0, 0.01], abs=1e-12)


def test_tape_without_a_curve_says_what_is_missing(cli, folder):
    done = cli("bonds", "tape.csv", "--as-of", "2026-03-05")
    assert done.status == 2
    assert "--curve" in done.err


@pytest.mark.slow
@pytest.mark.parametrize("command", ["frontier", "rebalance"])
def test_loans_beside_bonds(cli, folder, command):
    assert cli(command, "run.toml").status == 0
    weights = pd.read_csv("results/weights.csv")
    # Limits hold on the value after trading costs, which is what the weights add up to.
    in_loans = weights.loc[weights["id"].str.startswith("L"), "weight"]
    assert 0.08 - 1e-4 <= in_loans.sum() / weights["weight"].sum() <= 0.15 + 1e-4
    bonds = pd.read_csv("results/bonds.csv", index_col="id").loc[["L1", "L2", "L3"]]
    assert (bonds["spread"] - bonds["bond_spread"]).tolist() == pytest.approx([0.005] * 3)
    if command == "rebalance":
        assert pd.read_csv("results/trades.csv")["id"].str.startswith("L").any()


@pytest.mark.slow
def test_real_loan_fund_runs_to_a_frontier(data):
    tables = {
        "as_of": "2023-11-27",
        "universe": {"file": "holdings/loan_fund_2023-11-27.xlsx", "sheet": "Holdings"},
        "market": {"curve": "curves/treasury_par_1990-2024.csv"},
        "model": {"scenarios": 2000},
        "objective": {"points": 3, "check_tail": False},
    }
    run = cf.Run(tables, data)
    table, line = run.forecast.attributes, run.frontier()
    loans = table[table["kind"] == "floating"]
    assert len(loans) > 330
    # Coupons reset quarterly. A distressed floater gains when rates rise, so it is left aside.
    assert loans.loc[~loans["distressed"], "duration"].abs().max() < 1 / 3
    assert (loans["spread_duration"] / loans["years"]).between(0.6, 1.0).mean() > 0.98
    assert line.table["expected_return"].is_monotonic_increasing
    assert len(line.table) == 3
