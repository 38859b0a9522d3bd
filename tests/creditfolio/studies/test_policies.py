"""When policies trade, and that they never see the future."""

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

FACE = dict.fromkeys("ABCDEF", 1e6)


def statuses(study, policy):
    return study.values.query("policy == @policy").status.tolist()


@pytest.mark.slow
def test_changing_the_future_leaves_the_past_alone(world):
    world.dates = world.dates[:5]
    policies = [{"name": "sell", "downgrade": "sell"}]
    ratings = pd.DataFrame({"date": ["2025-01-20"], "id": "B", "rating": "BB+"})
    options = {"face": FACE, "policies": policies, "var": True}
    first = world.study(files={"ratings": ratings}, **options)

    world.rates = (4.0, 4.0, 4.0, 6.0, 2.0)
    world.bonds.loc[6] = ["N", "A", "Shipping", 9.0, "2030-03-01", 0.03, 1e9]
    prices = world.prices()
    prices.loc["2025-04-01":] *= 0.9
    prices.loc[:"2025-03-01", "N"] = prices.loc["2025-04-01":, "F"] = np.nan
    later = pd.DataFrame({"date": "2025-03-02", "id": ["A", "B", "D"], "rating": ["B", "A", "D"]})
    files = {
        "ratings": pd.concat([ratings, later]),
        "events": pd.DataFrame({"date": ["2025-03-02"], "id": "C", "event": "call"}),
        "flows": pd.DataFrame({"date": ["2025-03-02"], "amount": 1e6}),
    }
    second = world.study(prices, files=files, **options)

    for name in ("values", "ledger", "holdings", "attribution", "breaches", "var"):
        old, new = (getattr(s, name).query("date <= '2025-03-01'") for s in (first, second))
        if name == "var":
            old, new = (table[["date", "policy", "var"]] for table in (old, new))
        assert len(old) or name == "breaches"
        old, new = old.reset_index(drop=True), new.reset_index(drop=True)
        pd.testing.assert_frame_equal(old, new, check_exact=True, check_dtype=False)
    assert abs(first.summary["return"][0] - second.summary["return"][0]) > 0.01


def test_trades_start_from_drifted_holdings(world):
    """The second date's trades are those of a one-off rebalance of the first date's book."""
    world.dates = world.dates[:3]
    prices, day = world.prices(), world.dates[1]
    prices.loc[day:, "C"] -= 6
    limits = [{"kind": "weight", "max": 0.3}, {"kind": "turnover", "max": 0.1}]
    study = world.study(prices, FACE, limits)
    held = study.holdings.query("policy == 'mandate'").pivot(index="id", columns="date")
    face = held.face.reindex(prices.columns).fillna(0.0)
    bonds = world.bonds.assign(price=prices.loc[day].to_numpy())
    bonds = bonds.assign(bid=bonds.price - 0.1, ask=bonds.price + 0.1)
    curve = cf.Curve.from_par([0.5, 2, 10], [0.04] * 3)
    forecast = cf.MigrationModel(curve=curve).forecast(cf.read_universe(bonds, as_of=day), 0)
    dirty = pd.Series({x: prices.loc[day, x] + world.accrued(x, day) for x in prices})
    before = face.iloc[:, 0] * dirty
    caps = [cf.Weight(max=0.3), cf.Turnover(max=0.1)]
    best = cf.optimize(forecast, limits=caps, holdings=before / before.sum(), risk_aversion=0.05)
    assert best.turnover > 0.01
    np.testing.assert_allclose(face[day] * dirty / before.sum(), best.weights, atol=2e-5)
    turnover = study.values.query("policy == 'mandate'").turnover.iloc[1]
    assert turnover == pytest.approx(best.turnover, abs=1e-5)


@pytest.mark.slow
def test_calendar_and_drift_triggers(world):
    prices = world.prices()
    prices.loc["2025-03-01":, "C"] *= 0.85
    policies = [{"name": "quarterly", "rebalance": "quarter"}, {"name": "drift", "drift": "1.5%"}]
    study = world.study(
        prices, FACE, [{"kind": "weight", "min": 0.16, "max": 0.2}], policies=policies
    )
    traded = ["rebalanced", "held", "held", "rebalanced", "held", "closed"]
    assert statuses(study, "quarterly") == traded
    assert statuses(study, "drift")[:3] == ["rebalanced", "held", "rebalanced"]
    assert set(statuses(study, "buy and hold")) == {"held", "closed"}
    assert study.summary.policy.tolist() == ["quarterly", "drift", "buy and hold", "benchmark"]


@pytest.mark.slow
def test_fallen_angels_are_sold_waited_for_or_held(world, reconcile):
    policies = [
        {"name": "sell", "downgrade": "sell", "rebalance": "never"},
        {"name": "wait", "downgrade": "wait", "grace_days": 60},
        {"name": "hold", "downgrade": "hold"},
        {"name": "mandate"},
    ]
    limits = [
        {"kind": "weight", "where": "rating below BBB-", "max": 0, "name": "no junk"},
        {"kind": "weight", "max": 0.2},
    ]
    ratings = pd.DataFrame({"date": ["2025-01-25"], "id": "C", "rating": "Ba1"})
    study = world.study(None, FACE, limits, {"ratings": ratings}, policies=policies)
    last_held = study.holdings.query("id == 'C'").groupby("policy").date.max().dt.month
    assert last_held.to_dict() == {"sell": 1, "mandate": 1, "wait": 3, "hold": 6, "buy and hold": 6}
    assert study.holdings.query("id == 'C' and policy == 'hold'").face.nunique() == 1
    summary = study.summary.set_index("policy")
    assert summary.forced_sales.tolist()[:4] == [1, 1, 0, 0]
    # C drifts above its cap while it is held, and only that limit gives way.
    fallbacks = study.values[study.values.reason != ""]
    assert set(fallbacks.status) == {"relaxed"} and not fallbacks.reason.str.contains("junk").any()
    junk = study.breaches.query("name == 'no junk' and stage == 'after'")
    assert junk.policy.value_counts().to_dict() == {"hold": 5, "buy and hold": 5, "wait": 2}
    reconcile(study)


@pytest.mark.slow
@pytest.mark.parametrize(("fallback", "status"), [("relax", "relaxed"), ("hold", "infeasible")])
def test_an_infeasible_date_falls_back_and_the_study_goes_on(world, fallback, status):
    world.dates = world.dates[:4]
    news = {"date": ["2025-01-25", "2025-02-25"], "id": "C", "rating": ["BB", "BBB"]}
    limits = [
        {"kind": "weight", "where": "rating below BBB-", "max": 0, "name": "no junk"},
        {"kind": "turnover", "max": 0.01},
    ]
    study = world.study(None, FACE, limits, {"ratings": pd.DataFrame(news)}, fallback=fallback)
    assert statuses(study, "mandate") == ["rebalanced", status, "rebalanced", "closed"]
    assert "no junk" in study.values.query("policy == 'mandate'").reason.iloc[1]
    assert study.summary.fallbacks[0] == 1


@pytest.mark.slow
def test_no_turnover_still_invests_cash_and_flows(world):
    world.dates = world.dates[:3]
    flows = pd.DataFrame({"date": ["2025-01-15"], "amount": [5e7]})
    limits = [{"kind": "weight", "max": 0.4}, {"kind": "turnover", "max": 0}]
    values = world.study(None, None, limits, {"flows": flows}).values.query("policy == 'mandate'")
    assert values.status.tolist() == ["rebalanced", "rebalanced", "closed"]
    assert (values.cash[:2] < 1e-4 * values.value[:2]).all()
    assert values.turnover.max() < 1e-6
    assert not values.breaches[:2].any()


@pytest.mark.slow
def test_limits_may_name_what_is_absent_on_some_dates(world):
    world.dates = world.dates[:3]
    world.bonds.loc[6] = ["N", "BB", "Shipping", 9.0, "2030-03-01", 0.03, 1e9]
    prices = world.prices()
    prices.loc["2025-01-01", "N"] = np.nan
    limits = [
        {"kind": "weight", "by": "sector", "max": {"Shipping": 0.1}},
        {"kind": "weight", "ids": ["N"], "max": 0.05},
        {"kind": "weight", "where": "issuer is N or maturity_bucket is 20y+", "max": 0.2},
    ]
    study = world.study(prices, None, limits)
    bought = study.holdings.query("policy == 'mandate' and id == 'N'").value.iloc[0]
    assert bought / study.values.query("policy == 'mandate'").value.iloc[1] == pytest.approx(
        0.05, 0.01
    )
    limits[0]["max"] = {"Shiping": 0.1}
    with pytest.raises(cf.InputError, match="Did you mean 'Shipping'"):
        world.study(prices, None, limits)


@pytest.mark.slow
def test_lots_are_kept_when_the_mandate_has_them(world, reconcile):
    world.dates = world.dates[:3]
    flows = pd.DataFrame({"date": ["2025-01-15"], "amount": [-1e6]})
    lots = {"trading.min_piece": 100_000, "trading.increment": 10_000}
    study = world.study(None, FACE, files={"flows": flows}, changes=lots)
    trades = study.ledger[study.ledger.event.isin(["buy", "sell", "sale for cash"])].face.abs()
    assert len(trades) > 3 and (trades >= 100_000).all() and not (trades % 10_000).any()
    reconcile(study)


def test_a_benchmark_file_serves_relative_limits(world):
    world.dates = world.dates[:2]
    (world.folder / "index.csv").write_text("id,weight\nA,0.5\nB,0.5\n")
    limits = [{"kind": "weight", "relative": True, "min": 0, "max": 0.01}]
    free = {"portfolio.benchmark": "index.csv", "trading.buy_cost": 0, "trading.sell_cost": 0}
    study = world.study(None, None, limits, changes=free)
    start, end = (
        np.array([world.price(x, day) + world.accrued(x, day) for x in "AB"]) for day in world.dates
    )
    np.testing.assert_allclose(study.summary["return"], (end / start).mean() - 1, atol=1e-7)


@pytest.mark.slow
def test_var_is_the_models_own_over_the_period(world):
    world.dates = world.dates[:3]
    prices, day = world.prices(), world.dates[0]
    prices.loc["2025-03-01"] -= 10
    study = world.study(prices, FACE, var=True, var_level="90%")
    bonds = cf.read_universe(world.bonds.assign(price=prices.loc[day].to_numpy()), as_of=day)
    model = cf.MigrationModel(curve=cf.Curve.from_par([0.5, 2, 10], [0.04] * 3), horizon=31 / 365)
    report = cf.risk_report(model.forecast(bonds, 500), cf.Book(pd.Series(FACE)), 0.9)
    var = study.var.query("policy == 'buy and hold'")
    assert var["var"].iloc[0] == pytest.approx(report["var"], rel=1e-5)
    assert var.exception.tolist() == [False, True]
    summary = study.summary.set_index("policy").loc["buy and hold"]
    assert (summary.var_exceptions, summary.var_p_value) == (1, pytest.approx(0.19))
