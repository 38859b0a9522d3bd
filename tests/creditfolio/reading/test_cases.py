"""Small invented files, each in the shape of a real one that was misread or refused."""

from pathlib import Path

import pandas as pd
import pytest

import creditfolio as cf

CASES = Path(__file__).parent / "cases"
DAY = "2026-03-05"


def case(name, **options):
    return cf.read_universe(CASES / f"{name}.csv", as_of=DAY, **options)


def valued(name, **options):
    return cf.value_bonds(case(name, **options))


def codes(universe):
    return {note.code for note in universe.notes}


def test_market_values_in_the_funds_currency_stop():
    with pytest.raises(cf.InputError, match=r"EUR, GBP, CAD, JPY, AUD.*in the fund's currency"):
        case("fund_base_currency_value")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fx_rate_no_yield", "fx_rate_column"])
def test_an_exchange_rate_converts_market_values(name):
    assert valued(name, currency="GBP")["price"].tolist() == pytest.approx([100] * 5)
    assert valued(name, currency="USD")["price"].tolist() == pytest.approx([100])


def test_a_funds_own_currency_without_a_rate_stops():
    file = pd.read_csv(CASES / "fx_rate_no_yield.csv").drop(columns="FX Rate")
    with pytest.raises(cf.InputError, match="is in USD, and the bonds in GBP"):
        cf.read_universe(file, as_of=DAY, currency="GBP")


@pytest.mark.parametrize("heading", ["Mid Yield to Convention", "YLD_YTM_MID_20260305"])
def test_a_terminals_yields_give_prices(heading, tmp_path):
    text = (CASES / "terminal_yield_heading.csv").read_text()
    (tmp_path / "bonds.csv").write_text(text.replace("Mid Yield to Convention", heading))
    market = {"curve": str(CASES / "flat_curve.csv")}
    run = cf.Run({"as_of": DAY, "universe": {"file": "bonds.csv"}, "market": market}, tmp_path)
    table = cf.value_bonds(run.universe, run.curve)
    assert table["price"].tolist() == pytest.approx([100] * 4)
    assert table["kind"].tolist() == ["fixed"] * 3 + ["floating"]
    assert "price_modelled" not in table


def test_descriptions_give_issuers_ranks_and_coupon_types():
    table = case("description_names").table
    assert table["issuer"].tolist() == ["ALDER MILLS INC"] * 4 + ["BIRCH FREIGHT LLC"] * 3
    ranked = table["seniority"][table["seniority"] != "senior unsecured"].to_dict()
    assert ranked == {"X2": "senior secured", "X3": "subordinated", "X4": "senior secured"}
    assert table.index[table["fixed_to_float"]].tolist() == ["X3"]


def test_face_is_par_times_the_pool_factor():
    universe = case("pool_factor")
    assert universe.table["price"].tolist() == pytest.approx([98, 99, 98.5])
    assert "unscheduled_repayments" in codes(universe)
    book = cf.read_holdings(CASES / "pool_factor.csv", universe)
    assert book.face.tolist() == universe.table["face"].tolist() == [620_000, 1e6, 1e6]
    for heading, face in (("Par", 62), ("Current Face", 100), ("face", 100)):
        held = cf.read_holdings(pd.DataFrame({"id": ["F1"], heading: [100]}), universe)
        assert held.face["F1"] == pytest.approx(face)


def test_negative_accrued_is_ex_dividend():
    table = valued("exdividend_dirty")
    assert table["price"].tolist() == pytest.approx([104, 99])
    assert table["accrued"].tolist() == pytest.approx([-0.033149, 0.967033], abs=1e-6)
    assert table.loc["G1", "yield"] == pytest.approx(0.0456, abs=5e-5)


def test_sinking_funds_and_redemption_above_par():
    table = valued("sinkable_and_redemption")
    assert table["yield"].tolist() == pytest.approx([0.0854, 0.0843], abs=5e-5)
    assert table.loc["S1", "duration"] == pytest.approx(4.04, abs=0.005)
    assert table["average_life"].tolist() == pytest.approx([5.25, 2], abs=0.01)
    assert table["workout_price"].tolist() == [100, 104]


def test_defaulted_bonds_trade_flat_and_are_not_bought():
    table = valued("trading_flat")
    assert table["accrued"].tolist() == pytest.approx(table["Accrued Interest"].tolist(), abs=1e-6)
    assert table.index[~table["buyable"]].tolist() == ["D2", "D4"]
    untyped = pd.read_csv(CASES / "trading_flat.csv").drop(columns="Cpn Type")
    assert cf.read_universe(untyped, as_of=DAY).table["flat"].tolist() == [1, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("name", "kept", "left_out", "reason"),
    [
        ("linker_in_name", 1, ["Norland Water plc Index-Linked 2040"], "inflation-linked"),
        ("bonds_and_swaps", 2, ["Alder Mills", "Birch Freight", "C9"], "not a bond or loan"),
        ("step_coupon_text", 3, ["S2"], "'STEP' in column 'Coupon'"),
    ],
)
def test_rows_are_excluded_by_name(name, kept, left_out, reason):
    universe = case(name)
    assert (len(universe), universe.excluded["id"].tolist()) == (kept, left_out)
    assert universe.excluded["reason"].str.contains(reason).all()


@pytest.mark.parametrize(
    ("name", "faces"), [("short_side", [500_000, -200_000]), ("summary_and_lots", [500_000])]
)
def test_sides_and_summaries(name, faces):
    book = cf.read_holdings(CASES / f"{name}.csv", case("short_side_universe"))
    assert book.face.tolist() == faces


def test_strips_and_bills_need_no_coupon():
    yields = valued("zero_blank_coupon")["yield"].tolist()
    assert yields[:3] == pytest.approx([0.05174, 0.05174, 0.04061], abs=5e-6)


def test_durations_of_weeks_show_floaters():
    universe = case("floaters_by_duration")
    assert set(universe.table["kind"]) == {"floating"}
    assert "floaters_by_duration" in codes(universe)


@pytest.mark.parametrize("name", ["nport_headings", "shares_held"])
def test_prices_from_other_headings_for_value_and_face(name):
    assert valued(name)["price"].tolist() == pytest.approx([97, 101.5])
