import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

TODAY = dt.date(2026, 3, 5)
CURVES = {"USD": cf.Curve.flat(0.04), "EUR": cf.Curve.flat(0.02), "JPY": cf.Curve.flat(0.005)}
MODEL = cf.StructuralModel(
    curve=CURVES["USD"],
    curves={name: CURVES[name] for name in ("EUR", "JPY")},
    exchange_rates={"EUR": 1.1, "JPY": 0.007},
    currency_volatility={"EUR": 0.08, "JPY": 0.12},
    spreads={"BBB": 0.012},
    returns="total",
)


@pytest.fixture(scope="module")
def bonds():
    table = pd.DataFrame(
        {
            "currency": ["JPY", "USD", "EUR", "USD", "EUR"],
            "issuer": ["a", "a", "b", "c", "d"],
            "maturity": [dt.date(year, 6, 1) for year in (2031, 2029, 2036, 2040, 2033)],
            "quoted_spread": [0.012, 0.012, 0.012, 0.012, np.nan],
        },
        ["yen", "dollar", "euro", "long", "unpriced"],
    )
    return cf.Universe.from_table(table.assign(rating="BBB", coupon=0.03), TODAY)


@pytest.mark.slow
def test_each_bond_is_valued_on_its_own_curve_and_weighed_in_the_base_currency(bonds):
    forecast = MODEL.forecast(bonds, 0)
    assert list(forecast.ids) == ["yen", "dollar", "euro", "long"]
    assert list(forecast.excluded["id"]) == ["unpriced"]
    worth = {}
    for name, spot in (("yen", 0.007), ("dollar", 1.0), ("euro", 1.1)):
        alone = replace(bonds, table=bonds.table.loc[[name]])
        own = cf.StructuralModel(
            curve=CURVES[alone.table["currency"].iloc[0]], spreads=MODEL.spreads
        )
        own = own.forecast(alone, 0)
        assert forecast.components.loc[name, "carry"] == pytest.approx(
            own.components["carry"].iloc[0]
        )
        worth[name] = spot * own.attributes.loc[name, ["price", "accrued"]].sum()
    report = cf.risk_report(forecast, cf.Book(pd.Series(1e6, list(worth))))
    weights = report.contributions.loc[list(worth), "weight"].to_numpy()
    assert weights == pytest.approx(np.array([*worth.values()]) / sum(worth.values()))


def test_limits_on_face_convert_it_and_liabilities_are_refused(bonds):
    forecast = MODEL.forecast(bonds, 0)
    book = cf.Book(pd.Series({"yen": 1e8, "dollar": 1e6, "euro": 2e6}))
    found = cf.check(forecast, [cf.Weight(by="currency", max=1, basis="face")], book)
    shares = found.limits.set_index("group")["value"]
    assert shares[["JPY", "USD", "EUR"]].tolist() == pytest.approx(np.array([0.7, 1, 2.2]) / 3.9)
    with pytest.raises(cf.InputError, match="all in the base currency"):
        cf.check(forecast, [cf.Liabilities({"2030-12-31": 1e6})], book)


@pytest.mark.parametrize("hedged", [True, False])
def test_a_riskless_foreign_bond_earns_the_base_rate(bonds, hedged):
    riskless = replace(bonds, table=bonds.table.assign(quoted_spread=0.0))
    forecast = replace(MODEL, risks=["currency"], hedged=hedged).forecast(riskless, 20_000)
    assert forecast.mean.to_numpy() == pytest.approx(np.expm1(0.04), abs=1e-6)
    expected = np.exp(0.04) * np.sqrt(np.expm1(np.array([0.12, 0, 0.08, 0, 0.08]) ** 2))
    sizes = np.sqrt(forecast.covariance.variances())
    assert sizes == pytest.approx(0 * expected if hedged else expected, rel=0.002, abs=1e-6)


@pytest.mark.parametrize(("hedged", "returns"), [(True, "total"), (False, "excess")])
def test_moments_agree_with_scenarios_when_a_currency_follows_credit(bonds, hedged, returns):
    names = ["spread", "JPY"]
    haven = pd.DataFrame([[1, 0.7], [0.7, 1]], names, names)
    model = replace(MODEL, hedged=hedged, returns=returns, correlation=haven)
    forecast = model.forecast(bonds, 200_000)
    chances = forecast.probabilities.to_numpy()
    misses = forecast.scenarios.to_numpy(float) - forecast.mean.to_numpy()
    assert (np.abs(chances @ misses) < 4 * np.sqrt(chances**2 @ misses**2)).all()
    covariance = forecast.covariance.to_frame().to_numpy()
    scale = np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    assert np.abs(((misses.T * chances) @ misses - covariance) / scale).max() < 0.04
    # The yen is dear just when the bond has lost, so the losses weigh more than the gains.
    assert forecast.components.loc["yen", "currency_return"] < 0
    assert not set(forecast.components) & set(forecast.attributes)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"curves": {}}, "Set base_currency"),
        ({"curves": {}, "base_currency": "USD"}, "government curve for EUR, JPY"),
        ({"exchange_rates": {"EUR": 1.1}}, "exchange_rates lacks JPY"),
        ({"currency_volatility": {"EUR": 0.1}}, "currency_volatility lacks JPY"),
        ({"base_currency": "EUR"}, "EUR is the base currency"),
        ({"curve": None}, "government curve for USD"),
    ],
)
def test_missing_market_data_is_refused_by_name(bonds, changes, cause):
    with pytest.raises(cf.InputError, match=cause):
        replace(MODEL, **changes).forecast(bonds, 0)


SPOT, RATES = {"USD": 1.0, "EUR": 1.1, "JPY": 0.007}, {"USD": 4.0, "EUR": 2.0, "JPY": 0.5}
HELD = {"USD0": 1e6, "EUR1": 1e6, "JPY2": 1.5e8}


@pytest.fixture
def run(tmp_path):
    """Three fixed bonds and a floater in each of three currencies."""
    rows = [
        (
            f"{name}{k}",
            name,
            "BBB",
            *((rate + 1, None) if k < 3 else (None, 150)),
            f"{2030 + 2 * k}-06-01",
            99 - k,
        )
        for name, rate in RATES.items()
        for k in range(4)
    ]
    table = pd.DataFrame(
        rows, columns=["id", "currency", "rating", "coupon", "margin_bp", "maturity", "price"]
    )
    table.assign(issuer=table["id"]).to_csv(tmp_path / "bonds.csv", index=False)
    pd.Series(HELD, name="face").rename_axis("id").to_csv(tmp_path / "book.csv")
    for name, rate in RATES.items():
        (tmp_path / f"{name}.csv").write_text(f"tenor,yield\n1Y,{rate}%\n30Y,{rate}%\n")
    abroad = {"curves": {"EUR": "EUR.csv", "JPY": "JPY.csv"}, "exchange_rates": SPOT}
    tables = {
        "as_of": TODAY,
        "universe": {"file": "bonds.csv", "only": {"currency": list(RATES)}},
        "market": {"curve": "USD.csv", "spreads": {"BBB": 0.012}},
        "model": {"kind": "structural", "scenarios": 2_000, **abroad},
        "portfolio": {"holdings": "book.csv"},
        "objective": {"check_tail": False},
        "stress": {"shock": {"spreads": 0.01, "rates": 0.02, "downgrades": 2}},
        "limits": [{"kind": "weight", "by": "currency", "max": 0.4}],
    }
    return cf.Run(tables, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["EUR", "JPY"])
def test_stresses_and_adjusted_durations_are_those_of_each_currency_alone(run, name):
    alone = run.with_changes({"universe.only": {"currency": [name]}, "market.curve": f"{name}.csv"})
    alone = alone.with_model("migration").forecast.attributes
    columns = ["loss_in_shock", "loss_in_autumn_2008", "default_adjusted_duration"]
    mixed = run.forecast.attributes.loc[alone.index, columns]
    assert mixed.to_numpy() == pytest.approx(alone[columns].to_numpy())


def test_a_rebalance_balances_in_the_base_currency(run):
    best, own = run.optimize(), run.model.book(run.universe).table
    unit = (own["price"] + own["accrued"]) * own["currency"].map(SPOT).astype(float) / 100
    trades = best.trades.set_index("id")
    face = trades["face"] * trades["side"].map({"buy": 1, "sell": -1})
    before = pd.Series(HELD).reindex(own.index, fill_value=0.0)
    after, value = before.add(face, fill_value=0.0) * unit, before @ unit
    assert set(own.loc[face.index, "currency"]) == set(SPOT)
    assert after.sum() + trades["cost"].sum() == pytest.approx(value, rel=1e-3)
    assert (after.groupby(own["currency"]).sum() < 0.4001 * value).all()


@pytest.mark.partly_slow
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"durations.expected_yield": 0.01}, "one currency's yields"),
        ({"durations.planning_period": 5}, "one currency's yields"),
        ({"durations.default_curves": "implied"}, "mixes currencies"),
        ({"model": {"kind": "migration"}}, "mixes currencies"),
        ({"model": {"kind": "hazard"}}, "mixes currencies"),
    ],
)
def test_what_needs_one_currency_is_refused(run, changes, cause):
    with pytest.raises(cf.InputError, match=cause):
        run.with_changes(changes).optimize()
