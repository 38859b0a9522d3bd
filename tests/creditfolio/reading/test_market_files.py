"""Real vendors' files, and our analytics against the vendors' own figures."""

import pandas as pd
import pytest

import creditfolio as cf


def test_yields_match_the_quotes_for_fixed_bullets(data):
    files = [data / "quotes" / f"{name}_2024-05-03.xlsx" for name in ("terms", "prices")]
    terms, prices = (pd.read_excel(file, engine="calamine", index_col="isin") for file in files)
    bullets = terms["mty_typ"].isin(["AT MATURITY", "NORMAL"]) & (terms["cpn_type"] == "FIXED")
    ids = terms.index[bullets & (terms["maturity"] > "2025-05-03")].intersection(prices.index)
    universe = cf.read_universe(files[0], prices=files[1], as_of="2024-05-03")
    theirs = (prices["bidYield"] + prices["askYield"])[ids] / 200
    gaps = (cf.value_bonds(universe)["yield"].reindex(ids) - theirs).abs()
    assert len(ids) > 300
    assert (gaps <= 1e-4).mean() >= 0.98
    amounts = universe.table["amount_outstanding"][ids]
    assert list(amounts) == pytest.approx(list(1e6 * terms["amt_out"][ids]))


@pytest.fixture(scope="module")
def euro(data):
    file = data / "universes" / "eur_index_2022-02-22.csv"
    universe = cf.read_universe(file, as_of="2022-02-22", columns={"price": "Bid Price"})
    return universe, pd.read_csv(file, index_col="ISIN", low_memory=False)


@pytest.mark.slow
def test_yields_and_durations_match_the_euro_index_at_bid(euro):
    universe, raw = euro
    plain = (raw["Coupon Frequency"] == 1) & (raw["Is Fixed to Float"] == 0)
    theirs = raw[plain & (raw["Workout date"] == raw["Final Maturity"])]
    ours = cf.value_bonds(universe).reindex(theirs.index)
    assert len(theirs) > 1500
    assert ((ours["yield"] - theirs["Yield"] / 100).abs() <= 0.5e-4).mean() >= 0.99
    assert ((ours["duration"] - theirs["AMDuration"]).abs() <= 0.01).mean() >= 0.99


def test_the_euro_index_is_read_past_its_traps(euro):
    universe, raw = euro
    table = universe.table
    assert list(table.index) == list(raw.index)
    assert list(table["rating"].str.rstrip("+-")) == list(raw["Rating"])
    assert (table["rating"] == raw["SBR"]).mean() > 0.98
    assert list(table["quoted_spread"]) == pytest.approx(list(raw["OAS"] / 1e4))
    assert list(table["fixed_to_float"]) == list(raw["Is Fixed to Float"] == 1)
    assert table["perpetual"].sum() == raw["Is Perpetual"].sum() + 3
    assert list(table["Ticker"]) == list(table["issuer"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "as_of", "count"),
    [("hyg_2023-11-16.xlsx", "2023-11-16", 1193), ("lqd_2025-12-17.csv", "2025-12-17", 3002)],
)
def test_a_fund_is_its_own_universe_and_book(name, as_of, count, data):
    universe = cf.read_universe(data / "holdings" / name, as_of=as_of)
    book, bonds = cf.read_holdings(data / "holdings" / name, universe), cf.value_bonds(universe)
    assert list(book.face.index) == list(universe.ids)
    assert len(universe) == count
    worth = (book.face * (bonds["price"] + bonds["accrued"]) / 100).sum()
    assert worth == pytest.approx(bonds["Market Value"].sum(), rel=1e-3)
    assert bonds["issuer"].nunique() < bonds["Name"].nunique()


def test_a_loan_funds_loans_float(data):
    file = data / "holdings" / "loan_fund_2023-11-27.xlsx"
    table = cf.read_universe(file, as_of="2023-11-27").table
    assert table.loc[table["kind"] == "fixed", "Mod. Duration"].min() > 0.3
    assert (table["kind"] == "floating").sum() > 350


@pytest.mark.slow
def test_the_swiss_file_asks_for_a_currency(data):
    file = data / "universes" / "swiss_exchange_2023-05.csv"
    with pytest.raises(cf.InputError, match="--currency CHF"):
        cf.read_universe(file, as_of="2023-05-25")
    universe = cf.read_universe(file, as_of="2023-05-25", currency="CHF")
    assert len(universe) + len(universe.excluded) == 2870
    assert universe.excluded["reason"].str.startswith("stale price").any()


@pytest.mark.slow
def test_the_swiss_yields_are_of_prices_that_the_file_lacks(data):
    """Under our conventions they give prices on the exchange's tick, so the arithmetic agrees."""
    file = data / "universes" / "swiss_exchange_2023-05.csv"
    unpriced = dict.fromkeys(("price", "bid", "ask"), "")
    universe = cf.read_universe(file, as_of="2023-05-30", currency="CHF", columns=unpriced)
    bonds = cf.value_bonds(universe).query("years > 1 and kind != 'floating'")
    assert ((bonds["macaulay_duration"] - bonds["DurationToWorst"]).abs() < 0.001).mean() > 0.95
    # Yields have three decimals, which fix the price only this closely.
    slack = 0.5e-5 * bonds["price"] * bonds["duration"] + 1e-4
    off_tick = (bonds["price"] - (20 * bonds["price"]).round() / 20).abs()
    assert (off_tick <= slack)[slack < 0.0031].mean() > 0.8


@pytest.mark.slow
def test_the_dollar_workbook(data):
    file = data / "universes" / "usd_corporates_2026-03-05.xlsx"
    universe = cf.read_universe(file, sheet="Bonds_V2", as_of="2026-03-05")
    assert (len(universe), set(universe.excluded["reason"])) == (2671, {"convertible"})
    assert cf.read_history(file, sheet="ASK").shape == (499, 233)


@pytest.mark.slow
def test_curves_matrices_and_spreads(data):
    curve = cf.read_curve(data / "curves" / "treasury_par_1990-2024.csv", as_of="1995-05-03")
    assert curve.currency == "USD"
    with pytest.raises(cf.InputError, match="bill rates"):
        cf.read_curve(data / "curves" / "treasury_bills_2023.csv", as_of="2023-05-03")
    stacked = cf.read_transitions(data / "ratings" / "sp_1981-2016.csv")
    pd.testing.assert_frame_equal(stacked.matrix, cf.RatingGraph.published("sp-1981-2016").matrix)
    for name in ("jarrow_lando_turnbull.csv", "matrix_with_titles.csv"):
        assert cf.read_transitions(data / "ratings" / name).scale == stacked.scale
    with pytest.raises(cf.InputError, match="Add a column 'D'"):
        cf.read_transitions(data / "ratings" / "matrix_without_default.csv")
    history = cf.read_history(data / "spreads" / "oas_by_rating_1996-2026.csv")
    assert history["BAMLC0A4CBBB"].median() == pytest.approx(1.67, abs=0.05)
