import numpy as np
import pandas as pd
import pytest

import creditfolio as cf


@pytest.fixture(scope="module")
def three(bonds):
    return bonds(issuer=["Acme", "Birch", "Cedar"], sector=["Energy", "Energy", "Banks"])


def moments(forecast):
    """The scenarios' means and deviations, and the covariance's deviations."""
    scenarios = forecast.require_scenarios()
    draws, odds = np.array(list(scenarios.rows(np.arange(3)))), scenarios.probabilities
    drawn = np.sqrt(np.diag(np.cov(draws, aweights=odds)))
    return draws @ odds, drawn, np.sqrt(np.diag(forecast.covariance.to_frame()))


@pytest.mark.partly_slow
@pytest.mark.parametrize(
    "opinion",
    [
        {"spread_change": 0.01},
        {"spread_ratio": 1.6},
        {"rating": "BB"},
        {"default_probability": 0.08},
        {"default_probability": 0.08, "recovery": 0.1},
    ],
    ids=str,
)
def test_a_view_moves_mean_covariance_and_scenarios_together(make_model, three, opinion):
    plain = make_model().forecast(three, 0)
    viewed = make_model().forecast(three, 40_000, views=[cf.View("issuer is Acme", **opinion)])
    gain = viewed.mean - plain.mean
    assert gain["b0"] < -0.02
    assert gain[["b1", "b2"]].to_numpy() == pytest.approx(0, abs=1e-5)
    assert viewed.components["views"].to_numpy() == pytest.approx(gain.to_numpy())
    pd.testing.assert_frame_equal(viewed.components.drop(columns="views"), plain.components)
    mean, drawn, computed = moments(viewed)
    assert computed[0] > 1.15 * plain.covariance.to_frame().iloc[0, 0] ** 0.5
    assert mean == pytest.approx(viewed.mean.to_numpy(), abs=4 * drawn[0] / 200)
    assert drawn == pytest.approx(computed, rel=0.08)
    assert "view" in {note.code for note in viewed.notes}


def test_an_expected_return_shifts_every_scenario(make_model, three):
    model = make_model(returns="total")
    plain = model.forecast(three, 2_000)
    viewed = model.forecast(three, 2_000, views=[cf.View(["b1"], expected_return=0.09)])
    assert viewed.mean["b1"] == pytest.approx(0.09)
    (before, *risks), (after, *same) = moments(plain), moments(viewed)
    assert after - before == pytest.approx((viewed.mean - plain.mean).to_numpy(), abs=1e-7)
    np.testing.assert_allclose(same, risks, rtol=1e-5)


@pytest.mark.slow
def test_basis_points_are_basis_points(bonds):
    zeros = bonds(coupon=0.0, spread=[60.0, 300.0], rating=["AA", "BB"])
    calm = cf.SpreadRisk((0,) * 7, sector=0, issuer=0, bond=0)
    never = pd.DataFrame(np.eye(4), *[["AA", "BB", "B", "D"]] * 2)
    settings = {"curve": cf.Curve.flat(0.0), "spread_risk": calm, "transitions": never}
    settings |= {"spreads": {"AA": 0.006, "BB": 0.03}, "default_floor": 0}

    def worth(view, views=()):
        return (
            1 + cf.MigrationModel(**settings, spread_view=view).forecast(zeros, 0, views=views).mean
        )

    left, today = 1461 / 365, zeros.table["quoted_spread"].to_numpy()
    for moved in (worth("50bp"), worth(0, [cf.View(spread_change=0.005)])):
        assert (moved / worth(0)).to_numpy() == pytest.approx(np.exp(-0.005 * left))
    for moved in (worth("20%"), worth(0.2), worth(0, [cf.View(spread_ratio=1.2)])):
        assert (moved / worth(0)).to_numpy() == pytest.approx(np.exp(-0.2 * today * left))


def test_overlapping_views_add_and_the_last_holds(make_model, three):
    several = [
        cf.View("sector is Energy", spread_change=0.002, default_probability=0.5),
        cf.View("issuer is Acme", spread_change=0.003, default_probability=0.01),
    ]
    one = [cf.View("issuer is Acme", spread_change=0.005, default_probability=0.01)]
    first, second = (make_model().forecast(three, 0, views=views) for views in (several, one))
    assert first.mean["b0"] == pytest.approx(second.mean["b0"], abs=1e-5)


@pytest.mark.partly_slow
def test_own_columns_are_used_where_filled(make_model, bonds):
    own = bonds(
        default_probability=[0.08, None, None, 0.08],
        expected_return=[None, 0.03, None, None],
        recovery=[None, None, None, 0.7],
    )
    forecast, plain = (make_model().forecast(u, 0) for u in (own, bonds(id=list("abcd"))))
    table = forecast.attributes
    assert table["default_probability"][["b0", "b3"]].to_numpy() == pytest.approx(0.08)
    assert forecast.mean[["b1", "b2"]].to_numpy() == pytest.approx(
        [0.03, plain.mean["c"]], abs=1e-5
    )
    assert forecast.mean["b3"] - forecast.mean["b0"] == pytest.approx(0.08 * 0.32, rel=0.02)
    assert "own_estimates" in {note.code for note in forecast.notes}


def test_views_are_scaled_from_their_own_horizon(make_model, three):
    view = cf.View("issuer is Acme", default_probability=0.19)
    forecast = make_model(horizon=0.5, view_horizon=1.0).forecast(three, 0, views=[view])
    assert forecast.attributes["default_probability"]["b0"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("view", "message"),
    [
        ({"where": "spread > 900bp", "spread_change": 0.01}, "selects no instrument"),
        ({"where": "sector is Enrgy", "spread_change": 0.01}, "Did you mean 'Energy'"),
        ({"where": [], "rating": "BB"}, "selects no instrument"),
        ({"where": ["b9"], "rating": "BB"}, "b9"),
        ({"where": "issuer is Acme"}, "at least one of"),
        ({"spread_change": 50}, "100 bp"),
        ({"default_probability": 8}, "default_probability"),
        ({"rating": "ZZ"}, "A view's rating"),
        ({"rating": "D"}, "default_probability=1"),
    ],
)
def test_bad_views(three, view, message):
    with pytest.raises(cf.InputError, match=message):
        cf.MigrationModel(curve=cf.Curve.flat(0.04)).forecast(three, 0, views=[cf.View(**view)])
