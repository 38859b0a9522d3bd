import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

MANDATE = """
as_of = 2022-02-22
universe = { file = '%s' }
model = { scenarios = 5_000 }
portfolio = { holdings = "book.csv" }
objective = { risk = "cvar", risk_aversion = 0.1 }
trading = { min_piece = 100_000, increment = 1_000 }
limits = [
  { kind = "weight", by = "issuer", max = "2%%" },
  { kind = "weight", by = "sector", max = "30%%" },
  { kind = "weight", where = "rating below A-", max = "58%%" },
  { kind = "average", column = "duration", min = 4.8, max = 5.5 },
  { kind = "turnover", max = "10%%" },
  { kind = "liquidity", column = "amount_outstanding", buy = "0.5%%", sell = "0.3%%" },
]
"""


@pytest.mark.slow
def test_a_500_million_book_is_rebalanced_into_pieces(data, cli, tmp_path):
    file = data / "universes/eur_index_2022-02-22.csv"
    vendor = pd.read_csv(file, index_col="ISIN", low_memory=False).rename_axis("id")
    held = pd.Series(1_667_000.0, vendor.sample(300, random_state=0).index, name="face")
    held.to_csv(tmp_path / "book.csv")
    (tmp_path / "run.toml").write_text(MANDATE % file)
    finished = cli("rebalance", "run.toml", "--out", "out")
    assert finished.status == 0, finished.err
    bonds, trades = (pd.read_csv(f"out/{x}.csv", index_col="id") for x in ("bonds", "trades"))
    sign, dirty = (
        trades["side"].map({"buy": 1, "sell": -1}),
        (bonds["price"] + bonds["accrued"]) / 100,
    )
    face, value = held.add(sign * trades["face"], fill_value=0), (held * dirty).sum()
    weights = (face * dirty).dropna() / value
    assert 0 <= -(sign * trades["amount"]).sum() < 5e5
    quotes = vendor["Ask Price"].where(sign.reindex(vendor.index) > 0, vendor["Bid Price"])
    np.testing.assert_allclose(trades["price"], quotes[trades.index], atol=1e-8)
    assert (trades["face"] >= 1e5).all() and (trades["face"] % 1000 == 0).all()
    assert ((face == 0) | (face >= 1e5)).all()
    assert weights.groupby(vendor["Ticker"]).sum().max() <= 0.02 + 1e-9
    assert weights.groupby(bonds["sector"]).sum().max() <= 0.3 + 1e-9
    assert weights[bonds["rating"].str.startswith("B")].sum() <= 0.58 + 1e-9
    assert 4.8 - 1e-9 <= (weights * bonds["duration"]).sum() / weights.sum() <= 5.5 + 1e-9
    assert 0.099 < (trades["face"] * dirty).sum() / 2 / value <= 0.1 + 1e-9
    shares = sign * trades["face"] / vendor["Notional Amount"][trades.index]
    assert shares.between(-0.003 - 1e-9, 0.005 + 1e-9).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["usd", "eur"])
def test_frontiers_whose_covariance_agrees_with_the_scenarios(data, name):
    if name == "usd":
        file, day = data / "universes/usd_corporates_2026-03-05.xlsx", "2026-03-05"
        universe = cf.read_universe(file, sheet="Bonds_V2", as_of=day)
        curve = cf.read_curve(data / "curves/treasury_par_2026.csv", as_of=day)
    else:
        file, curve = data / "universes/eur_index_2022-02-22.csv", None
        universe = cf.read_universe(file, as_of="2022-02-22")
    forecast = cf.MigrationModel(curve=curve).forecast(universe, 100_000)
    line = cf.frontier(forecast, cf.Volatility(), [cf.Weight(by="issuer", max=0.02)], 3)
    assert 0 < line[0].expected_return < 0.01 < line[-1].expected_return < 0.05
    for point in line.allocations:
        report = cf.risk_report(forecast, point.weights)
        assert point.risk == pytest.approx(report["simulated_volatility"], rel=0.03, abs=1e-4)
