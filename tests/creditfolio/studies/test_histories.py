"""The forms that a history comes in, and what is wrong with them."""

import json

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from creditfolio.reading.formats.sources import InputFile
from creditfolio.reading.market.dated import read_dated_quotes, read_dated_ratings, read_events
from creditfolio.reading.market.dated_curves import DatedCurves
from creditfolio.studies.quote_checks import cleaned, misdated

FACE = dict.fromkeys("ABC", 1e6)


def file(text, name="file.csv"):
    return InputFile(name, text.encode())


@pytest.mark.slow
def test_long_wide_and_dated_universes_agree(world):
    world.dates = world.dates[:3]
    prices = world.prices()
    ratings = pd.DataFrame({"date": ["2025-02-01"], "id": "C", "rating": "BB"})
    long = world.study(prices, FACE, files={"ratings": ratings})

    sides = {"prices": prices, "bids": prices - 0.1, "asks": prices + 0.1}
    files = {name: table.iloc[::-1, ::-1].reset_index() for name, table in sides.items()}
    files["ratings"] = pd.DataFrame({"date": ["2025-02-01"], "C": "BB"})
    wide = world.study(prices, FACE, files=files)

    tables, names = world.tables(prices, FACE), {}
    for day, price in prices.iterrows():
        bonds = world.bonds.assign(bid=price.to_numpy() - 0.1, ask=price.to_numpy() + 0.1)
        bonds.loc[2, "rating"] = "BB" if day.month > 1 else "BBB-"
        names[f"{day:%Y-%m-%d}"] = f"{day:%b}.csv"
        bonds.to_csv(world.folder / f"{day:%b}.csv", index=False)
    del tables["universe"], tables["as_of"]
    filed = cf.study(cf.Run(tables | {"study": {"universes": names, "var": False}}, world.folder))

    for other in (wide, filed):
        np.testing.assert_allclose(other.values.value, long.values.value, rtol=1e-7)
    assert not filed.warnings and not long.warnings


@pytest.mark.slow
def test_dated_universes_need_no_curve_and_keep_their_defaults(world, reconcile):
    world.dates = world.dates[:3]
    tables, names = world.tables(None, FACE), {}
    for day, price in world.prices().iterrows():
        bonds = world.bonds.assign(price=price.to_numpy(), oas=1e4 * world.bonds.fair_spread)
        if day.month > 1:
            bonds.loc[1, ["rating", "price"]] = "D", 25.0
            bonds = bonds.drop(2)
        names[f"{day:%Y-%m-%d}"] = f"{day:%b}.csv"
        bonds.to_csv(world.folder / f"{day:%b}.csv", index=False)
    idle = [{"name": "idle", "rebalance": "never"}]
    study = {"universes": names, "var": False, "sell_unquoted_days": 20, "policies": idle}
    study = cf.study(cf.Run(tables | {"market": {}, "study": study}, world.folder))
    ledger = study.ledger.query("policy == 'idle'").set_index("event")
    assert ledger.loc["default", ["id", "amount"]].tolist() == ["B", 250_000]
    assert ledger.loc["unquoted sale", "id"] == "C"
    reconcile(study)


@pytest.mark.slow
def test_a_late_bond_file_is_called_a_sample_of_survivors(world):
    world.dates = world.dates[:3]
    world.bonds.loc[5, "maturity"] = "2025-02-12"
    late, face = {"as_of": "2025-03-01"}, {"A": 1e6, "F": 1e6}
    assert "survivors rated as of the last day" in world.study(None, face, changes=late).warnings[0]
    # Its ratings are not known before its date, and its defaults were alive.
    prices, world.bonds["rating"] = world.prices(), ["A", "D", "B", "A", "BBB", "AA"]
    ratings = pd.DataFrame({"date": "2024-12-01", "id": list("ABCDEF"), "rating": "A"})
    limits = [{"kind": "weight", "where": "rating below A", "max": 0}]
    study = world.study(prices, FACE, limits, {"ratings": ratings}, changes=late)
    assert study.breaches.query("date < '2025-03-01'").empty
    assert study.ledger.query("event == 'default'").date.max() == pd.Timestamp("2025-03-01")


def test_faulty_quotes_are_counted_and_not_used():
    price = [100, 100, 100, np.nan, np.nan, -5, 900]
    bid, ask = [99, 101, 101, 98, 97, np.nan, np.nan], [-99, 99, 102, 100, np.nan, np.nan, np.nan]
    sides = {"price": price, "bid": bid, "ask": ask}
    quotes, faults = cleaned(
        {name: pd.DataFrame({"X": x}, dtype=float) for name, x in sides.items()}
    )
    np.testing.assert_array_equal(quotes["price"].X, [100, 100, 100, 99, 97, np.nan, np.nan])
    assert quotes["ask"].X.dropna().tolist() == [102, 100]
    assert faults.loc["X"].drop("negative_bids").eq(1).all()


def test_a_history_pasted_from_the_top_is_found():
    random = np.random.default_rng(0)
    moves = random.normal(0, 0.3, (300, 1)) + random.normal(0, 0.1, (300, 12))
    prices = pd.DataFrame(100 + moves.cumsum(axis=0), pd.bdate_range("2024-01-01", periods=300))
    prices[0] = prices[0].shift(-120)
    prices.iloc[150:, 1] = np.nan
    assert list(misdated(prices)) == [0]


@pytest.mark.slow
def test_misdated_bonds_are_left_out_only_on_request(world, monkeypatch):
    monkeypatch.setattr("creditfolio.studies.quote_checks.misdated", lambda _: pd.Index(["E"]))
    world.dates = world.dates[:2]
    kept, without = (world.study(None, FACE, misdated=rule) for rule in ("keep", "exclude"))
    assert any("look misdated" in warning for warning in kept.warnings)
    assert "E" in set(kept.ledger.id) and "E" not in set(without.ledger.id)
    assert any("Left out, as the prices look misdated: 1 bond." in note for note in without.notes)


def test_curves_come_from_several_files_and_never_from_later():
    old = file("Date,1 Yr,5 Yr\n12/31/24,4,4\n12/30/24,3,3\n", "old.csv")
    curves = DatedCurves([old, file("Date,1 Yr,5 Yr\n2025-01-03,5,5\n", "new.csv")])
    for day, rate in (("2024-12-30", 3), ("2025-01-02", 4), ("2025-01-06", 5)):
        assert curves(pd.Timestamp(day)).discount(1.0) == pytest.approx((1 + rate / 200) ** -2)
    with pytest.raises(cf.InputError, match=r"no curve for 2025-02-01: old.csv covers"):
        curves(pd.Timestamp("2025-02-01"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,id,price\n2025-01-01,A,99\n2025-01-01,A,98\n", "different values for A on 2025-01"),
        ("date,A,A\n2025-01-01,99,98\n", "different values for A on 2025-01-01"),
        ("date,id,price\n2025-01-01,A,99\n,A,98\n", "row 3: column 'date' is blank"),
        ("date,id,size\n2025-01-01,A,99\n", "no column for price"),
        ("id,price\nA,99\n", "lacks date"),
        ("date,price\n2025-01-01,99\n", "needs a column of ids"),
        ("date,A\n2025-01-01,99\n2025-01-02,high\n", "row 3.*high"),
    ],
)
def test_bad_quote_tables_are_named(text, cause):
    with pytest.raises(cf.InputError, match=cause):
        read_dated_quotes(file(text), None, "price", [])


def test_bad_ratings_and_events_are_named():
    with pytest.raises(cf.InputError, match=r"row 2.*is not a rating"):
        read_dated_ratings(file("date,id,rating\n2025-01-01,A,good\n"), None, cf.RatingScale(), [])
    with pytest.raises(cf.InputError, match="neither call nor default"):
        read_events(file("date,id,event\n2025-01-01,A,tender\n"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"study": {}}, "give prices, universes or paths"),
        ({"study.start": "2030-01-01"}, "two dates or more"),
        ({"study.paths": 5}, "take no prices"),
        ({"study.years": 5}, "is for simulated paths"),
        ({"study.policies": [{"name": "benchmark"}]}, "is taken"),
        ({"study.policies": [{"name": "x", "downgrade": "wait"}]}, "go together"),
        ({"study.policies": [{"name": "x", "rebalance": "week"}]}, "change every"),
        ({"market": {}}, "need government curves"),
        ({"portfolio.long_only": False}, "long only"),
    ],
)
def test_bad_settings_are_named(world, changes, cause):
    with pytest.raises(cf.InputError, match=cause):
        world.study(None, FACE, changes=changes)


def test_a_holding_with_no_price_is_named(world):
    with pytest.raises(cf.InputError, match=r"first date: A \(no usable price"):
        world.study(world.prices().drop(columns="A"), FACE)


@pytest.mark.slow
def test_a_monthly_study_of_the_real_history(data, cli, tmp_path):
    curves = [str(path) for path in sorted((data / "curves").glob("treasury_par_*.csv"))]
    workbook = str(data / "universes" / "usd_corporates_2026-03-05.xlsx")
    (tmp_path / "run.toml").write_text(
        f"""
        as_of = 2026-03-05
        universe = {{ file = {json.dumps(workbook)}, sheet = "Bonds_V2" }}
        model = {{ scenarios = 1000 }}
        objective = {{ risk = "volatility", risk_aversion = 0.1 }}
        limits = [{{ kind = "weight", by = "issuer", max = 0.03 }},
                  {{ kind = "turnover", max = 0.1 }}]
        [study]
        prices_sheet = "PRICE"
        bids_sheet = "BID"
        asks_sheet = "ASK"
        curves = {json.dumps(curves)}
        var = false
        """
    )
    done = cli("study", "run.toml", "--out", "out", "--verbose")
    assert done.status == 0, done.err
    for words in ("survivors rated as of the last day", "499 dates", "7,253 asks are negative"):
        assert words in done.out
    assert "(gaps)" in done.out and "look misdated" in done.out
    values = pd.read_csv(tmp_path / "out" / "values.csv")
    assert values.date.nunique() == 25 and "failed" not in set(values.status)
    # Short investment-grade bonds yielded about 5% over these two years.
    summary = pd.read_csv(tmp_path / "out" / "summary.csv", index_col="policy")
    assert 0.045 < summary.annual_return["benchmark"] < 0.07
    ledger, held = (pd.read_csv(tmp_path / "out" / f"{x}.csv") for x in ("ledger", "holdings"))
    closing = held[held.date == held.date.max()].groupby("policy").value.sum()
    rebuilt = ledger.groupby("policy").amount.sum() + closing
    np.testing.assert_allclose(rebuilt, summary.value[rebuilt.index], rtol=0, atol=0.005)
