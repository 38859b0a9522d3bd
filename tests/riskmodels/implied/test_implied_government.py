"""The government model, on known discount functions and on Treasuries."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from benchmarks.implied import AS_OF, quoted_bonds, universe_of
from creditfolio.reading.bonds.government_bonds import curve_from_bonds


def smooth(s, coupon=0, maturity=0):
    return 1 - 0.04 * s + 9e-4 * s**2 - 1e-5 * s**3


def by_coupon(s, coupon, maturity):
    return smooth(s) + (0.02 * coupon - 1e-4 * maturity) * s


def bonds_on(discount, count=60, defaulted=lambda s: 0 * s):
    random, rows = np.random.default_rng(count), []
    for k in range(count):
        halves, coupon = 1 + k * 24 // count, random.uniform(0, 6)
        dates = [AS_OF + pd.DateOffset(months=6 * n) for n in range(1, halves + 1)]
        times = np.array([(date - AS_OF).days / 365 for date in dates])
        due = (coupon / 2 + 100 * (times == times[-1])) * (1 - defaulted(times))
        price = due @ discount(times, coupon / 100, times[-1])
        rows.append((f"G{k}", coupon, dates[-1], price))
    return pd.DataFrame(rows, columns=["id", "coupon", "maturity", "price"])


def test_a_file_of_prices_or_yields_is_a_curve():
    bonds, times = bonds_on(smooth), np.arange(1, 13)
    curve = cf.read_curve(bonds, as_of=AS_OF.date())
    np.testing.assert_allclose(curve.discount(times), smooth(times), atol=1e-8)
    assert curve.fit.plain.degree == 3
    assert any("residual deviation 0.000" in note for note in curve.notes)
    yields = 100 * cf.value_bonds(universe_of(bonds))["yield"].to_numpy()
    quoted = bonds.drop(columns="price").assign(**{"yield": yields})
    again = cf.read_curve(quoted, as_of=AS_OF.date())
    np.testing.assert_allclose(again.discount(times), smooth(times), atol=1e-8)


def test_corporates_can_be_discounted_by_their_attributes():
    curve = curve_from_bonds(universe_of(bonds_on(by_coupon)))
    assert curve.fit.by_attributes.held_out_deviation < 1e-6 < 0.05 < curve.fit.plain.deviation
    bonds = bonds_on(by_coupon, defaulted=lambda s: 0.01 * s).assign(rating="A")
    model = cf.ImpliedModel(curve=curve, recovery=0, by_attributes=True)
    found = model.fit(universe_of(bonds)).default_curves([1, 5, 10])["A"]
    np.testing.assert_allclose(found, [0.01, 0.05, 0.1], atol=1e-6)


@pytest.mark.slow
def test_too_few_or_scattered_bonds_are_refused():
    with pytest.raises(cf.InputError, match="2 usable government bonds"):
        curve_from_bonds(universe_of(bonds_on(smooth, 2)))
    bonds = bonds_on(smooth)
    scattered = universe_of(bonds.assign(price=bonds["price"] * np.resize([1, 0.95], 60)))
    for universe in (scattered, cf.synthetic_market(90).universe):
        with pytest.raises(cf.InputError, match="not look like one government's"):
            curve_from_bonds(universe)


@pytest.mark.slow
def test_treasuries_fit_within_the_papers_deviation_on_unseen_bonds(data):
    universe = quoted_bonds(data)
    curve = curve_from_bonds(universe)
    assert len(curve.fit.plain.errors) == 339
    assert curve.fit.plain.deviation < curve.fit.plain.held_out_deviation < 0.3
    assert curve.fit.by_attributes.held_out_deviation < 0.3
    treasuries = curve.fit.bonds.universe
    unseen = treasuries.table.sort_values("maturity")[2::4]
    rest = curve_from_bonds(replace(treasuries, table=treasuries.table.drop(unseen.index)))
    valued = cf.value_bonds(replace(treasuries, table=unseen), rest)
    errors = valued["spread"] * valued["spread_duration"] * valued["price"]
    assert np.sqrt((errors**2).mean()) < 0.3
    official = cf.read_curve(data / "curves" / "treasury_par_1990-2024.csv", as_of="2024-05-03")
    years = [1, 2, 3, 5, 7, 10, 20, 29]
    np.testing.assert_allclose(curve.zero_rate(years), official.zero_rate(years), atol=7e-4)
