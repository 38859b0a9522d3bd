"""Option-adjusted spreads and effective durations, against QuantLib's tree and closed forms."""

import datetime as dt
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from scipy.special import ndtr

import creditfolio as cf

TODAY = ql.Date(5, 3, 2026)
BOND = {"coupon": 0.07, "maturity": dt.date(2034, 6, 15), "price": 101.0}
STEPS = {2027: 103.5, 2028: 101.75, 2029: 100.0}


def schedule(prices):
    return "; ".join(f"{year}-06-15@{price}" for year, price in prices.items())


def quantlib(terms, prices, curve, rates, near):
    """The tree's spread, by a Newton step from `near`, and its duration on the dirty price."""
    ql.Settings.instance().evaluationDate = TODAY
    days = [TODAY + k for k in range(0, 366 * 32, 5)]
    discounts = curve.discount([(day - TODAY) / 365 for day in days]).tolist()
    handle = ql.YieldTermStructureHandle(ql.DiscountCurve(days, discounts, ql.Actual365Fixed()))
    end, start = ql.Date.from_date(terms["maturity"]), ql.Date(15, 6, 2025)
    dates = ql.MakeSchedule(start, end, ql.Period("6M"), convention=ql.Unadjusted)
    calls = ql.CallabilitySchedule()
    for day in list(dates)[:-1]:
        if live := [price for year, price in prices.items() if ql.Date(15, 6, year) <= day]:
            price = ql.BondPrice(live[-1], ql.BondPrice.Clean)
            calls.append(ql.Callability(price, ql.Callability.Call, day))
    basis = ql.Thirty360(ql.Thirty360.BondBasis)
    bond = ql.CallableFixedRateBond(
        0, 100, dates, [terms["coupon"]], basis, ql.Unadjusted, 100, start, calls
    )
    model = ql.HullWhite(handle, rates.reversion, rates.volatility)
    bond.setPricingEngine(
        ql.TreeCallableFixedRateBondEngine(model, 1000 if end.year() < 2040 else 2000)
    )
    how = (handle, ql.Actual365Fixed(), ql.Continuous, ql.NoFrequency)
    shifts = (-0.001, 0.0, 0.001)
    down, price, up = (bond.cleanPriceOAS(near + shift, *how, TODAY) for shift in shifts)
    slope = (down - up) / 0.002
    return near + (price - terms["price"]) / slope, slope / (price + bond.accruedAmount())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "prices", "rates"),
    [
        ({}, STEPS, cf.HullWhite()),
        ({"price": 85.0}, STEPS, cf.HullWhite()),
        ({"coupon": 0.1, "price": 108.5}, STEPS, cf.HullWhite(0.03, 0.01)),
        ({"maturity": dt.date(2056, 6, 15), "coupon": 0.06}, {2031: 100.0}, cf.HullWhite()),
    ],
)
def test_against_quantlibs_tree(changes, prices, rates, universe_of, sloped):
    universe = universe_of(BOND | changes | {"call_schedule": schedule(prices)})
    row = cf.value_bonds(universe, sloped, rates=rates).iloc[0]
    oas, duration = quantlib(BOND | changes, prices, sloped, rates, row["oas"])
    assert row["oas"] == pytest.approx(oas, abs=1e-4)
    assert row["effective_duration"] == pytest.approx(duration, abs=0.02)
    assert row["oas"] < row["spread"]


def test_without_a_call_the_figures_are_the_plain_ones(universe_of, sloped):
    rows = [BOND, BOND | {"call_schedule": "2027-06-20@299"}]
    rows += [BOND | {"kind": "floating", "margin": 0.03, "call_date": dt.date(2027, 6, 15)}]
    table = cf.value_bonds(universe_of(*rows), sloped)
    assert list(table["oas"]) == pytest.approx(list(table["spread"]), abs=1e-9)
    assert list(table["effective_duration"][:2]) == pytest.approx(
        [table["spread_duration"].iloc[0]] * 2
    )
    assert abs(table["effective_duration"].iloc[2]) < 0.5


@pytest.mark.parametrize("amortisation", ["bullet", "level"])
@pytest.mark.parametrize("price", [90.0, 106.0])
def test_with_still_rates_the_issuer_takes_the_best_date(amortisation, price, universe_of):
    terms = BOND | {"price": price, "amortisation": amortisation, "call_schedule": "2028-08-01@101"}
    table = cf.value_bonds(universe_of(terms), cf.Curve.flat(0.04), rates=cf.HullWhite(0.1, 0))
    assert table["oas"].iloc[0] == pytest.approx(table["spread"].iloc[0], abs=1e-7)


def test_one_call_is_a_bond_less_a_european_option(universe_of, sloped):
    """A zero that can be called only in its last period: Jamshidian's closed form."""
    terms = {"coupon": 0.0, "maturity": dt.date(2031, 3, 5), "frequency": 1}
    rates, t, end = cf.HullWhite(), 1461 / 365, 1826 / 365
    short, long = 96 * sloped.discount(t), 100 * sloped.discount(end)
    size = np.sqrt(rates.shock_variance(t)) * rates.sensitivity(end - t)
    d = np.log(long / short) / size + size / 2
    price = long - (long * ndtr(d) - short * ndtr(d - size))
    universe = universe_of(terms | {"price": price, "call_schedule": "2030-03-05@96"})
    assert cf.value_bonds(universe, sloped)["oas"].iloc[0] == pytest.approx(0, abs=2e-6)


def test_the_spread_is_smooth_as_a_call_passes_a_coupon_date(universe_of, sloped):
    calls = [BOND | {"call_date": dt.date(2028, 6, day)} for day in range(10, 21)]
    steps = np.diff(cf.value_bonds(universe_of(*calls), sloped)["oas"])
    assert (np.abs(steps) < 1e-4).all()


def test_without_a_curve_the_files_spread_is_option_adjusted(universe_of):
    terms = BOND | {"call_schedule": schedule(STEPS)}
    full = cf.value_bonds(universe_of(terms), cf.Curve.flat(0.04)).iloc[0]
    bare = cf.value_bonds(universe_of(terms | {"quoted_spread": 0.02})).iloc[0]
    assert (bare["oas"], bare["effective_duration"]) == pytest.approx(
        (0.02, full["effective_duration"])
    )


def test_a_files_own_figures_are_kept_beside_ours(universe_of, sloped):
    row = cf.value_bonds(universe_of(BOND | {"oas": 111}), sloped).iloc[0]
    assert (row["oas (file)"], row["oas"]) == (111, row["spread"])


@pytest.mark.slow
def test_a_volatility_that_no_lattice_can_carry_is_named(universe_of, sloped):
    century = universe_of(
        BOND | {"maturity": dt.date(2125, 6, 15), "call_date": dt.date(2031, 6, 15)}
    )
    with pytest.raises(cf.InputError, match="rate's volatility"):
        cf.value_bonds(century, sloped, rates=cf.HullWhite(0, 0.2))


def test_many_callables_are_quick_and_do_not_affect_each_other(universe_of, sloped):
    rng = np.random.default_rng(0)
    rows = [
        {
            "coupon": rng.uniform(0.04, 0.11),
            "maturity": dt.date(2030, 1, 1) + dt.timedelta(int(rng.integers(2500))),
            "price": rng.uniform(60, 103),
            "call_schedule": schedule(
                {year - k % 3: x for year, x in STEPS.items() if year > 2027}
            ),
        }
        for k in range(300)
    ]
    start = time.process_time()
    table = cf.value_bonds(universe_of(*rows), sloped)
    assert time.process_time() - start < 3
    assert (table["oas"] <= table["spread"] + 1e-5).all()
    alone = cf.value_bonds(universe_of(rows[0]), sloped)
    assert alone["oas"].iloc[0] == pytest.approx(table.loc["B0", "oas"], abs=1e-9)


def customary(bond):
    """High-yield terms: some years without a call, then par plus half the coupon, stepping down."""
    life = round((bond.maturity - bond.issue_date).days / 365) if pd.notna(bond.issue_date) else 0
    if not 5 <= life <= 10 or pd.notna(bond.workout):
        return None
    left = life - {5: 2, 6: 2, 7: 3, 8: 3, 9: 4, 10: 5}[life]
    premiums = np.linspace(50 * bond.coupon, 0, 4 if life == 10 else 3)
    days = (bond.maturity - pd.DateOffset(years=left - k) for k in range(4))
    return "; ".join(f"{day:%Y-%m-%d}@{100 + x}" for day, x in zip(days, premiums, strict=False))


@pytest.mark.slow
def test_durations_come_close_to_a_high_yield_funds_own(data):
    universe = cf.read_universe(data / "holdings/hyg_2023-11-16.xlsx", as_of="2023-11-16")
    curve = cf.read_curve(data / "curves/treasury_par_1990-2024.csv", as_of="2023-11-16")
    bonds = universe.table.assign(call_schedule=[*map(customary, universe.table.itertuples())])
    bonds = bonds[bonds["call_schedule"].notna() & bonds["price"].between(92, 100, "right")]
    table = cf.value_bonds(replace(universe, table=bonds), curve)
    ours = table["effective_duration"] / (1 + table["yield"] / 2)
    gaps = [(x - table["Duration"].astype(float)).abs().mean() for x in (ours, table["duration"])]
    assert gaps == pytest.approx([0.18, 0.41], abs=0.02)


@pytest.mark.slow
def test_durations_match_an_index_providers_own(data):
    universe = cf.read_universe(data / "universes/eur_index_2022-02-22.csv", as_of="2022-02-22")
    table = cf.value_bonds(universe).query("call_date < maturity and not fixed_to_float")
    theirs = table["Effective OA duration"].astype(float)
    gaps = [(table[x] - theirs).abs().mean() for x in ("effective_duration", "spread_duration")]
    assert gaps == pytest.approx([0.018, 0.086], abs=0.003)
