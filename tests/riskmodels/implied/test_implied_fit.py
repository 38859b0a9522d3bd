"""Markets with known curves, priced by the paper's formulas, must give those curves back."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from benchmarks.implied import AS_OF, CURVE, RATE, KnownMarket, universe_of

MIXED = KnownMarket(
    curves={
        "A": {"Cars": (0.004, 3e-4), "Food": (0.006, 1e-4), "Oil": (0.002, 6e-4, -2e-5)},
        "BB": {"Cars": (0.02, 0.001), "Food": (0.03, -5e-4)},
    },
    recoveries={"A": 0.537, "BB": 0.262},
    mixed=True,
)


def fitted(bonds, **settings):
    return cf.ImpliedModel(curve=CURVE, **settings).fit(universe_of(bonds))


def worst_miss(fit, market):
    rows = fit.industry_curves().itertuples()
    return max(
        abs(r.default_probability - market.defaulted(r.rating, r.industry, r.years)) for r in rows
    )


@pytest.fixture(scope="module")
def mixed():
    bonds, sales = MIXED.draw()
    return bonds, sales, fitted(bonds, sales=sales)


@pytest.fixture(scope="module")
def plain():
    return KnownMarket().draw()[0]


def test_mixed_industries_give_back_their_curves_and_recoveries(mixed):
    bonds, _, fit = mixed
    assert worst_miss(fit, MIXED) < 1e-4
    assert len(fit.industry_curves().groupby(["rating", "industry"])) == 5
    assert fit.recoveries["recovery"].to_dict() == pytest.approx(MIXED.recoveries, abs=1e-4)
    assert fit.recoveries["identified"].all()
    assert fit.diagnostics["degree"].to_dict() == {"A": 3, "BB": 2}
    fair = fit.rich_cheap["fair_price"][bonds["id"]]
    np.testing.assert_allclose(fair, bonds["price"], atol=1e-4)


@pytest.mark.parametrize("recovery", [0.0, 0.83])
def test_exact_prices_identify_an_extreme_recovery(recovery):
    market = KnownMarket(recoveries={"BBB": recovery})
    fit = fitted(market.draw(1)[0], covariance="paper")
    assert fit.recoveries.loc["BBB", "recovery"] == pytest.approx(recovery, abs=1e-4)
    assert worst_miss(fit, market) < 1e-4


@pytest.mark.slow
def test_noisy_prices_stay_within_tolerance():
    market = KnownMarket(noise=0.004)
    fits = [fitted(market.draw(seed)[0]) for seed in range(20)]
    recoveries = pd.concat(fit.recoveries for fit in fits)
    assert (recoveries["source"] == "estimated").all()
    assert recoveries["recovery"].between(0.2, 0.6).all()
    assert recoveries["standard_error"].between(0.03, 0.12).all()
    losses = np.array([fit.rating_curves([5])["expected_loss"][0] for fit in fits])
    # An error common to all prices looks like a curve, so an occasional market misses.
    assert (np.abs(losses - 0.6 * market.defaulted("BBB", "Any", 5)) < 0.006).mean() >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.004])
def test_equal_coupons_leave_recovery_unidentified_and_say_so(noise):
    bonds = KnownMarket(coupons=(2, 2), noise=noise).draw()[0]
    fit = fitted(bonds)
    assert fit.recoveries.loc["BBB", ["identified", "source"]].tolist() == [False, "assumed"]
    assert any("BBB is not identified" in note for note in fit.notes)
    low, high = (fitted(bonds, recovery=r).rating_curves([5]).iloc[0] for r in (0, {"BBB": 0.7}))
    assert high["default_probability"] > 3 * low["default_probability"]
    assert high["expected_loss"] == pytest.approx(low["expected_loss"], rel=0.1)


def test_coupons_that_follow_issuers_credit_are_not_taken_for_recovery():
    parts = []
    for issuer, level in enumerate(np.linspace(0.8, 1.2, 20)):
        curves, coupon = {"BBB": {"Any": (0.02 * level,)}}, 25 * level - 19.5
        market = KnownMarket(curves, count=5, coupons=(coupon, coupon), noise=0.0005, rho=0)
        bonds = market.draw(issuer)[0]
        parts.append(bonds.assign(id=bonds["id"] + f"-{issuer}", issuer=f"I{issuer}"))
    row = fitted(pd.concat(parts, ignore_index=True)).recoveries.iloc[0]
    assert row["low"] > 0.4
    assert "between issuers" in row["doubt"]
    assert row["recovery"] == 0.4


def test_ratings_that_move_together_are_fitted_jointly():
    curves = {"A": {"Any": (0.005, 3e-4)}, "BBB": {"Any": (0.009, 7e-4)}}
    market = KnownMarket(curves, count=120, noise=0.002, theta=1, rho=0.6, xi=1, across=0.6)
    fit = fitted(market.draw(1)[0], recovery=0.4, degree=2)
    assert fit.correlations[["rating", "other"]].to_numpy().tolist() == [["A", "BBB"]]
    assert fit.correlations["rho"][0] == pytest.approx(0.6, abs=0.25)
    assert worst_miss(fit, market) < 0.006


@pytest.mark.parametrize("degree", [2, 4, 6])
def test_a_high_grades_curve_never_falls(degree):
    market = KnownMarket({"AAA": {"Any": (1e-4,)}}, noise=0.004)
    fit = fitted(market.draw(degree)[0], degree=degree, recovery=0.4)
    curve = fit.default_curves(np.linspace(0, 30, 3000), extend=True)["AAA"]
    assert curve.iloc[0] == 0
    assert curve.diff().min() > -1e-10


def test_the_order_of_rows_does_not_matter():
    bonds = KnownMarket(noise=0.004).draw(5)[0]
    first, second = fitted(bonds), fitted(bonds[::-1].reset_index(drop=True))
    pd.testing.assert_frame_equal(first.industry_curves(), second.industry_curves(), atol=1e-6)


def test_nothing_is_extrapolated_unasked(mixed):
    fit = mixed[2]
    assert fit.industry_curves([5, 12])["years"].max() == 5
    with pytest.raises(cf.InputError, match=r"A at 10\.0 years.*extend=True"):
        fit.default_curves([5, 12])
    with pytest.raises(cf.InputError, match="extend=True"):
        fit.cds_premiums("K0000", [12])
    assert fit.cds_premiums("K0000", [5, 12], extend=True)["extended"].tolist() == [False, True]


def test_thin_cells_are_pooled_or_refused_by_name(plain):
    bonds = plain.assign(sector=["Cars"] * 70 + ["Food"] * 5 + ["Oil"] * 5)
    bonds.loc[:1, "rating"] = "B"
    fit = fitted(bonds)
    assert set(fit.industry_curves()["pool"]) == {"", "Food + Oil"}
    assert any("BBB, Food, Oil share one curve" in note for note in fit.notes)
    assert fit.excluded["reason"].tolist() == ["too few B bonds for a curve"] * 2
    with pytest.raises(cf.InputError, match=r"BBB has under 8 bonds in: Food \(5\), Oil \(5\)"):
        fitted(bonds, thin="refuse")


def test_industries_always_mixed_alike_share_a_curve(plain):
    sales = pd.DataFrame({"Cars": 30, "Food": 70}, plain["issuer"])
    assert set(fitted(plain, sales=sales).industry_curves()["pool"]) == {"Cars + Food"}
    with pytest.raises(cf.InputError, match="cannot tell apart: Cars, Food"):
        fitted(plain, sales=sales, thin="refuse")


def test_a_marked_down_bond_is_cheapest_and_a_distressed_one_is_left_out(plain):
    bonds = plain.copy()
    cheap, distressed = bonds["maturity"].sort_values().index[[40, 41]]
    bonds.loc[[cheap, distressed], "price"] -= [1, 50]
    fit = fitted(bonds, recovery=0.4)
    assert fit.excluded["id"].tolist() == [bonds["id"][distressed]]
    top = fit.rich_cheap.iloc[0]
    assert (top.name, top["verdict"]) == (bonds["id"][cheap], "cheap")
    assert top["fair_price"] - top["price"] == pytest.approx(1, abs=0.1)
    assert top["spread"] > top["fair_spread"]
    assert top["credit_discount"] == pytest.approx(top["fair_price"] - top["riskless_price"])


def test_a_portfolios_losses_and_durations_follow_the_definitions(mixed):
    bonds, sales, fit = mixed
    face, rows = pd.Series({"K0003": 2e6, "K0100": 5e5}), []
    for bond in bonds[bonds["id"].isin(face.index)].itertuples():
        dates = [bond.maturity - pd.DateOffset(months=6 * k) for k in range(25)][::-1]
        times = [(date - AS_OF).days / 365 for date in dates if date > AS_OF]
        for industry in MIXED.curves[bond.rating]:
            for before, time in zip([0, *times], times, strict=False):
                was, now = (MIXED.defaulted(bond.rating, industry, t) for t in (before, time))
                due = bond.coupon / 2 + 100 * (time == times[-1])
                lost = due * now - 100 * MIXED.recoveries[bond.rating] * (now - was)
                scale = face[bond.id] / 100 * sales.loc[bond.id, industry] * np.exp(-RATE * time)
                rows.append((bond.rating, industry, time, scale * due, scale * lost))
    truth = pd.DataFrame(rows, columns=["rating", "industry", "years", "promised", "expected_loss"])
    truth["expected"] = truth["promised"] - truth["expected_loss"]
    found = fit.expected_losses(face).sort_values(
        ["rating", "industry", "years"], ignore_index=True
    )
    pd.testing.assert_frame_equal(found[truth.columns], truth, atol=1.0, check_dtype=False)
    durations = {c: np.average(truth["years"], weights=truth[c]) for c in truth.columns[3:]}
    assert fit.durations(face).to_dict() == pytest.approx(durations, rel=1e-4)
    with pytest.raises(cf.InputError, match="holdings X1"):
        fit.durations({"X1": 1.0})


def test_an_amortising_bond_recovers_only_on_what_it_still_owes(plain):
    terms = {"id": "L", "issuer": "L", "coupon": 4.0, "maturity": AS_OF + pd.DateOffset(years=1)}
    times = np.array([184, 365]) / 365
    p = KnownMarket().defaulted("BBB", "Any", times)
    flows = np.array([52, 51]) * (1 - p) + 0.4 * np.array([100, 50]) * np.diff(p, prepend=0)
    price = flows @ np.exp(-RATE * times)
    loan = plain[:1].assign(**terms, price=price, amortisation="level")
    fit = fitted(pd.concat([plain, loan], ignore_index=True))
    assert fit.rich_cheap.loc["L", "fair_price"] == pytest.approx(price, abs=1e-5)


def test_an_issuers_premium_mixes_its_industries(mixed):
    _, sales, fit = mixed
    days = np.arange(3 * 365 + 1) / 365

    def p(times):
        return sum(
            sales.loc["K0100", j] * MIXED.defaulted("BB", j, times) for j in MIXED.curves["BB"]
        )

    dates = np.arange(1, 7) / 2
    per_payment = (1 - 0.262) * np.diff(p(days)) @ np.exp(-RATE * days[1:])
    per_payment /= (1 - p(dates)) @ np.exp(-RATE * dates)
    found = fit.cds_premiums("K0100", [3], protection_delay=0, recovery_delay=0)
    assert found.loc[3, "premium"] == pytest.approx(2 * per_payment, rel=1e-4)


def test_riskless_bonds_are_held_but_not_fitted(plain):
    bonds = plain.copy()
    bonds.loc[0, ["issuer", "price"]] = "State", bonds["price"][0] + 1
    fit = fitted(bonds, riskless="State")
    assert worst_miss(fit, KnownMarket()) < 1e-4
    assert "K0000" not in fit.rich_cheap.index
    assert not fit.expected_losses({"K0000": 100.0})["expected_loss"].any()


@pytest.mark.parametrize("count", [3, 5, 7, 10])
def test_a_handful_of_bonds_gives_a_curve_but_no_recovery(count):
    fit = fitted(replace(KnownMarket(noise=0.002), count=count).draw(count)[0])
    assert not fit.recoveries["identified"].any()
    assert fit.industry_curves()["standard_error"].gt(0).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"recovery": 40}, "recovery must be"),
        ({"recovery": {"Baa": 0.4}}, "rating in recovery"),
        ({"degree": 7}, "degree must be"),
        ({"thin": "drop"}, "value of thin"),
        ({"industry": "sektor"}, "Did you mean 'sector'"),
        ({"riskless": ["Nobody"]}, "riskless issuer"),
        ({"by_attributes": True}, "government bond prices"),
        ({"sales": pd.DataFrame({"Cars": [1]}, ["Nobody"])}, "name Nobody"),
        ({"sales": pd.DataFrame({"Cars": [-1]}, ["K0001"])}, "none negative.*K0001"),
    ],
)
def test_bad_settings_are_named(plain, settings, cause):
    with pytest.raises(cf.InputError, match=cause):
        fitted(plain, **settings)
