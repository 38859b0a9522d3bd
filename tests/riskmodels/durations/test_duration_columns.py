import numpy as np
import pandas as pd
import pytest

import creditfolio as cf

FLAGS = ("bonds", "bonds.csv", "--as-of", "2026-03-05", "--curve", "curve.csv")
PATTERNS = ["duration_early_default", "duration_late_default", "duration_delayed"]
COLUMN = "default_adjusted_duration"


def bonds_rated(*ratings):
    terms = {"rating": ratings, "coupon": 8, "maturity": "2036-03-05", "price": 100}
    table = pd.DataFrame({"id": [f"B{k}" for k in range(len(ratings))], **terms})
    return cf.read_universe(table, as_of="2026-03-05")


def run_of(folder, **tables):
    files = {"universe": {"file": "bonds.csv"}, "market": {"curve": "curve.csv"}}
    return cf.Run({"as_of": "2026-03-05", "model": {"scenarios": 0}} | files | tables, folder)


def test_worse_notches_are_shorter():
    table = cf.value_bonds(bonds_rated("AAA", "A", "BBB+", "BBB", "BBB-", "BB+", "BB", "B", "CCC"))
    assert (np.diff(table[COLUMN]) < 0).all()
    assert 0 < (table["macaulay_duration"] - table[COLUMN]).min() < 0.05


def test_users_curves_in_any_spelling_and_gaps_are_noted():
    curves = pd.DataFrame({"Ba": [0.0, 0.1], "Baa": [0.0, 0.0]}, index=[0, 5])
    table = cf.value_bonds(bonds_rated("BBB", "BB", "B"), default_curves=curves)
    assert table.loc["B0", COLUMN] == pytest.approx(table.loc["B0", "macaulay_duration"])
    assert table.loc["B1", COLUMN] < table.loc["B0", COLUMN]
    assert np.isnan(table.loc["B2", COLUMN])
    notes = " ".join(table.attrs["notes"])
    assert "no default curve: B." in notes
    assert "end at 5 years" in notes


def test_floaters_keep_their_rate_duration(market):
    loan = {"id": ["L"], "rating": "B", "coupon": 8, "margin": 4.3, "maturity": "2033-03-05"}
    universe = cf.read_universe(pd.DataFrame(loan | {"price": 100}), as_of="2026-03-05")
    row = cf.value_bonds(universe, market.curve, expected_yield=0.05).iloc[0]
    assert row[[COLUMN, *PATTERNS]].tolist() == [row["duration"]] * 4
    assert row["duration"] < 0.1 * row["spread_duration"]


def test_command_adds_the_columns(cli, market, market_files):
    assert cli(*FLAGS, "--out", "plain").status == 0
    plain = pd.read_csv("plain/bonds.csv", index_col="id")
    assert not set(PATTERNS) & set(plain)
    done = cli(*FLAGS, "--expected-yield", "4.5%", "--verbose")
    table = pd.read_csv("results/bonds.csv", index_col="id")
    python = cf.value_bonds(market.universe, market.curve, expected_yield=0.045)
    np.testing.assert_allclose(table[[COLUMN, *PATTERNS]], python[[COLUMN, *PATTERNS]])
    pd.testing.assert_series_equal(table[COLUMN], plain[COLUMN])
    below = table["yield"] < 0.045
    assert 0 < below.sum() < len(table)
    assert table["duration_delayed"].isna().equals(below)
    assert f"above the promised yield of {below.sum()} instruments" in done.out


def test_command_refuses_an_impossible_expected_yield(cli, market_files):
    done = cli(*FLAGS, "--expected-yield", "60%")
    assert done.status == 2
    assert "above every instrument's promised yield" in done.err


def test_limits_immunise_on_an_adjusted_duration(market, market_files):
    limit = {"kind": "average", "column": "duration_late_default", "min": 6, "max": 6}
    run = run_of(market_files, durations={"expected_yield": "3%"}, limits=[limit])
    table = cf.value_bonds(market.universe, market.curve, expected_yield=0.03)
    weights = run.optimize().weights
    assert weights @ table["duration_late_default"] == pytest.approx(6, abs=1e-6)
    assert weights @ table["macaulay_duration"] > 6.01
    assert run.forecast.attributes[COLUMN].to_numpy() == pytest.approx(table[COLUMN].to_numpy())


def test_curves_from_a_file(market, market_files):
    curves = cf.RatingGraph.published("moodys-1920-1996").default_curves(range(1, 31))
    (100 * curves).to_csv(market_files / "defaults.csv")
    run = run_of(market_files, durations={"default_curves": "defaults.csv"})
    expected = cf.value_bonds(market.universe, market.curve, default_curves=curves)[COLUMN]
    assert run.forecast.attributes[COLUMN].to_numpy() == pytest.approx(expected.to_numpy())
    assert any("read as percent" in note for note in run.notes)


@pytest.mark.slow
def test_curves_that_prices_imply(market_files):
    usual = run_of(market_files).forecast.attributes[COLUMN]
    run = run_of(market_files, durations={"default_curves": "implied"})
    implied = run.forecast.attributes[COLUMN].dropna()
    # Prices pay for more defaults than history has, so more is recovered early.
    assert len(implied) > 0.8 * len(usual)
    assert (implied - usual).median() < 0


def test_a_higher_recovery_returns_money_sooner():
    universe = bonds_rated("B")
    tables = (None, "carty-lieberman-1996", {"senior unsecured": 0.5113})
    usual, named, given = (cf.value_bonds(universe, recoveries=x)[COLUMN].item() for x in tables)
    assert usual > named == given
