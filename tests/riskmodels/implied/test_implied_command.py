"""The command, its files, and cheapness in a forecast."""

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from benchmarks.implied import KnownMarket
from creditfolio.reading.market.cds import read_cds
from creditfolio.reading.market.sales_shares import read_sales_shares

DAY = "2026-03-05"
TWO = KnownMarket({"BBB": {"Cars": (0.009, 7e-4), "Food": (0.012, 1e-4)}}, mixed=True)


@pytest.mark.slow
def test_the_command_gives_back_known_curves(cli, tmp_path):
    bonds, sales = TWO.draw()
    bonds.to_csv("bonds.csv", index=False)
    sales.rename_axis("issuer").to_csv("sales.csv")
    par = 200 * np.expm1(0.01)
    (tmp_path / "curve.csv").write_text(f"Date,6 Mo,5 Yr,30 Yr\n{DAY},{par},{par},{par}\n")
    (tmp_path / "book.csv").write_text("id,weight\nK0001,0.25\nK0002,0.75\n")
    (tmp_path / "cds.csv").write_text("issuer,5y,15y\nK0001,80,120\nOther,50,60\n")
    files = ["--sales", "sales.csv", "--holdings", "book.csv", "--cds", "cds.csv"]
    done = cli(
        "implied",
        "--verbose",
        "bonds.csv",
        "--curve",
        "curve.csv",
        "--as-of",
        DAY,
        "--recovery",
        "40%",
        *files,
    )
    assert done.status == 0, done.err
    assert "risk-neutral" in done.out
    assert "these CDS issuers: Other" in done.out
    curves = pd.read_csv("results/default_curves.csv")
    assert list(curves)[:4] == ["rating", "industry", "years", "default_probability"]
    assert curves["years"].tolist() == 2 * list(range(1, 11))
    truth = [TWO.defaulted(*row) for row in curves.iloc[:, :3].to_numpy()]
    np.testing.assert_allclose(curves["default_probability"], truth, atol=1e-4)
    assert pd.read_csv("results/recoveries.csv")["source"].tolist() == ["fixed"]
    assert pd.read_csv("results/expected_losses.csv")["expected"].sum() == pytest.approx(
        1, abs=1e-5
    )
    assert pd.read_csv("results/cds.csv")["extended"].tolist() == [False, True]
    beside = pd.read_csv("results/rating_curves.csv")["real_world"][0]
    assert beside == pytest.approx(cf.RatingGraph.published().matrix.loc["BBB", "D"])
    assert (tmp_path / "results" / "industry_curves.png").stat().st_size > 10_000


def test_the_command_asks_for_a_curve(cli, market_files):
    done = cli("implied", "bonds.csv", "--as-of", DAY)
    assert done.status == 2
    assert "--curve" in done.err


@pytest.mark.slow
def test_cheapness_enters_the_mean_only_when_asked(market_files):
    tables = {"as_of": DAY, "universe": {"file": "bonds.csv"}, "market": {"curve": "curve.csv"}}
    run = cf.Run(tables | {"model": {"scenarios": 0}}, market_files)
    asked = run.with_changes({"implied.cheapness": "50%", "implied.recovery": 0.4})
    change, table = (
        asked.forecast.mean - run.forecast.mean,
        asked.implied.rich_cheap,
    )
    assert "cheapness" not in run.forecast.attributes
    view = 0.5 * table["cheapness"] * (1 - 1 / table["years"])
    np.testing.assert_allclose(change, view.reindex(change.index, fill_value=0), atol=1e-15)
    np.testing.assert_allclose(asked.forecast.components.sum(axis=1), asked.forecast.mean)
    assert ((table["cheapness"] > 0) == (table["spread"] > table["fair_spread"])).all()


def test_sales_are_read_long_or_wide():
    long = pd.DataFrame(
        {"Ticker": list("FFG"), "Sector": ["Cars", "Banks", "Cars"], "Sales": [3, 1, 2]}
    )
    wide = pd.DataFrame({"issuer": list("FG"), "Banks": [1, None], "Cars": [3, 2]})
    for table in (long, wide):
        assert read_sales_shares(table).to_dict() == {
            "Banks": {"F": 1, "G": 0},
            "Cars": {"F": 3, "G": 2},
        }
    for table, cause in (
        (long.assign(Sector="Cars"), "repeats"),
        (long.assign(Sales=[3, -1, 2]), "is negative"),
        (long.assign(Sales=[3, None, 2]), "is blank"),
        (long.drop(columns="Sales"), "needs the columns"),
    ):
        with pytest.raises(cf.InputError, match=cause):
            read_sales_shares(table)


def test_cds_quotes_are_the_latest_up_to_the_date():
    days = ["2026-03-03", "2026-03-04", "2026-03-06"]
    table = pd.DataFrame({"date": days, "ticker": "F", "6M": [9, 10, 11], "5 Yr": [99, 100, 101]})
    quotes = read_cds(table, as_of=DAY)
    assert quotes[["years", "quote"]].to_numpy().tolist() == [[0.5, 0.001], [5, 0.01]]
    for faulty, day, cause in (
        (table, "2026-04-01", "not in the week up to"),
        (table.assign(date=DAY), DAY, "quoted twice"),
        (table.assign(**{"6M": 0.001}), DAY, "basis points"),
    ):
        with pytest.raises(cf.InputError, match=cause):
            read_cds(faulty, as_of=day)


@pytest.mark.slow
def test_usd_corporates_default_more_as_ratings_fall(data):
    file = data / "universes" / "usd_corporates_2026-03-05.xlsx"
    universe = cf.read_universe(file, sheet="Bonds_V2", as_of=DAY)
    curve = cf.read_curve(data / "curves" / "treasury_par_2026.csv", as_of=DAY)
    fit = cf.ImpliedModel(curve=curve).fit(universe)
    five = fit.rating_curves([5]).set_index("rating")
    assert list(five.index) == ["AAA", "AA", "A", "BBB"]
    assert (five["default_probability"].diff().dropna() > 0).all()
    # The credit triangle: spread is about hazard × (1 − recovery).
    near = fit.rich_cheap[fit.rich_cheap["years"].between(4, 6)].groupby("grade")["spread"].mean()
    hazard = -np.log1p(-five["default_probability"]) / 5
    np.testing.assert_allclose(
        hazard * (1 - fit.recoveries["recovery"]), near[five.index], atol=5e-4
    )
    assert len(fit.rich_cheap) + len(fit.excluded) == 2701


@pytest.mark.slow
def test_fords_premiums_are_shown_beside_its_quotes(cli, data):
    terms, prices = (data / "quotes" / f"{name}_2024-05-03.xlsx" for name in ("terms", "prices"))
    cds = ["--cds", data / "quotes" / "cds_2024.xlsx", "--industry", "issuer"]
    done = cli("implied", terms, "--prices", prices, "--as-of", "2024-05-03", *cds, "--verbose")
    assert done.status == 0, done.err
    assert "339 government bonds" in done.out
    swaps = pd.read_csv("results/cds.csv").set_index("years")
    assert swaps.index.tolist() == [1, 2, 3, 5, 7, 10]
    assert swaps.loc[5, "par_spread"] == pytest.approx(swaps.loc[5, "quote"], rel=0.25)
    assert swaps["par_spread"].to_numpy() == pytest.approx(swaps["quote"].to_numpy(), rel=0.05)
    assert swaps.loc[1, "bond_spread"] > 5 * swaps.loc[1, "quote"]
