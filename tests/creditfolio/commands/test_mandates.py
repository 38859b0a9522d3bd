"""The four example mandates through the commands, the report and batches."""

from pathlib import Path

import pandas as pd
import pytest

import creditfolio as cf

FOLDER = Path(__file__).parents[3] / "examples" / "mandates"
QUICK = ["--scenarios", 500, "--set", "objective.check_tail=false"]
pytestmark = pytest.mark.filterwarnings("ignore:More scenarios")


@pytest.fixture(autouse=True)
def no_backdrop(monkeypatch):
    monkeypatch.setattr("creditfolio.commands.rebalance._BACKDROP_SECONDS", 0.0)


def page(folder="results"):
    return Path(folder, "report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_cover_is_in_the_tables_the_plots_and_the_report(cli):
    run = FOLDER / "pension_scheme.toml"
    done = cli("rebalance", run, *QUICK)
    assert (done.status, done.err) == (0, "")
    cover, owed = pd.read_csv("results/cover.csv"), pd.read_csv(FOLDER / "pensions.csv")
    assert cover["liabilities"].tolist() == owed["amount"].tolist()
    cost = pd.read_csv("results/trades.csv")["amount"].sum() + cover["cash"].sum()
    assert f"(USD {cost / 1e6:.2f}m) of the value" in done.out.splitlines()[0]
    chance = f"in {cover['shortfall_chance'].iloc[-1]:.1%} of the draws"
    assert chance in done.out and chance in page() and "Payments against pensions" in page()
    assert Path("results/cover.png").exists()
    checked = cli("check", run, "--trades", "results/trades.csv", "--out", "checked", *QUICK)
    assert checked.status == 0 and "Payments against pensions" in page("checked")
    assert pd.read_csv("checked/cover.csv")["payments"].tolist() == pytest.approx(cover["payments"])


@pytest.mark.slow
def test_each_point_of_a_frontier_has_its_cover(cli):
    done = cli("frontier", FOLDER / "pension_scheme.toml", "--points", 2, "--cash", 2e8, *QUICK)
    assert (done.status, done.err) == (0, "")
    assert set(pd.read_csv("results/cover.csv")["point"]) == {0, 1}
    assert "Payments against pensions" in page()


@pytest.mark.slow
def test_hedges_are_traded_held_stressed_and_reported(cli):
    run = FOLDER / "hedged_book.toml"
    done = cli("rebalance", run, *QUICK)
    assert (done.status, done.err) == (0, "")
    assert "to buy protection on USD" in done.out and "sale" not in done.out
    assert all(words in page() for words in ("What the hedges do", "pay fixed", "pays fixed"))
    assert cli("check", run, "--trades", "results/trades.csv", "--out", "new", *QUICK).status == 0
    trades = pd.read_csv("results/trades.csv")
    book = pd.concat(
        [pd.read_csv(FOLDER / "book.csv"), trades[["id"]].assign(face=-trades["face"])]
    )
    book.to_csv("hedged.csv", index=False)
    flags = ["--holdings", "hedged.csv", "--stress", "autumn_2008", "--out", "risk"]
    assert cli("risk", run, *flags, *QUICK).status == 0
    losses = pd.read_csv("risk/weights.csv").groupby("kind")["loss_in_autumn_2008"].sum()
    expected = pd.read_csv("results/risk.csv", index_col=0)["value"]["loss_in_autumn_2008"]
    assert losses["cds_index"] < 0 < losses["fixed"]
    assert losses.sum() == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key", "values"),
    [
        ("ucits_fund", "limits.5/40.max", ["20%", "40%"]),
        ("insurer", "limits.spread capital.max", ["9%", "12%"]),
        ("pension_scheme", "limits.pensions.flows", ["expected", "promised"]),
        ("hedged_book", "limits.protection.sold", ["0%", "1%"]),
    ],
)
def test_a_batch_varies_each_limit(name, key, values):
    quick = {"model.scenarios": 0, "objective": {"risk": "volatility", "points": 2}}
    # With no cash kept, the first year's coupons must pay the first pensions.
    quick |= {"portfolio.cash": 1.1e8} if name == "pension_scheme" else {}
    batch = cf.batch(cf.read_run(FOLDER / f"{name}.toml", quick), {key: values}, workers=1)
    assert batch.runs["status"].tolist() == ["done", "done"], batch.runs["reason"].tolist()
    tight, loose = batch.frontiers.groupby("run")["expected_return"].max()
    assert tight < loose
