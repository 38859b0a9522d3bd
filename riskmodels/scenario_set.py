"""Weighted scenarios of returns, read one instrument at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from riskmodels.arrays import Array
from riskmodels.blas import one_thread

# Single-precision sums over more scenarios than this would lose digits that the gap needs.
_SUM_LENGTH = 8192
# Rows are read in blocks once the typical instrument is in this many of the portfolios.
_SHARED, _BLOCK = 4, 48
# One portfolio is summed over so few rows at a time that they stay in the processor's cache.
_CACHED = 4


class ScenarioSet(ABC):
    """Returns of `size` instruments in scenarios with `probabilities` that sum to one.

    Each instrument's returns are one contiguous row, so a portfolio costs only its own names.
    """

    probabilities: Array
    size: int

    @abstractmethod
    def rows(self, positions: Array) -> Iterator[Array]:
        """The returns of each of these instruments, over all scenarios."""

    @abstractmethod
    def expect_all(self, mass: Array) -> Array:
        """Σ_s mass_s · return_is for every instrument i."""

    @abstractmethod
    def thinned(self, step: int) -> "ScenarioSet":
        """A sample with one scenario in `step`, for a cheap first solve."""

    def fresh(self) -> "ScenarioSet | None":
        """Independent scenarios from the same model; None when there is no model."""
        return None

    def prepare(self) -> None:  # noqa: B027
        """Get ready for many passes."""

    def combine(self, weights: Array) -> Array:
        """The portfolio's return in each scenario, in double precision."""
        with one_thread():
            return self._combined(weights, np.flatnonzero(weights), _CACHED)

    def expect(self, mass: Array, positions: Array) -> Array:
        """Σ_s mass_s · return_is for these instruments, in the finer precision of the two."""
        with one_thread():
            # Picking out a tail costs less than widening a whole row.
            if mass.dtype == float and len(few := np.flatnonzero(mass)) < len(mass) // 4:
                mass = mass[few]
                return np.array([row.take(few) @ mass for row in self.rows(positions)])
            return np.array([row @ mass for row in self.rows(positions)])

    def combine_each(self, portfolios: Array) -> Array:
        """`combine` for each row of `portfolios`, reading each instrument once."""
        held = np.flatnonzero(portfolios.any(axis=0))
        if np.count_nonzero(portfolios) < _SHARED * len(held):
            return np.array([self.combine(weights) for weights in portfolios])
        return self._combined(portfolios, held, _BLOCK)

    def contributions(self, portfolios: Array, masses: Array) -> Array:
        """Weight times `expect`, for each row of `portfolios` under its row of `masses`."""
        held, means = np.flatnonzero(portfolios.any(axis=0)), np.zeros(portfolios.shape)
        if np.count_nonzero(portfolios) < _SHARED * len(held):
            for own, weights, mass in zip(means, portfolios, masses, strict=True):
                own[weights != 0] = self.expect(mass, np.flatnonzero(weights))
        else:
            for positions, block in self._in_blocks(held, _BLOCK):
                means[:, positions] = masses @ block.T
        return np.asarray(portfolios * means)

    def _combined(self, weights: Array, held: Array, length: int) -> Array:
        totals = np.zeros((*weights.shape[:-1], len(self.probabilities)))
        for positions, block in self._in_blocks(held, length):
            totals += weights[..., positions] @ block
        return totals

    def _in_blocks(self, positions: Array, length: int) -> Iterator[tuple[Array, Array]]:
        rows, block = self.rows(positions), np.empty((length, len(self.probabilities)))
        for start in range(0, len(positions), length):
            part = positions[start : start + length]
            for target in block[: len(part)]:
                target[:] = next(rows)
            yield part, block[: len(part)]

    def gather(self, positions: Array, scenarios: Array) -> Array:
        """Returns of these instruments (rows) in these scenarios (columns)."""
        block = np.empty((len(positions), len(scenarios)))
        for target, row in zip(block, self.rows(positions), strict=True):
            target[:] = row.take(scenarios)
        return block

    def take(self, positions: Array) -> "ScenarioSet":
        """The same scenarios for the instruments at these positions, without a copy."""
        return _Selection(self, positions)


def weighted_sums(matrix: Array, mass: Array) -> Array:
    """matrix @ mass without converting a single-precision matrix."""
    if len(few := np.flatnonzero(mass)) < len(mass) // 40:
        return np.asarray(matrix[:, few] @ mass[few])
    if matrix.dtype == np.float64:
        return np.asarray(matrix @ mass)
    narrow, total = mass.astype(matrix.dtype), np.zeros(len(matrix))
    for start in range(0, len(mass), _SUM_LENGTH):
        total += matrix[:, start : start + _SUM_LENGTH] @ narrow[start : start + _SUM_LENGTH]
    return total


class StoredScenarios(ScenarioSet):
    """Scenarios held in memory, instruments by scenarios."""

    def __init__(self, matrix: Array, probabilities: Array) -> None:
        self.matrix, self.probabilities, self.size = matrix, probabilities, len(matrix)

    def rows(self, positions: Array) -> Iterator[Array]:
        return (self.matrix[position] for position in positions)

    def expect_all(self, mass: Array) -> Array:
        return weighted_sums(self.matrix, mass)

    def thinned(self, step: int) -> ScenarioSet:
        # The smallest number keeps the sum positive when every kept scenario is impossible.
        kept = self.probabilities[::step] + np.finfo(float).tiny
        return StoredScenarios(np.ascontiguousarray(self.matrix[:, ::step]), kept / kept.sum())


class _Selection(ScenarioSet):
    def __init__(self, whole: ScenarioSet, positions: Array) -> None:
        self._whole, self._positions = whole, positions
        self.probabilities, self.size = whole.probabilities, len(positions)

    def rows(self, positions: Array) -> Iterator[Array]:
        return self._whole.rows(self._positions[positions])

    def expect_all(self, mass: Array) -> Array:
        return np.asarray(self._whole.expect_all(mass)[self._positions])

    def thinned(self, step: int) -> ScenarioSet:
        return self._whole.thinned(step).take(self._positions)

    def fresh(self) -> ScenarioSet | None:
        again = self._whole.fresh()
        return None if again is None else again.take(self._positions)

    def prepare(self) -> None:
        self._whole.prepare()
