import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import multivariate_normal

import creditfolio as cf
from riskmodels.scenario_set import StoredScenarios
from scenarios.sampling.model import scenarios_alone
from scenarios.sampling.rare_events import Bands
from scenarios.sampling.simulated import Sampling
from scenarios.sampling.streams import stratified_normals, systematic_draws

LINK, CUTS = -0.4, ndtri(np.array([0.0005, 0.01, 0.08, 0.97]))


def matched(count, seed):
    """The severity, the probabilities, and two issuers' latent variables."""
    random = np.random.default_rng(seed)
    (severity,), chances = systematic_draws(random, count, np.array([2.5]))
    latents = LINK * severity + (1 - LINK**2) ** 0.5 * random.standard_normal((2, count))
    latents, bands = latents.astype(np.float32), Bands(severity)
    for latent in latents:
        bands.match(latent, LINK, CUTS, chances, random)
    return severity, chances, latents


def both_below(first, second, correlation):
    covariance = [[1, correlation], [correlation, 1]]
    return multivariate_normal(cov=covariance, abseps=1e-10).cdf([first, second])


@pytest.mark.parametrize("count", [1, 2, 7, 1000])
def test_probabilities_sum_to_one_and_none_dominates(count):
    factors, chances = systematic_draws(np.random.default_rng(0), count, np.array([2.0, 1.5]))
    assert factors.shape == (2, count) and chances.sum() == pytest.approx(1)
    assert chances.max() <= 3 / count


def test_weighted_factors_are_independent_standard_normals():
    factors, chances = systematic_draws(np.random.default_rng(0), 20_000, np.array([2.0, 1.5]))
    np.testing.assert_allclose(factors @ chances, 0, atol=3e-3)
    np.testing.assert_allclose(factors * chances @ factors.T, np.eye(2), atol=5e-3)
    assert chances[factors[0] > 3].sum() == pytest.approx(ndtr(-3), rel=0.02)


def test_events_in_bad_times_are_as_frequent_as_the_bivariate_normal_says():
    severity, chances, (latent, _) = matched(50_000, 0)
    for cut in CUTS[:3]:
        bad = severity > 2
        found = chances[bad & (latent <= np.float32(cut))].sum()
        assert abs(found - both_below(cut, -2, -LINK)) <= 2 * chances[bad].max()


def test_matching_is_unbiased_where_an_event_is_rarer_than_one_scenario():
    found = []
    for seed in range(400):
        _, chances, latents = matched(500, seed)
        below = latents[:, None] <= CUTS[:, None].astype(np.float32)
        found.append([*(below[0] @ chances), (below[0, 2] & below[1, 2]) @ chances])
    expected = [*ndtr(CUTS), both_below(CUTS[2], CUTS[2], LINK**2)]
    errors = np.std(found, axis=0) / 400**0.5
    assert (np.abs(np.mean(found, axis=0) - expected) < 4 * errors).all()


def test_recovery_scores_are_normal_among_the_heaviest_scenarios_too():
    weights = np.random.default_rng(1).lognormal(size=2000)
    scores = stratified_normals(weights, np.random.default_rng(2))[np.argsort(weights)[-100:]]
    assert np.abs(np.sort(ndtr(scores)) - np.linspace(0, 1, 100)).max() < 0.03


@pytest.mark.parametrize("view", [{"spread_change": 0.01}, {"expected_return": 0.05}])
def test_scenarios_alone_are_those_of_the_forecast(market, view):
    model, views = cf.MigrationModel(curve=market.curve), [cf.View("sector is Energy", **view)]
    whole = model.forecast(market.universe, 300, seed=2, views=views).scenarios
    ids, alone = scenarios_alone(model, market.universe, views, Sampling(300, seed=2))
    assert ids.equals(whole.columns)
    np.testing.assert_array_equal(list(alone.rows(np.arange(len(ids)))), whole.T)


@pytest.mark.parametrize("share", [0.1, 0.9], ids=["one by one", "in blocks"])
def test_many_portfolios_at_once_are_the_matrix_products(share):
    random = np.random.default_rng(0)
    matrix, masses = random.standard_normal((110, 40), np.float32), random.random((6, 40))
    weights = random.standard_normal((6, 110)) * (random.random((6, 110)) < share)
    stored = StoredScenarios(matrix, np.full(40, 1 / 40))
    np.testing.assert_allclose(stored.combine_each(weights), weights @ matrix, atol=1e-12)
    wanted = weights * (masses @ matrix.T)
    np.testing.assert_allclose(stored.contributions(weights, masses), wanted, atol=1e-12)
