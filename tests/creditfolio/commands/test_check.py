"""`creditfolio check`, and the limits and active risk that `risk` and `rebalance` share with it."""

import json
from pathlib import Path

import pandas as pd
import pytest

import creditfolio as cf
from creditfolio.reading.bonds.trades import read_trades
from creditfolio.reading.formats.sources import InputFile

RUN = """
as_of = 2026-03-05
universe.file = "bonds.csv"
market.curve = "curve.csv"
model.scenarios = 500
portfolio = { holdings = "book.csv", benchmark = "universe" }
objective = { risk = "volatility", risk_aversion = 0.3 }
trading = { min_piece = 100_000, increment = 1_000, holding_period = 3 }
"""
CAP = '[[limits]]\nkind = "weight"\nby = "issuer"\nname = "issuer cap"\nmax = {}\n'


@pytest.fixture(autouse=True)
def no_backdrop(monkeypatch):
    monkeypatch.setattr("creditfolio.commands.rebalance._BACKDROP_SECONDS", 0.0)


@pytest.fixture
def book(market, market_files):
    """The book's ids with issuer, face and market value, worked out apart from the product."""
    bonds = market.bonds.set_index("id").join(market.book.face, how="inner")
    accrued = cf.value_bonds(market.universe, market.curve)["accrued"]
    mid = (bonds["bid"] + bonds["ask"]) / 2 + accrued[bonds.index]
    return bonds[["issuer", "face"]].assign(value=bonds["face"] * mid / 100)


def run_file(folder, cap=0.5):
    (folder / "run.toml").write_text(RUN + CAP.format(cap))


@pytest.mark.slow
@pytest.mark.parametrize(("command", "status"), [("check", 3), ("risk", 0)])
def test_todays_breaches_are_those_of_the_market_values(command, status, book, cli, market_files):
    run_file(market_files, 0.04)
    done = cli(command, "run.toml", "--set", "portfolio.breach=not_worsen")
    shares = book.groupby("issuer")["value"].sum() / book["value"].sum()
    limits = pd.read_csv("results/limits.csv", index_col="group").loc[shares.index]
    assert (done.status, done.err) == (status, "")
    assert limits["room"].tolist() == pytest.approx((0.04 - shares).tolist())
    assert limits["ok"].tolist() == (shares <= 0.04).tolist()
    assert f"Broken: issuer cap is {shares.max():.2%} for {shares.idxmax()}" in done.out
    assert f"BROKEN in {(shares > 0.04).sum()} of" in Path("results/report.html").read_text("utf-8")


@pytest.mark.slow
def test_idle_cash_is_no_breach_and_no_limit_is_made_up(cli, market_files):
    (market_files / "run.toml").write_text(RUN)
    done = cli("check", "run.toml", "--cash", 5e7)
    assert done.status == 0
    assert "Warning: The run has no [[limits]]" in done.out
    assert pd.read_csv("results/limits.csv").empty


def test_each_fault_of_a_list_is_named(book, cli, market_files):
    run_file(market_files)
    a, b, c = book.index[:3]
    rows = [(a, "Sell", book["face"][a] + 1e5), (b, "B", 50_000), (c, "BUY", 30_000_500)]
    pd.DataFrame(rows, columns=["ID", "B/S", "Nominal"]).to_csv("list.csv", index=False)
    done = cli("check", "run.toml", "--trades", "list.csv")
    assert done.status == 3
    for words in (f"more than is held: {a}", f"smallest trade: {b}", f"increments: {c}"):
        assert words in done.out
    assert "Broken: overdrawn cash is -" in done.out
    assert json.loads(Path("results/run.json").read_text())["ok"] is False


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        ["portfolio.flow=2e7", "trading.max_trades=6", "portfolio.breach=not_worsen"],
        ["portfolio.flow=-2e7", "trading.buy_cost=0.002", "trading.sell_cost=0.004"],
    ],
    ids=" ".join,
)
def test_the_list_of_a_rebalance_passes(changes, cli, market_files):
    run_file(market_files, 0.05)
    flags = [word for change in changes for word in ("--set", change)]
    done = cli("rebalance", "run.toml", *flags)
    assert (done.status, done.err) == (0, "")
    assert "with fractions of any bonds" in done.out and "proven best" in done.out
    trades, risk = pd.read_csv("results/trades.csv"), pd.read_csv("results/risk.csv", index_col=0)
    assert {"name", "coupon", "maturity", "yield", "spread", "settlement"} <= set(trades)
    assert risk.loc[["level", "horizon"], "before"].tolist() == [0.99, 1.0]
    done = cli("check", "run.toml", *flags, "--trades", "results/trades.csv")
    assert (done.status, done.err) == (0, "")
    pd.testing.assert_frame_equal(pd.read_csv("results/checked_trades.csv"), trades)
    again = pd.read_csv("results/risk.csv", index_col=0)
    pd.testing.assert_frame_equal(again, risk.loc[again.index], atol=1e-8)
    assert Path("results/trades.csv").exists()


@pytest.mark.slow
def test_a_list_of_no_trades_worsens_nothing(cli, market_files):
    run_file(market_files, 0.04)
    Path("list.csv").write_text("id,side,face,price,accrued,amount\n")
    done = cli("check", "run.toml", "--trades", "list.csv", "--set", "portfolio.breach=not_worsen")
    assert (done.status, done.err) == (0, "")
    assert "no limit is broken further than today" in done.out and "It has no trades" in done.out


@pytest.mark.slow
@pytest.mark.parametrize("command", ["risk", "check", "rebalance"])
def test_active_risk_adds_up_in_every_grouping(command, cli, market_files):
    run_file(market_files)
    assert cli(command, "run.toml").status == 0
    risk = pd.read_csv("results/risk.csv", index_col="measure")["value"]
    totals = pd.read_csv("results/contributions.csv").groupby("by").sum(numeric_only=True)
    assert set(totals.index) == {"issuer", "sector", "rating", "maturity"}
    expected = {name: risk[name] for name in ("tracking_error", "active_cvar", "cvar")}
    expected |= {"benchmark": 1.0, "active_weight": risk["invested"] - 1}
    for name, total in expected.items():
        assert totals[name].tolist() == pytest.approx([total] * 4, rel=1e-5, abs=1e-9), name
    assert risk.filter(like="tracking_error_").sum() == pytest.approx(risk["tracking_error"])


@pytest.mark.slow
def test_a_limit_that_cannot_be_measured_does_not_stop_risk(cli, market_files):
    limit = '[[limits]]\nkind = "average"\ncolumn = "colour"\nmax = 1\n'
    (market_files / "run.toml").write_text(RUN + limit)
    done = cli("risk", "run.toml")
    assert done.status == 0 and "Warning: No limit is shown" in done.out
    assert cli("check", "run.toml").status == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,side,face\n", []),
        ("ISIN;Action;Nominal\n007;Kauf;1.500.000\n008;SLD;-200.000", [1.5e6, -2e5]),
        ("id,Type,Par (000s)\n007,buy,100\n008,sell,250", [1e5, -2.5e5]),
        ("id,face\n007,100000\n008,-250000", [1e5, -2.5e5]),
        ("id,face\n007,100000", "needs a column side"),
        ("id,side,face\n007,hold,100000", "row 2.*neither buy nor sell"),
        ("id,side,face\n007,buy,100000\n008,,100000", "row 3.*neither buy nor sell"),
        ("id,side,face\n007,buy,-100000", "negative face"),
        ("id,side,face\n007,buy,100000\n008,buy,", "row 3.*no face amount"),
        ("id,side,weight\n007,buy,0.1", "id, side and face"),
    ],
)
def test_lists_as_people_write_them(text, expected, tmp_path):
    (tmp_path / "list.csv").write_text(text)
    file = InputFile.open(tmp_path / "list.csv")
    if isinstance(expected, str):
        with pytest.raises(cf.InputError, match=expected):
            read_trades(file, None)
        return
    trades = read_trades(file, None)
    assert trades["id"].tolist() == ["007", "008"][: len(expected)]
    assert (trades["face"] * trades["side"].map({"buy": 1, "sell": -1})).tolist() == expected
