"""Default and liquidity told apart by CDS quotes, and standard errors that cover the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from benchmarks.implied import CURVE, RATE, KnownMarket, universe_of
from riskmodels.implied.covariance import ErrorShape
from riskmodels.implied.payments import Payments
from riskmodels.instruments.valuation import value_universe

MARKET = KnownMarket({"A": {"Any": (0.004, 3e-4)}, "BBB": {"Any": (0.009, 7e-4)}}, count=30)
YEARS = [1.0, 3.0, 5.0]
AT_ONCE = {"protection_delay": 0, "recovery_delay": 0}


def default_part(years):
    """Of BBB's hazard, a quarter is default in the first year and three quarters after it."""
    first, whole = (
        -np.log1p(-MARKET.defaulted("BBB", "Any", t)) for t in (np.minimum(years, 1), years)
    )
    return -np.expm1(-0.25 * first - 0.75 * (whole - first))


def par_spread(years):
    """The textbook swap: quarterly, actual/360, paid at default with half a period accrued."""
    ends = np.arange(1, 4 * years + 1) / 4
    fresh = np.diff(default_part(ends), prepend=0) * np.exp(-RATE * (ends - 1 / 8))
    annuity = (1 - default_part(ends)) @ np.exp(-RATE * ends) / 4 + fresh.sum() / 8
    return 0.6 * fresh.sum() / annuity * 360 / 365


QUOTES = pd.DataFrame({"issuer": "BBB 0", "years": YEARS, "quote": map(par_spread, YEARS)})


@pytest.fixture(scope="module")
def universe():
    bonds = MARKET.draw()[0]
    return universe_of(bonds.assign(issuer=bonds["rating"] + " " + (bonds.index % 3).astype(str)))


def fitted(universe, **settings):
    return cf.ImpliedModel(curve=CURVE, recovery=0.4, **AT_ONCE, **settings).fit(universe)


def test_quotes_give_back_the_default_part_and_leave_prices_alone(universe):
    plain, fit, years = fitted(universe), fitted(universe, cds=QUOTES), np.arange(1, 11) / 2
    curves = fit.default_curves(years)
    assert curves["BBB"].to_numpy() == pytest.approx(default_part(years), abs=1e-4)
    assert curves["A"].equals(plain.default_curves(years)["A"])
    assert fit.default_curves(years, with_liquidity=True).equals(plain.default_curves(years))
    swaps = fit.cds_premiums("BBB 1", [1, 2, 4], **AT_ONCE)
    assert swaps["par_spread"].tolist() == pytest.approx(
        [par_spread(t) for t in (1, 2, 4)], abs=1e-5
    )
    assert swaps["bond_spread"].equals(
        plain.cds_premiums("BBB 1", [1, 2, 4], **AT_ONCE)["par_spread"]
    )
    fair = fit.rich_cheap["fair_price"]
    assert fair.to_numpy() == pytest.approx(plain.rich_cheap["fair_price"][fair.index].to_numpy())
    face = pd.Series(100.0, fair.index)
    split, whole = (each.expected_losses(face).sum(numeric_only=True) for each in (fit, plain))
    assert split["expected"] - split["liquidity"] == pytest.approx(whole["expected"])
    assert split["liquidity"] == pytest.approx(-fit.rich_cheap["liquidity_discount"].sum())
    assert split["liquidity"] > 0 == whole["liquidity"]
    assert {"liquidity_part", "no_liquidity_part"} <= {note.code for note in fit.notes}


def test_a_given_share_comes_before_the_quotes(universe):
    fit = fitted(universe, cds=QUOTES, liquidity={"BBB": 0.3})
    alive = 1 - MARKET.defaulted("BBB", "Any", 5.0)
    row = fit.industry_curves([5]).iloc[-1]
    assert row["default_probability"] == pytest.approx(1 - alive**0.7, abs=1e-5)
    assert row["liquidity_spread"] == pytest.approx(-0.6 * 0.3 * np.log(alive) / 5, abs=1e-6)


def test_an_issuer_that_is_wide_in_both_markets_is_not_illiquid():
    wide = KnownMarket({"BBB": {"Any": (0.018, 0.0014)}}, count=6).draw(1)[0]
    bonds = pd.concat(
        [KnownMarket(count=60).draw()[0], wide.assign(id="W" + wide["id"], issuer="W")]
    )
    alone = fitted(universe_of(wide.assign(issuer="W"))).cds_premiums(
        "W", [5], extend=True, **AT_ONCE
    )
    quotes = alone.reset_index().assign(issuer="W", quote=lambda rows: rows["par_spread"])
    fit = fitted(universe_of(bonds), cds=quotes)
    assert abs(fit.rating_curves([5])["liquidity_spread"].item()) < 8e-4


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"cds": QUOTES.assign(quote=27)}, "0.01 is 100 bp"),
        ({"cds": QUOTES.assign(years=5)}, "twice for BBB 0"),
        ({"cds": QUOTES.drop(columns="years")}, "columns issuer, years and quote"),
        ({"liquidity": 30}, "liquidity must be"),
        ({"liquidity": {"BBC": 0.3}}, "rating in liquidity"),
    ],
)
def test_bad_quotes_and_shares_are_named(universe, settings, cause):
    with pytest.raises(cf.InputError, match=cause):
        fitted(universe, **settings)


@pytest.mark.slow
def test_loans_at_a_models_price_are_never_fitted(universe):
    terms = {"id": list("abcd"), "rating": "BBB", "coupon": 6.0, "maturity": "2031-03-05"}
    tape, model = (
        universe_of(pd.DataFrame(terms).assign(instrument="loan")),
        cf.LoanModel(curve=CURVE),
    )
    fit = fitted(model.priced(tape, bonds=universe))
    assert fit.excluded["id"].tolist() == list("abcd")
    assert fit.default_curves(YEARS).equals(fitted(universe).default_curves(YEARS))
    with pytest.raises(cf.InputError, match="no market prices"):
        fitted(model.priced(tape))


@pytest.mark.slow
def test_standard_errors_allow_for_errors_that_look_like_a_curve():
    # benchmarks/implied.py measures the coverage; this is a quick check of the scores' size.
    market, random, years = KnownMarket(), np.random.default_rng(0), np.array([1, 3, 5, 8])
    exact, scores = universe_of(market.draw()[0]), []
    payments = Payments.of(value_universe(exact, CURVE).flows)
    root = 0.004 * np.linalg.cholesky(ErrorShape(0.3, 0.7, 0.3).within(payments))
    for _ in range(20):
        prices = exact.table["price"] + root @ random.standard_normal(len(exact))
        rows = fitted(replace(exact, table=exact.table.assign(price=prices))).rating_curves(years)
        misses = rows["default_probability"] - market.defaulted("BBB", "Any", years)
        scores.append(misses / rows["standard_error"])
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4
