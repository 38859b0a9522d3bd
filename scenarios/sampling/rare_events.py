"""Each issuer's defaults and downgrades, as often as they are due in good times and in bad.

An optimiser buys the issuers that happened to fail too seldom, or only in years that were calm.
"""

import numpy as np
from scipy.special import ndtr

from riskmodels.arrays import Array

# Events up to this probability are too rare to be left to chance.
_RARE = 0.12
# Values this far above a cut nearly always suffice to fill it.
_ROOM = 0.1
_EDGES = np.array([-7.0, 0.25, 0.75, 1.1, 1.4, 1.7, 2.0, 2.3, 2.6, 3.0, 8.0])


class Bands:
    """Scenarios grouped by a standard normal `severity`, which is high in bad times."""

    def __init__(self, severity: Array) -> None:
        self._band = np.searchsorted(_EDGES[1:-1], severity).astype(np.int8)
        nodes, weights = np.polynomial.legendre.leggauss(32)
        halves = np.diff(_EDGES)[:, None] / 2
        self._nodes = _EDGES[:-1, None] + halves * (1 + nodes)
        self._masses = halves * weights * np.exp(-(self._nodes**2) / 2) / np.sqrt(2 * np.pi)

    def match(
        self,
        latent: Array,
        correlation: float,
        cuts: Array,
        probabilities: Array,
        generator: np.random.Generator,
    ) -> None:
        """Move low values of `latent` across the rare ones of the rising `cuts`, in place.

        `latent` is standard normal, with this `correlation` to the severity. Its order is kept.
        In each band, P(latent ≤ cut) becomes the model's to within one scenario, which is taken
        or left at fair odds.
        """
        rare = cuts[ndtr(cuts) <= _RARE]
        if not len(rare):
            return
        distance = rare[:, None, None] - correlation * self._nodes
        due = (ndtr(distance / np.sqrt(1 - correlation**2)) * self._masses).sum(axis=2)
        edges = np.r_[-np.inf, rare, np.inf].astype(latent.dtype)
        floors, ceilings = np.nextafter(edges[:-1], edges[-1]), edges[1:]
        lowest, ends = self._lowest(latent, probabilities, rare[-1], due[-1])
        # All bands are taken at once, as threads wait for each other at every call.
        chances, counts = probabilities[lowest], np.diff(ends)
        totals = np.r_[0.0, np.cumsum(chances)]
        reached = totals[1:] - generator.random(len(counts)).repeat(counts) * chances
        firsts = np.searchsorted(reached, totals[ends[:-1]] + due, "right")
        firsts = firsts.clip(ends[:-1], ends[1:])
        sizes = np.diff(np.c_[ends[:-1], firsts.T, ends[1:]]).ravel()
        bounds = (np.tile(edge, len(counts)).repeat(sizes) for edge in (floors, ceilings))
        latent[lowest] = latent[lowest].clip(*bounds)

    def _lowest(
        self, latent: Array, probabilities: Array, cut: float, due: Array
    ) -> tuple[Array, Array]:
        """By band, in rising order: those below `cut`, and enough others to have its `due` mass.

        The second array has the place where each band starts, and the end.
        """
        is_low = latent <= cut + _ROOM
        low = np.flatnonzero(is_low)
        bands = self._band[low]
        short = np.flatnonzero(np.bincount(bands, probabilities[low], len(due)) < due)
        for band in short:
            members, room = np.flatnonzero(self._band == band), _ROOM
            found = members[is_low[members]]
            while len(found) < len(members) and probabilities[found].sum() < due[band]:
                room *= 3
                found = members[latent[members] <= cut + room]
            is_low[found] = True
        low = np.flatnonzero(is_low) if len(short) else low
        low = low[np.argsort(latent[low])]
        bands = self._band[low]
        ends = np.r_[0, np.cumsum(np.bincount(bands, minlength=len(due)))]
        return low[np.argsort(bands, kind="stable")], ends
