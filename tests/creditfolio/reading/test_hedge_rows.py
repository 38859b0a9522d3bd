"""Rows of hedges, in the bond file or in one of their own."""

import io

import pandas as pd
import pytest

import creditfolio as cf

BONDS = """id,ticker,issuer name,kind,coupon,maturity,price,spread,rating,members,rating_mix
B1,ALD,Alder Mills Inc,fixed,5.25,2031-03-15,101.5,110,BBB,,
B2,BIR,Birch Freight plc,,6.0,2030-06-15,99.0,240,BB,,
"""


def read(rows, **options):
    table = pd.read_csv(io.StringIO(BONDS + rows))
    return cf.read_universe(table, as_of="2026-03-05", **options)


def test_issuers_lists_and_coupons_are_spelled_as_ours():
    table = read(
        "C1,,ALDER MILLS,CDS,100,2031-06-20,,9,,,\n"
        "I1,,,cds_index,5,2031-06-20,,300,,ald; Birch Freight,\n"
        'I2,,,CDS index,,2031-06-20,,60,,,"A2 40%, BBB: 60"\n'
        "S1,,,swap,,2036-03-05,,,,,\n"
    ).table
    assert table.kind.tolist()[2:] == ["cds", "cds_index", "cds_index", "swap"]
    assert table.loc["C1", ["issuer", "coupon", "quoted_spread"]].tolist() == ["ALD", 0.01, 0.0009]
    assert (table.members["I1"], table.rating_mix["I2"]) == ("ALD@1; BIR@1", "A@40; BBB@60")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("X,ALD,,cds,,2031-06-20,,,,,", "no spread"),
        ("X,,,cds,,2031-06-20,,100,,,", "names no issuer"),
        ("X,ALD,,cds,,2025-06-20,,100,,,", "ends by tomorrow"),
        ("X,,,swap,4,,,,,,", "no maturity"),
    ],
)
def test_an_unusable_hedge_is_named(row, reason):
    universe = read(row)
    assert len(universe) == 2 and reason in universe.excluded.set_index("id").reason["X"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (",ALD,,cds,,2031-06-20,,100,,,", "needs an id"),
        ("B1,ALD,,cds,,2031-06-20,,100,,,", "B1"),
        ("X,,,cds_index,,2031-06-20,,100,,,BBB; A", "positive share"),
        ("X,,,cds_index,,2031-06-20,,100,,,D 100", "no rating of a living issuer"),
    ],
)
def test_a_faulty_hedge_is_an_error(row, words):
    with pytest.raises(cf.InputError, match=words):
        read(row)


def test_a_file_of_hedges_holds_nothing_else():
    with pytest.raises(cf.InputError, match="needs a kind"):
        read("", hedges=pd.DataFrame({"id": ["X"], "maturity": "2031-06-20", "kind": "cap"}))


def test_protection_on_an_unknown_issuer_is_warned_of():
    forecast = cf.MigrationModel().forecast(read("X,CED,,cds,,2031-06-20,,100,,,"), 0)
    assert "unmatched_protection" in {n.code for n in forecast.notes if n.severity == "warning"}


def test_holdings_give_a_hedge_by_its_notional():
    universe = read("X,ALD,,cds,,2031-06-20,,100,,,")
    held = pd.DataFrame({"id": ["B1", "X"], "face": [1e6, -1e6], "market value": [1.02e6, 300]})
    assert cf.read_holdings(held, universe).face.to_dict() == {"B1": 1e6, "X": -1e6}
    with pytest.raises(cf.InputError, match="notional"):
        cf.read_holdings(held.drop(columns="face"), universe)


@pytest.mark.slow
@pytest.mark.parametrize("barred", ["B1", "S1"])
def test_barring_one_instrument_leaves_the_hedges_and_bonds_buyable(market, barred):
    bonds = pd.read_csv(io.StringIO(BONDS))
    hedges = pd.DataFrame({"id": ["S1", "S2"], "kind": "swap", "maturity": "2036-03-05"})
    (bonds if barred == "B1" else hedges)["buyable"] = ["no", "yes"]
    universe = cf.read_universe(bonds, as_of="2026-03-05", hedges=hedges)
    table = cf.MigrationModel(curve=market.curve).forecast(universe, 0).attributes
    assert table.index[~table.buyable].tolist() == [barred]


def test_a_bond_that_the_reader_doubts_bars_no_hedge(market):
    doubted = read("").barring(pd.Index(["B1"]), "Doubted.")
    swap = read("S1,,,swap,,2036-03-05,,,,,\n").table.tail(1)
    table = cf.MigrationModel(curve=market.curve).forecast(doubted.with_hedges(swap), 0).attributes
    assert table.buyable.tolist() == [False, True, True]
