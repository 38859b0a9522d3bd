"""Stresses against repricing by hand, by QuantLib and by reading the bonds again."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

import creditfolio as cf
from riskmodels.credit.stress import EPISODES, StressPricer
from riskmodels.ratings.scale import STANDARD_SCALE

AS_OF, CURVE = "2026-03-05", cf.Curve.flat(0.03)
SPREADS = {"AAA": 0.004, "AA": 0.005, "A": 0.008, "BBB": 0.012, "BB": 0.024, "B": 0.04, "CCC": 0.09}
MODEL = cf.MigrationModel(curve=CURVE, spreads=SPREADS, implied_weight=0)
SERIES = "C0A1CAAA C0A2CAA C0A3CA C0A4CBBB H0A1HYBB H0A2HYB H0A3HYC"
RUN = f'as_of = {AS_OF}\n[universe]\nfile = "bonds.csv"\n[market]\ncurve = "curve.csv"\n'


def universe_of(scale=STANDARD_SCALE, **columns):
    terms = {"frequency": 1, "settlement_days": 0, "day_count": "ACT/365", "coupon": 0.0}
    terms |= {"maturity": "2031-03-05", "spread": 120, "rating": "BBB", "issuer": columns["id"]}
    return cf.read_universe(pd.DataFrame(terms | columns), as_of=AS_OF, scale=scale)


@pytest.fixture(scope="module")
def zeros():
    return universe_of(
        id=["a", "b", "c", "d", "e"],
        issuer=["Alpha", "Beta", "Gamma", "Gamma", "Omega"],
        rating=["A", "BBB-", "BBB", "BBB+", "CCC-"],
    )


def loss_of(change):
    """Of a five-year zero, whose 1,826 days are counted over 365."""
    return -np.expm1(-np.asarray(change) * 1826 / 365)


@pytest.fixture(scope="module")
def pricer(market):
    return StressPricer(cf.MigrationModel(curve=market.curve).book(market.universe))


def test_spreads_by_rating_with_a_note_on_those_left_out(zeros):
    table = cf.Stress("s", spreads={"Baa": 0.02, "BBB-": 0.03, "CCC": 0.1}).losses(zeros, MODEL)
    assert table["loss"].to_numpy() == pytest.approx(loss_of([0, 0.03, 0.02, 0.02, 0.1]))
    assert table.attrs["notes"] == ["The stress s has no widening for A: it is zero."]


def test_a_downgrade_moves_to_the_new_ratings_curve_and_widening(zeros):
    stress = cf.Stress(
        "s", spreads={"BB": 0.01}, downgrades={"BBB": 3, "CCC": 9}, issuer_downgrades={"Beta": 0}
    )
    table = stress.losses(zeros, MODEL)
    assert table.loc[["a", "b", "e"], "loss"].to_numpy() == pytest.approx(0, abs=1e-12)
    assert table.loc["c", "loss_from_downgrades"] == pytest.approx(loss_of(0.024 - 0.012 + 0.01))


def test_an_issuer_defaults_with_all_its_bonds(zeros):
    price = 100 * np.exp(-0.042 * 1826 / 365)
    table = cf.Stress("s", defaults="Gamma", spreads=0.01).losses(zeros, MODEL)
    assert price < 100  # So the claim is the price.
    assert table.loc[["c", "d"], "loss_from_defaults"].to_numpy() == pytest.approx(1 - 0.38)
    assert table["loss"].to_numpy()[:3] == pytest.approx([*loss_of([0.01, 0.01]), 1 - 0.38])
    rich = universe_of(id=["r"], coupon=9.0, spread=None, price=125.0)
    assert cf.Stress("s", defaults=["r"], recovery=0.25).losses(rich, MODEL)["loss"]["r"] == 0.8


def test_a_coupon_bond_against_quantlib():
    bonds = universe_of(
        id=["x"], coupon=6.0, maturity="2040-09-15", frequency=2, day_count="30/360"
    )
    today = ql.Date(5, 3, 2026)
    schedule = ql.MakeSchedule(
        ql.Date(15, 9, 2025), ql.Date(15, 9, 2040), ql.Period(6, ql.Months), backwards=True
    )
    flows = ql.FixedRateBond(0, 100, schedule, [0.06], ql.Thirty360(ql.Thirty360.BondBasis))

    def value(rate):
        curve = ql.FlatForward(today, rate, ql.Actual365Fixed())
        return ql.CashFlows.npv(flows.cashflows(), curve, False, today, today)

    loss = cf.Stress("s", spreads=0.04, rates=-0.01).losses(bonds, MODEL)["loss"]["x"]
    assert loss == pytest.approx(1 - value(0.072) / value(0.042), abs=1e-4)


@pytest.mark.slow
def test_floaters_and_callables_lose_what_a_new_valuation_says():
    terms = {
        "id": ["floater", "callable"],
        "kind": ["floating", "fixed"],
        "coupon": [4.2, 8.0],
        "margin": [120, None],
        "frequency": 4,
        "call_date": [None, "2027-03-05"],
        "maturity": "2036-03-05",
    }
    today = cf.value_bonds(universe_of(**terms), CURVE)
    later = cf.value_bonds(universe_of(**terms, spread=720), cf.Curve.flat(0.05))
    table = cf.Stress("s", spreads=0.06, rates=0.02).losses(universe_of(**terms), MODEL)
    before, after = (
        getattr(x, "table", x)[["price", "accrued"]].sum(axis=1) for x in (today, later)
    )
    assert table.loc["floater", "loss"] == pytest.approx((1 - after / before)["floater"], abs=1e-9)
    price = before * (1 - table["loss"]) - today["accrued"]
    implied = cf.value_bonds(universe_of(**terms, price=list(price)), cf.Curve.flat(0.05))
    assert implied.loc["callable", "oas"] == pytest.approx(today.loc["callable", "oas"] + 0.06)
    alone = cf.Stress("s", rates=0.02).losses(universe_of(**terms), MODEL)["loss"]
    assert 0 < alone["floater"] < 0.02 * 0.3  # Only until the next reset.
    assert table.loc["callable", "loss"] > 0.2  # To the call date alone it would be 8%.


def test_a_vendors_workout_date_is_kept_and_reported():
    bonds = universe_of(id=["x"], maturity="2046-03-05", workout="2031-03-05")
    table = cf.Stress("s", spreads=0.05).losses(bonds, MODEL)
    assert table.loc["x", "loss"] == pytest.approx(loss_of(0.05))
    assert "1 instrument keeps the vendor's workout date" in table.attrs["notes"][0]


def test_each_currency_is_repriced_on_its_own_curve():
    terms = {"kind": "floating", "coupon": 2.5, "margin": 150, "call_date": "2027-03-05"}
    euro, stress = cf.Curve.flat(0.01), cf.Stress("s", spreads=0.05, rates=0.01)
    model = cf.StructuralModel(
        curve=CURVE, base_currency="USD", curves={"EUR": euro}, exchange_rates={"EUR": 1.1}
    )
    dollars, alone = (universe_of(id=[c[0].lower()], currency=c, **terms) for c in ("USD", "EUR"))
    both = stress.losses(replace(dollars, table=pd.concat([dollars.table, alone.table])), model)
    expected = stress.losses(alone, cf.MigrationModel(curve=euro))
    assert both.loc["e", "loss"] == pytest.approx(expected.loc["e", "loss"])


@given(spreads=st.floats(0, 0.2), rates=st.floats(0, 0.05), notches=st.integers(0, 25))
def test_parts_add_up_and_a_harsher_stress_loses_more(pricer, spreads, rates, notches):
    table = pricer.losses(cf.Stress("s", spreads=spreads, rates=rates, downgrades=notches))
    harsher = cf.Stress("s", spreads=spreads + 0.01, rates=rates, downgrades=notches + 1)
    assert table.drop(columns="loss").sum(axis=1).to_numpy() == pytest.approx(table["loss"])
    assert (table > -1e-12).all().all() and (table["loss"] < 1).all()
    assert (pricer.losses(harsher)["loss"] > table["loss"]).all()


def test_a_built_in_stress_reaches_a_scale_of_ones_own():
    states = ["Strong", "Weak", "D"]
    matrix = pd.DataFrame([[0.9894, 0.01, 0.0006], [0.03, 0.92, 0.05]], states[:2], states)
    model = cf.MigrationModel(curve=CURVE, transitions=matrix)
    bonds = universe_of(
        model.rating_graph().scale, id=["s", "w"], rating=states[:2], spread=[80, 400]
    )
    table = cf.Stress.historical("march_2020").losses(bonds, model)
    assert table["loss"].to_numpy() == pytest.approx(loss_of([0.0231, 0.0672]))


@pytest.mark.parametrize("name", EPISODES)
def test_built_in_stresses_are_the_indices_moves(data, name):
    history = pd.read_csv(data / "spreads" / "oas_by_rating_1996-2026.csv", index_col=0)
    start, end, _ = EPISODES[name]
    columns = [f"BAML{series}" for series in SERIES.split()]
    moves = history.loc[end, columns].astype(float) - history.loc[start, columns].astype(float)
    stress = cf.Stress.historical(name)
    assert list(stress.spreads) == list(SPREADS)
    assert list(stress.spreads.values()) == pytest.approx(list(moves / 100))


def test_the_limit_binds(market):
    model, stress = cf.MigrationModel(curve=market.curve), cf.Stress.historical("autumn_2008")
    plain = model.forecast(market.universe, 0)
    forecast = stress.applied(plain, market.universe, model)
    limits = [cf.Weight(max=0.05), cf.StressLoss("autumn_2008", max=0.12, name="2008")]
    best = cf.optimize(forecast, risk=cf.Volatility(), objective="max_return", limits=limits)
    assert best.weights @ stress.losses(market.universe, model)["loss"] == pytest.approx(0.12)
    assert best.limits.set_index("name").loc["2008", "shadow_price"] > 0
    with pytest.raises(cf.InputError, match="'own' was not applied"):
        cf.optimize(plain, risk=cf.Volatility(), limits=[cf.StressLoss("own", max=0.12)])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"spreads": 250}, "0.01 is 100 bp"),
        ({"rates": 2}, "rate shift"),
        ({"downgrades": 1.5}, "whole number of notches"),
        ({"downgrades": {"A": -1}}, "whole number of notches"),
        ({"spreads": {"Q": 0.01}}, "'Q' is not a rating"),
        ({"spreads": {"BBB": 0.01, "Baa2": 0.02}}, "each rating once"),
        ({"defaults": ["Gama"]}, "Did you mean 'Gamma'"),
        ({"issuer_downgrades": {"Nobody": 1}}, "Unknown issuer 'Nobody'"),
        ({"recovery": 40}, "recovery"),
    ],
)
def test_bad_input_is_named(zeros, settings, message):
    with pytest.raises(cf.InputError, match=message):
        cf.Stress("s", **settings).losses(zeros, MODEL)


@pytest.mark.slow
def test_the_risk_command_reprices_the_holdings(cli, market, market_files):
    (market_files / "run.toml").write_text(
        f'{RUN}[model]\nscenarios = 0\n[portfolio]\nholdings = "book.csv"\nbenchmark = "universe"\n'
        '[stress.mine]\nlike = "march_2020"\nrates = "-50bp"\ndefaults = ["Synthetic 0001"]\n'
    )
    done = cli("risk", "run.toml", "--stress", "autumn_2008", "--out", "out")
    assert done.status == 0, done.err
    table = pd.read_csv(market_files / "out" / "stress.csv", index_col=0)
    weights = pd.read_csv(market_files / "out" / "weights.csv", index_col=0)
    model = cf.MigrationModel(curve=market.curve)
    losses = cf.Stress.historical("autumn_2008").losses(market.universe, model)["loss"]
    expected = weights["weight"] @ losses[weights.index]
    assert table.loc["autumn_2008", "loss"] == pytest.approx(expected)
    assert table.loc["mine", "loss_from_rates"] < 0 and table["active_loss"].notna().all()
    assert weights["loss_in_mine"].sum() == pytest.approx(table.loc["mine", "loss"])
    assert f"Under autumn_2008 the portfolio loses {expected:.2%}" in done.out
    wrong = cli("risk", "run.toml", "--stress", "march2020")
    assert wrong.status == 2 and "Did you mean 'march_2020'" in wrong.err


@pytest.mark.slow
def test_a_limit_needs_no_declaration_of_a_built_in_stress(market_files):
    (market_files / "run.toml").write_text(
        f'{RUN}[model]\nscenarios = 0\n[objective]\nkind = "max_return"\n'
        '[[limits]]\nkind = "stress_loss"\nstress = "march_2020"\nmax = "8%"\n'
    )
    run = cf.read_run(market_files / "run.toml")
    loss = run.optimize().weights @ run.forecast.attributes["loss_in_march_2020"]
    assert loss == pytest.approx(0.08)
    with pytest.raises(cf.InputError, match="Unknown stress 'march'"):
        run.with_changes({"limits.stress_loss.stress": "march"}).optimize()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"rates": 0.01}, r"\[stress.NAME\]"),
        ({"mine": {"rate": 0.01}}, "Did you mean 'rates'"),
        ({"mine": {}}, "changes nothing"),
        ({"mine": {"like": "2008"}}, "Unknown stress"),
        ({"march_2020": {"rates": 0.01}}, "is built in"),
    ],
)
def test_bad_tables_are_named(table, message):
    with pytest.raises(cf.InputError, match=message):
        cf.Run({"stress": table})
