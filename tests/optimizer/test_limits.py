"""Every limit under every objective, against the same limit written out by hand."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from tests.optimizer.textbook import Case, optimum

CASE = Case(24, 250, seed=4)
TABLE, HELD, BENCH = CASE.table, CASE.held.to_numpy(), CASE.benchmark.to_numpy()
FORECAST, IDS = CASE.forecast(), list(CASE.ids)
DURATION = TABLE["duration"].to_numpy()
SECTORS = np.array([TABLE["sector"] == name for name in sorted(set(TABLE["sector"]))], float)
JUNK = TABLE["rating"].isin(["BB", "B"]).to_numpy(float)
KEY_RATES = TABLE[["key_rate_2y", "key_rate_10y"]].to_numpy().T
HELD_CVAR = CASE.measured_cvar(HELD)

LIMITS = {
    "each": (cf.Weight(min=0.01, max=0.08), lambda w: [w >= 0.01, w <= 0.08]),
    "issuer": (cf.Weight(by="issuer", max=0.11), lambda w: [w[::2] + w[1::2] <= 0.11]),
    "selection": (
        cf.Weight(where="rating below BBB-", min=0.3, max=0.35),
        lambda w: [JUNK @ w >= 0.3, JUNK @ w <= 0.35],
    ),
    "per group": (
        cf.Weight(by="sector", max={"Energy": 0.1}, min={"Financials": 0.6}),
        lambda w: [SECTORS[0] @ w <= 0.1, SECTORS[1] @ w >= 0.6],
    ),
    "neutral": (
        cf.Weight(by="sector", min=0, max=0, relative=True),
        lambda w: [SECTORS @ (w - BENCH) == 0],
    ),
    "average": (
        cf.Average("duration", min=6, max=6.2),
        lambda w: [DURATION @ w >= 6, DURATION @ w <= 6.2],
    ),
    "average per group": (
        cf.Average("duration", by="sector", min=0.5, relative=True),
        lambda w: [(s * (DURATION - 0.5 - DURATION[s > 0].mean())) @ w >= 0 for s in SECTORS],
    ),
    "contribution": (
        cf.Contribution("duration", by="sector", min=1.5, max=2),
        lambda w: [(SECTORS * DURATION) @ w >= 1.5, (SECTORS * DURATION) @ w <= 2],
    ),
    "key rates": (
        cf.KeyRates(min=-0.02, max=0.02, relative=True),
        lambda w: [cp.abs(KEY_RATES @ (w - BENCH)) <= 0.02],
    ),
    "expected loss": (
        cf.ExpectedLoss(max=0.0012),
        lambda w: [TABLE["expected_loss"].to_numpy() @ w <= 0.0012],
    ),
    "return": (cf.Return(min=0.004, relative=True), lambda w: [CASE.mean @ (w - BENCH) >= 0.004]),
    "volatility": (cf.Risk(cf.Volatility(), max=0.016), lambda w: [CASE.volatility(w) <= 0.016]),
    "tracking error": (
        cf.Risk(cf.TrackingError(), max=0.006),
        lambda w: [CASE.volatility(w - BENCH) <= 0.006],
    ),
    "two cvars": (
        [cf.Risk(cf.CVaR(0.8), max=0.015), cf.Risk(cf.CVaR(0.99), max=0.04)],
        lambda w: [CASE.cvar(w, 0.8) <= 0.015, CASE.cvar(w, 0.99) <= 0.04],
    ),
    "active cvar": (
        cf.Risk(cf.CVaR(0.95, active=True), max=0.01),
        lambda w: [CASE.cvar(w - BENCH) <= 0.01],
    ),
    "turnover": (cf.Turnover(max=0.1), lambda w: [cp.norm1(w - HELD) <= 0.2]),
    "trade size": (cf.TradeSize(max=0.02), lambda w: [cp.abs(w - HELD) <= 0.02]),
    "lists": (
        [cf.Hold(IDS[:4]), cf.SellOnly("sector is Energy"), cf.MustSell(IDS[4:6])],
        lambda w: [w[:4] == HELD[:4], w[::3] <= HELD[::3], w[4:6] == 0],
    ),
}
RISKS = {
    "cvar": (cf.CVaR(0.95), CASE.cvar),
    "volatility": (cf.Volatility(), CASE.volatility),
    "tracking": (cf.TrackingError(), lambda w: CASE.volatility(w - BENCH)),
}
OBJECTIVES = [
    *((name, "min_risk") for name in RISKS),
    ("cvar", "max_return"),
    *((name, kind) for name in ("cvar", "volatility") for kind in ("max_utility", "max_ratio")),
]


def solve(limits, risk="cvar", objective="min_risk", **options):
    aversion = 0.2 if objective == "max_utility" else None
    options |= {"holdings": CASE.held, "benchmark": CASE.benchmark, "risk_aversion": aversion}
    return cf.optimize(FORECAST, RISKS[risk][0], limits, objective=objective, **options)


def score(best):
    """The objective; higher is better."""
    return {
        "min_risk": -best.risk,
        "max_return": best.expected_return,
        "max_utility": best.expected_return - 0.2 * best.risk,
        "max_ratio": best.expected_return / (best.risk or np.nan),
    }[best.objective]


@pytest.mark.parametrize(("risk", "objective"), OBJECTIVES)
@pytest.mark.parametrize("name", LIMITS)
def test_every_limit_under_every_objective(name, risk, objective):
    limits, by_hand = LIMITS[name]
    best, w = solve(limits, risk, objective), cp.Variable(24, nonneg=True)
    on_risk, on_return, expected = {
        "min_risk": (1, 0, -score(best)),
        "max_return": (0, 1, -score(best)),
        "max_utility": (0.2, 1, -score(best)),
        # Nothing beats a ratio if return less that ratio of risk is at most zero.
        "max_ratio": (score(best), 1, 0),
    }[objective]
    goal = on_risk * RISKS[risk][1](w) - on_return * CASE.mean @ w
    assert optimum(goal, [cp.sum(w) == 1, *by_hand(w)]) == pytest.approx(expected, abs=2e-8)
    w.value = best.weights.to_numpy()
    if "cvar" not in name:
        assert max(np.max(constraint.violation()) for constraint in by_hand(w)) < 1e-7
    for limit in (limits if isinstance(limits, list) else [limits]) if "cvar" in name else []:
        weights = w.value - BENCH * limit.measure.active
        assert CASE.measured_cvar(weights, limit.measure.level) < limit.max + 1e-8


@pytest.mark.partly_slow
@pytest.mark.parametrize(("risk", "objective"), OBJECTIVES)
def test_shadow_prices_match_finite_differences(risk, objective):
    def mandate(room):
        return [
            cf.Turnover(max=0.4 + room[0]),
            cf.Weight(max=0.09 + room[1]),
            cf.Average("duration", min=5.6 - room[2]),
            cf.Weight(where="sector is Energy", max=0.22 + room[3]),
            cf.Risk(cf.CVaR(0.9), max=0.05 + room[4]),
            cf.Average("duration", where="sector is Financials", max=4.5 + room[5], name="banks"),
        ]

    best = solve(mandate(np.zeros(6)), risk, objective)
    prices = best.limits.groupby("name", sort=False)["shadow_price"].sum()
    assert (prices > 0).sum() >= 2
    for price, step in zip(prices, np.diag([1, 1, 10, 1, 0.1, 10]) * 1e-5, strict=True):
        slope = (score(solve(mandate(step), risk, objective)) - score(best)) / step.sum()
        assert price == pytest.approx(slope, rel=0.01, abs=1e-5)


def test_the_limits_table_and_its_sentences():
    best = solve([cf.Turnover(max=0.1), cf.Weight(by="sector", max=0.9, name="sectors")])
    assert list(best.limits)[:7] == "name group value min max binding shadow_price".split()  # noqa: SIM905
    assert list(best.limits["binding"]) == [True, False, False, False]
    np.testing.assert_allclose(best.limits["value"][1:], SECTORS @ best.weights)
    np.testing.assert_allclose(best.limits["before"], [0, *SECTORS @ HELD])
    price = 100 * best.limits["shadow_price"][0]
    action = "Raising the turnover cap from 10% to 11%"
    assert best.explanations == (f"{action} would cut CVaR 95% by about {price:.2g} bp.",)


@pytest.mark.parametrize("risk", ["cvar", "volatility"])
def test_soft_limits_are_charged_their_penalty(risk):
    limits = [
        cf.Average("duration", min=8, penalty=0.002),
        cf.Risk(cf.CVaR(0.9), max=0.001, penalty=0.3),
    ]
    best, w = solve(limits, risk), cp.Variable(24, nonneg=True)
    charges = 0.002 * cp.pos(8 - DURATION @ w) + 0.3 * cp.pos(CASE.cvar(w, 0.9) - 0.001)
    expected = optimum(RISKS[risk][1](w) + charges, [cp.sum(w) == 1])
    assert best.risk + best.limits["breach"] @ [0.002, 0.3] == pytest.approx(expected, rel=1e-6)
    assert (best.limits["breach"] > 0).all()


def test_a_broken_limit_is_cured_or_not_worsened():
    limits = [cf.Weight(max=0.05), cf.Turnover(max=0.01)]
    with pytest.raises(cf.InfeasibleError):
        solve(limits)
    best = solve(limits, objective="max_return", breach="not_worsen")
    assert (best.weights <= np.maximum(HELD, 0.05) + 1e-9).all() and best.weights.max() > 0.05
    assert "not_worsen" in best.notes[0]
    assert solve([cf.MustSell(IDS[:1])], breach="not_worsen").weights.iloc[0] == 0


def test_a_cash_band():
    assert solve([cf.Cash(min=0.02, max=0.1)]).weights.sum() == pytest.approx(0.9)
    assert solve([cf.Cash(min=0.02, max=0.1)], objective="max_return").cash == pytest.approx(0.02)
    assert solve([cf.Cash(min=0.05)]).cash == pytest.approx(0.05)


def test_tracking_a_benchmark_that_holds_bonds_we_cannot_buy():
    forecast = CASE.forecast(buyable=np.arange(24) >= 6)
    best = cf.optimize(forecast, cf.TrackingError(), benchmark=CASE.benchmark)
    w = cp.Variable(24, nonneg=True)
    expected = optimum(CASE.volatility(w - BENCH), [cp.sum(w) == 1, w[:6] == 0])
    assert best.risk == pytest.approx(expected, rel=1e-6) and not best.weights[:6].any()


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("rating below BBB-", JUNK > 0),
        ("Rating at least Baa3", JUNK == 0),
        ("sector is financials and not duration > 5", (SECTORS[1] > 0) & (DURATION <= 5)),
        ("sector in (Energy, Oil and Gas)", SECTORS[1] == 0),
        ("(sector is not 'Oil and Gas') or id = b002", (SECTORS[2] == 0) | (CASE.ids == "b002")),
        ("expected loss is above 20bp", TABLE["expected_loss"] > 0.002),
    ],
)
def test_selections(where, expected):
    best = solve([cf.MustSell(where)])
    assert list(best.limits["group"]) == list(CASE.ids[expected])


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        (cf.Weight(by="sectr", max=0.5), "Did you mean 'sector'"),
        (cf.Weight(by="sector", max={"Finacials": 0.5}), "Did you mean 'Financials'"),
        (cf.Weight(where="sector is Enrgy", max=0.5), "Did you mean 'Energy'"),
        (cf.Weight(where="__import__('os').getcwd()", max=0.5), "Cannot read the selection"),
        (cf.Weight(where="(" * 3000, max=0.5), "nested too deeply"),
        (cf.Average("sector", max=1), "not a number"),
        (cf.Hold(["nobody"]), "not in the forecast: nobody"),
        (cf.Liquidity(buy=1), "portfolio's size"),
    ],
)
def test_faulty_limits_are_named(limit, message):
    with pytest.raises(cf.InputError, match=message):
        solve([limit])


def test_blanks_in_a_column_need_a_rule():
    forecast = CASE.forecast(esg=np.where(np.arange(24) < 3, np.nan, DURATION))
    with pytest.raises(cf.InputError, match="blank for b000, b001, b002"):
        cf.optimize(forecast, limits=[cf.Average("esg", min=6)])
    best = cf.optimize(forecast, limits=[cf.Average("esg", min=6, missing="skip")])
    assert np.average(DURATION[3:], weights=best.weights[3:]) == pytest.approx(6)


def test_selections_in_wrong_units_of_nothing_and_on_ordered_categories():
    with pytest.raises(cf.InputError, match="write 20% or 20bp"):
        solve([cf.MustSell("expected_loss > 20")])
    assert "picks no instrument" in solve([cf.MustSell("duration > 20")]).notes[0]
    tiers = pd.Categorical.from_codes(np.arange(24) % 3, ["low", "mid", "high"], ordered=True)
    best = cf.optimize(CASE.forecast(tier=tiers), limits=[cf.SellOnly("tier > mid", name="budget")])
    assert list(best.limits["group"]) == IDS[2::3]
