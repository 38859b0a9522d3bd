"""Cash and value through every kind of event, against arithmetic done here."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import creditfolio as cf

NEVER = [{"name": "idle", "rebalance": "never"}]
MILLION = 1e6


def rows(table, policy="idle"):
    return table[table.policy == policy].reset_index(drop=True)


@pytest.fixture(scope="module")
def eventful(shared_world):
    """F matures, B is called, C defaults at a stated price, D by its rating, and E goes quiet."""
    world = shared_world
    world.bonds.loc[5, "maturity"] = "2025-03-12"
    world.bonds.loc[6] = ["N", "BBB", "Shipping", 7.0, "2030-03-01", 0.03, 1e8]
    world.rates = (4.0, 4.0, 4.5, 4.5, 4.2, 4.2)
    prices = world.prices()
    prices.loc["2025-03-01":, "E"] = np.nan
    prices.loc[:"2025-02-01", "N"] = np.nan
    prices.loc["2025-05-01":, "D"] = 30.0
    files = {
        "events": pd.DataFrame(
            [("2025-04-10", "B", "call", 102.0), ("2025-04-20", "C", "default", 35.0)],
            columns=["date", "id", "event", "price"],
        ),
        "ratings": pd.DataFrame({"date": ["2025-04-15"], "id": "D", "rating": "D"}),
        "flows": pd.DataFrame({"date": ["2025-01-20", "2025-04-01"], "amount": [5e5, -3e6]}),
    }
    face, policies = dict.fromkeys("ABCDEF", MILLION), [*NEVER, {"name": "active"}]
    limits = [{"kind": "weight", "max": 0.6}]
    return world, world.study(prices, face, limits, files, policies=policies, cash_rate=0.0)


@pytest.mark.slow
def test_the_ledger_reconciles_to_the_cent(eventful, reconcile):
    reconcile(eventful[1])


def test_each_event_pays_what_its_terms_say(eventful):
    ledger = rows(eventful[1].ledger)
    paid = ledger.set_index(["event", "id"]).sort_index()
    left = {name: MILLION + paid.loc[[("sale for cash", name)], "face"].sum() for name in "ABCD"}
    assert paid.loc[[("maturity", "F")], "amount"].tolist() == [MILLION]
    assert paid.loc[[("coupon", "F")], "amount"].tolist() == [15_000]
    assert paid.loc[[("coupon", "A")], "amount"].tolist() == [20_000]
    # B pays a coupon on 10 February, and two months' interest with its call.
    coupons = paid.loc[[("coupon", "B")], "amount"].tolist()
    assert coupons == pytest.approx([25_000, left["B"] * 0.05 * 60 / 360], abs=0.006)
    assert paid.loc[[("call", "B")], "amount"].item() == pytest.approx(1.02 * left["B"], abs=0.006)
    # C fails on a coupon date, so that coupon is lost; D is sold at its first bid in default.
    assert ("coupon", "C") not in paid.index
    recovered = paid.loc["default", "amount"]
    assert recovered["C"] == pytest.approx(0.35 * left["C"], abs=0.006)
    assert recovered["D"] == pytest.approx(0.299 * left["D"], abs=0.006)


def test_a_withdrawal_is_raised_at_the_bid_from_quoted_bonds(eventful):
    world, study = eventful
    sales, day = rows(study.ledger).query("event == 'sale for cash'"), pd.Timestamp("2025-04-01")
    assert set(sales.id) == set("ABCD")
    for sale in sales.itertuples():
        bid = world.price(sale.id, day) - 0.1 + world.accrued(sale.id, day)
        assert sale.amount == pytest.approx(-sale.face * bid / 100, abs=0.006)
    assert 0 <= rows(study.values).set_index("date").cash[day] < 0.2
    assert (study.values.query("policy != 'benchmark'").cash >= 0).all()


def test_a_quiet_bond_keeps_its_spread_and_is_not_traded(eventful):
    world, study = eventful
    marks = rows(study.holdings).query("id == 'E'")
    fair = [world.price("E", day) + world.accrued("E", day) for day in marks.date]
    np.testing.assert_allclose(marks.price, fair, atol=1e-6)
    late = study.ledger.query("id == 'E' and date >= '2025-03-01'")
    assert set(late.event) <= {"coupon"}
    assert study.quotes.set_index("id").gaps["E"] == 4


def test_a_new_issue_is_bought_at_the_ask_once_it_is_quoted(eventful):
    world, study = eventful
    first = rows(study.ledger, "active").query("id == 'N'").iloc[0]
    assert (first.date, first.event) == (pd.Timestamp("2025-03-01"), "buy")
    ask = world.price("N", first.date) + 0.1 + world.accrued("N", first.date)
    assert first.amount == pytest.approx(-first.face * ask / 100, abs=0.006)


def test_returns_are_time_weighted(eventful):
    values = rows(eventful[1].values)
    assert values.flow.tolist() == [0, 5e5, 0, -3e6, 0, 0]
    assert values["return"][1] == pytest.approx((values.value[1] - 5e5) / values.value[0] - 1)
    growth = (1 + values["return"]).cumprod()
    worst = max(1 - late / early for k, early in enumerate(growth) for late in growth[k:])
    assert rows(eventful[1].summary).max_drawdown.item() == pytest.approx(worst)


def test_each_cause_lands_in_its_own_column(world):
    """Nothing moves in January; then rates, a spread, a rating and a default, a month each."""
    world.rates = (4.0, 4.0, 5.0, 5.0, 5.0, 5.0)
    prices, days = world.prices(), world.dates
    for day, widening in zip(days[3:], (0.005, 0.015, 0.015), strict=True):
        prices.loc[day, "E"] = world.price("E", day, widening)
    prices.loc[days[5], "E"] = np.nan
    files = {
        "ratings": pd.DataFrame({"date": ["2025-04-20"], "id": "E", "rating": "BB"}),
        "events": pd.DataFrame({"date": ["2025-05-10"], "id": "E", "event": "default"}),
    }
    spreads = {"market.spreads": {"A": 0.008, "BBB": 0.012, "BB": 0.022}}
    study = world.study(prices, {"E": MILLION}, [], files, policies=NEVER, changes=spreads)
    parts, values = rows(study.attribution), rows(study.values)
    moved = parts[["rates", "spread", "migration", "default"]].abs() > 0.02
    assert [list(moved.columns[row]) for row in moved.to_numpy()] == [
        *([], [], ["rates"], ["spread"], ["migration"], ["default"])
    ]
    riskless = 1.02 ** (2 * 31 / 365)
    assert values["return"][1] == pytest.approx(riskless * np.exp(0.012 * 31 / 365) - 1)
    assert values.excess_return[1] == pytest.approx(riskless * np.expm1(0.012 * 31 / 365), 1e-5)
    assert values.excess_return[2] == pytest.approx(0.012 * 28 / 365, rel=0.01)
    fall = world.price("E", days[3], 0.005) - world.price("E", days[3])
    assert parts.spread[3] == pytest.approx(fall * MILLION / 100, abs=0.02)
    claim = min(100, prices.E[days[4]] + world.accrued("E", days[4]))
    recovered = rows(study.ledger).query("event == 'default'").amount.item()
    assert recovered == pytest.approx(0.38 * claim * MILLION / 100, abs=0.01)
    assert any("model's mean" in note for note in study.notes)


def test_cash_earns_the_curve_and_the_benchmark_trades_free(world):
    world.dates = world.dates[:2]
    study = world.study(
        None, {"A": MILLION}, [], policies=NEVER, changes={"portfolio.cash": MILLION}
    )
    interest = rows(study.ledger).query("event == 'interest'").amount.item()
    assert interest == pytest.approx(MILLION * (1.02 ** (2 * 31 / 365) - 1), abs=0.006)
    amounts = world.bonds.set_index("id").amount_outstanding
    start, end = (
        sum(size * (world.price(x, day) + world.accrued(x, day)) for x, size in amounts.items())
        for day in world.dates
    )
    assert rows(study.summary, "benchmark")["return"].item() == pytest.approx(end / start - 1, 1e-6)


@pytest.mark.slow
def test_floaters_reset_and_instalments_shrink_the_face(world, reconcile):
    world.rates, world.dates = (4.0, 6.0, 6.0, 6.0, 6.0, 6.0), world.dates
    loan = {"id": "L", "rating": "BBB", "coupon": 5.0, "margin": 1.0, "maturity": "2027-02-01"}
    prices = world.prices().assign(L=100.0)
    world.bonds = pd.concat([world.bonds, pd.DataFrame([loan | {"amortisation": "level"}])])
    study = world.study(prices, {"L": 9 * MILLION}, [], policies=NEVER)
    ledger = rows(study.ledger)
    assert ledger.query("event == 'repayment'").amount.tolist() == pytest.approx([1e6, 1e6])
    second = 8 * MILLION * (1.03 ** (2 * 89 / 365) - 1 + 0.01 * 89 / 360)
    coupons = ledger.query("event == 'coupon'").amount.tolist()
    assert coupons == pytest.approx([9 * MILLION * 0.05 * 92 / 360, second], abs=0.01)
    reconcile(study)


def test_a_study_outlives_its_last_bond(world, reconcile):
    world.bonds.loc[5, "maturity"] = "2025-02-12"
    world.bonds, world.dates = world.bonds[5:], world.dates[:3]
    prices = world.prices()
    prices.iloc[-1] = 100.0
    study = world.study(prices, {"F": MILLION}, [], policies=NEVER, cash_rate=0.0)
    assert rows(study.values).value.iloc[-1] == 1_015_000
    reconcile(study)


@pytest.mark.slow
@settings(max_examples=2, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 2**32))
def test_random_histories_reconcile(world, reconcile, seed):
    random, world.dates = np.random.default_rng(seed), world.dates[:4]
    prices = world.prices() * random.lognormal(0, 0.003, (4, 6))
    prices[1:] = prices[1:].mask(random.random((3, 6)) < 0.2)
    days = pd.Timestamp("2025-01-02") + pd.to_timedelta(random.integers(0, 85, 2), "D")
    ended = {"id": random.choice(prices.columns, 2, replace=False), "event": ["call", "default"]}
    files = {
        "events": pd.DataFrame({"date": days, **ended}),
        "flows": pd.DataFrame({"date": days, "amount": random.normal(0, 3e5, 2).round(2)}),
    }
    face = dict(zip(prices.columns, random.integers(1, 2000, 6) * 1e3, strict=True))
    reconcile(world.study(prices, face, files=files))


def test_a_withdrawal_beyond_the_value_is_refused(world):
    flows = pd.DataFrame({"date": ["2025-01-01"], "amount": [-5 * MILLION]})
    with pytest.raises(cf.InputError, match=r"On 2025-01-01 .* is worth -"):
        world.study(None, {"A": MILLION}, files={"flows": flows})
