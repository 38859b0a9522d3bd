"""Seeded streams and the sampling of systematic factors."""

import hashlib
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from riskmodels.arrays import Array

# Three draws in four are shifted into bad times; the rest keep every weight below four.
SHIFTED_SHARE = 0.75
TAIL_SHIFT = 2.5
# Events up to this probability are too rare to be left to chance.
_RARE = 0.006


@dataclass(frozen=True)
class Streams:
    """Independent random streams spawned from one seed, each by name.

    An issuer's draws depend on its name alone: not on threads, row order or who else is drawn.
    A different `batch` gives scenarios independent of all others.
    """

    seed: int
    batch: int = 0

    def of(self, kind: str, name: object = "") -> np.random.Generator:
        """The stream of one factor, issuer or instrument."""
        digest = hashlib.blake2b(f"{kind}\0{name}".encode(), digest_size=12).digest()
        sequence = np.random.SeedSequence(
            self.seed, spawn_key=(self.batch, int.from_bytes(digest, "little"))
        )
        return np.random.Generator(np.random.SFC64(sequence))


def systematic_draws(
    generator: np.random.Generator, count: int, shift: Array
) -> tuple[Array, Array]:
    """Standard normal factors (factors by scenarios) and the scenarios' probabilities.

    A share a of the draws has its mean moved to `shift` (m). The probability of a draw x is then
    proportional to 1 / (1 − a + a · exp(m·x − |m|²/2)). Draws are stratified along the shift and
    returned in random order. A zero shift gives plain, equally likely draws.
    """
    factors, length = generator.standard_normal((len(shift), count)), float(np.linalg.norm(shift))
    if length == 0:
        return factors, np.full(count, 1 / count)
    moved, direction = int(SHIFTED_SHARE * count), shift / length
    strata = [
        ndtri((np.arange(n) + generator.random(n)) / max(n, 1)) for n in (moved, count - moved)
    ]
    along = generator.permutation(np.r_[strata[0] + length, strata[1]])
    factors += np.outer(direction, along - direction @ factors)
    weights = 1 / (count - moved + moved * np.exp(length * along - length**2 / 2))
    return factors, weights / weights.sum()


def matched_cuts(
    latent: Array, probabilities: Array, cuts: Array, generator: np.random.Generator
) -> Array:
    """Rising `cuts` of a standard normal `latent`, the rare ones moved to its sample quantiles.

    An optimiser buys the issuers that happened to default too seldom. With these cuts each rare
    event gets its probability to within one scenario, which is taken or left at fair odds.
    """
    rare = ndtr(cuts[ndtr(cuts) <= _RARE])
    if not len(rare):
        return cuts
    ceiling = ndtri(min(2 * rare[-1] + 60 / len(latent), 1.0))
    lowest = np.flatnonzero(latent <= np.float32(ceiling))
    lowest = lowest[np.argsort(latent[lowest])]
    chances = probabilities[lowest]
    places = np.cumsum(chances) - generator.random() * chances
    matched = np.r_[-np.inf, latent[lowest]][np.searchsorted(places, rare)]
    return np.maximum.accumulate(np.r_[matched, cuts[len(rare) :]])


def stratified_normals(weights: Array, generator: np.random.Generator) -> Array:
    """A standard normal per weight, spread so that their weighted distribution is near normal."""
    order = generator.permutation(len(weights))
    shares = weights[order] / weights.sum()
    places = np.empty(len(weights))
    places[order] = (np.cumsum(shares) - shares / 2 + generator.random()) % 1
    return np.asarray(ndtri(places.clip(1e-12)))
