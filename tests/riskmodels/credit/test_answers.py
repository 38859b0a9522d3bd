"""What an answer says beside its optimum: break-even, stresses, and what its model leaves out."""

import pandas as pd
import pytest

import creditfolio as cf

MODEL = {"curve": cf.Curve.flat(0.04), "spreads": {"A": 0.009, "BBB": 0.015}}


def warned(answer):
    return {note.code: note for note in answer.notes if note.severity == "warning"}


@pytest.fixture(scope="module")
def universe(bonds):
    return bonds(
        maturity=["2027-06-05", "2027-09-05", "2031-03-05", "2036-03-05"],
        rating=["A", "A", "BBB", "BBB"],
        spread=[60.0, 65, 200, 110],
        seniority=["senior unsecured", "senior unsecured", "subordinated", "senior unsecured"],
    )


@pytest.fixture(scope="module")
def forecast(universe):
    return cf.MigrationModel(**MODEL).forecast(universe, 4_000)


@pytest.fixture(scope="module")
def line(forecast):
    return cf.frontier(forecast, cf.CVaR(0.95), points=3, check_tail=False)


def test_the_break_even_widening_uses_up_the_excess_return(universe, forecast):
    weights = pd.Series(0.25, forecast.ids)
    report = cf.risk_report(forecast, weights)
    view = cf.View(spread_change=report["break_even_widening"])
    after = cf.MigrationModel(**MODEL).forecast(universe, 0, views=[view]).mean @ weights
    assert abs(after) < 0.1 * report["expected_return"]


def test_every_point_has_both_stresses_and_warns_of_one_twice_its_cvar(universe, line):
    for name in ("march_2020", "autumn_2008"):
        losses = cf.Stress.historical(name).losses(universe, cf.MigrationModel(**MODEL))["loss"]
        by_point = [point.weights @ losses for point in line.allocations]
        assert line.table[f"loss_in_{name}"].tolist() == pytest.approx(by_point)
    flags = ["stress_beyond_cvar" in warned(point) for point in line.allocations]
    assert flags == (by_point > 2 * line.table["risk"]).tolist()
    assert set(flags) == {True, False}


def test_a_book_of_subordinated_bonds_is_warned_of(forecast, line):
    assert "subordinated_book" not in warned(line[0])
    assert "100% of the weight" in warned(line[-1])["subordinated_book"]
    for share in (0.2, 0.3):
        report = cf.risk_report(forecast, pd.Series({"b0": 1 - share, "b2": share}))
        assert ("subordinated_book" in warned(report)) == (share == 0.3)


@pytest.mark.slow
def test_the_default_issuer_cap_leaves_the_government_out(market, market_files):
    treasury = {"id": "T", "issuer": "US Treasury", "coupon": 4, "maturity": "2031-03-05"}
    bonds = pd.concat([market.bonds, pd.DataFrame([treasury | {"bid": 101, "ask": 101}])])
    bonds.to_csv(market_files / "bonds.csv", index=False)
    tables = {"universe": {"file": "bonds.csv"}, "market": {"curve": "curve.csv"}}
    tables |= {"model": {"scenarios": 0}, "objective": {"risk": "volatility", "points": 2}}
    run = cf.Run({"as_of": "2026-03-05", **tables}, market_files)
    safest, boldest = run.frontier().allocations
    assert safest.weights["T"] > 0.99
    assert boldest.weights.groupby(run.forecast.attributes["issuer"]).sum().max() < 0.1
