import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from riskmodels.ratings.published import PUBLISHED

CURVE = cf.Curve.flat(0.04)


def codes(forecast):
    return {note.code: note for note in forecast.notes}


def test_default_probability_follows_a_distrusted_spread(make_model, bonds):
    spreads = np.arange(150.0, 960, 10)
    forecast = make_model().forecast(bonds(spread=spreads), 0)
    chances = forecast.attributes["default_probability"].to_numpy()
    assert (np.diff(chances) > 0).all()
    assert np.diff(chances).max() < 0.01
    assert (forecast.attributes["distrusted"] == (spreads > 300)).all()
    wide = (spreads >= 450) & (spreads <= 800)
    assert (1e4 * forecast.mean / spreads)[wide].max() < 0.5
    assert codes(forecast)["distrusted_issuers"].severity == "warning"


def test_a_distressed_bond_that_ends_soon_is_no_windfall(make_model, bonds):
    universe = bonds(rating="CCC", maturity="2026-06-20", spread=None, price=[2.0, 40.0, 90.0])
    assert (make_model().forecast(universe, 0).mean < 0.01).all()


def test_a_wide_hybrid_is_no_distrust_of_its_issuer(bonds):
    seniority = ["senior unsecured"] * 4 + ["subordinated"]
    universe = bonds(issuer=list("PQRSS"), spread=[140.0, 150, 160, 150, 500], seniority=seniority)
    assert "distrusted_issuers" not in codes(cf.MigrationModel(curve=CURVE).forecast(universe, 0))


@pytest.mark.slow
def test_only_gazprom_and_nlmk_were_distrusted_in_february_2022(data):
    universe = cf.read_universe(data / "universes/eur_index_2022-02-22.csv", as_of="2022-02-22")
    forecast = cf.MigrationModel().forecast(universe, 0)
    table = forecast.attributes[forecast.attributes["distrusted"]]
    assert set(table["issuer"]) == {"GAZPRU", "NLMKRU"}
    assert all(issuer in codes(forecast)["distrusted_issuers"] for issuer in table["issuer"])
    assert (forecast.mean[table.index] < 0.5 * table["spread"]).all()


def test_fallen_angels_by_notch(make_model, bonds):
    universe = bonds(rating=["BBB+", "BBB", "BBB-", "BB+"])
    table = make_model(implied_weight=0).forecast(universe, 0).attributes
    published = [0.015, 0.032, 0.111, 0]
    assert table["fallen_angel_probability"].tolist() == pytest.approx(published, abs=0.005)


def test_ratings_without_any_notch_are_whole_grades(make_model, bonds):
    model = make_model(implied_weight=0)
    forecast = model.forecast(bonds(rating=["A", "BBB", "BB"]), 0)
    whole = model.rating_graph().matrix.loc["BBB", "BB":].sum()
    assert forecast.attributes["fallen_angel_probability"]["b1"] == pytest.approx(whole)
    assert "ratings_by_grade" in codes(forecast)


def test_notches_are_sp_s_and_monotone(data):
    shipped = cf.RatingGraph.published("sp-notched-1981-2016").matrix.to_numpy()
    assert (np.diff(np.cumsum(shipped[:, ::-1], axis=1), axis=0) > -1e-12).all()
    given = pd.read_csv(data / "ratings/sp_notched_1981-2016.csv", index_col=0).to_numpy()
    np.testing.assert_allclose(PUBLISHED["sp-notched-1981-2016"].to_numpy()[:, :18], given[:, :18])


@pytest.mark.slow
def test_high_yield_curves_are_filled_near_the_indices(data):
    day = "2026-03-05"
    file = data / "universes/usd_corporates_2026-03-05.xlsx"
    universe = cf.read_universe(file, sheet="Bonds_V2", as_of=day)
    curve = cf.read_curve(data / "curves/treasury_par_2026.csv", as_of=day)
    filled = cf.MigrationModel(curve=curve).book(universe).curves.table.loc[5, "BB":]
    assert (1e4 * filled).tolist() == pytest.approx([180, 331, 944], rel=0.15)


def test_recoveries_by_name(make_model, bonds):
    def recovery(**settings):
        return make_model(**settings).book(bonds(id=["a"])).table["recovery"].item()

    assert recovery() == 0.38
    assert recovery(recoveries="carty-lieberman-1996") == 0.5113
    with pytest.raises(cf.InputError, match="table of recoveries"):
        recovery(recoveries="altman")


def test_inferred_ratings_are_marked(make_model, bonds):
    table = make_model().forecast(bonds(rating=["A", None]), 0).attributes
    assert table["rating_inferred"].tolist() == [False, True]
