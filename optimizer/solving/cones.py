"""The slacks s and duals z of an interior point: numbers above zero, then second-order cones.

A cone holds x = (x₀, x̄) with x₀ ≥ |x̄|. Its product is x ∘ y = (x · y, x₀ ȳ + y₀ x̄). Nesterov and
Todd's scaling W has W z = W⁻¹ s = λ, and a Newton step meets λ ∘ (W⁻¹ Δs + W Δz) = target. For
numbers that is z Δs + s Δz = target.
"""

import numpy as np

from riskmodels.arrays import Array


class Scaling:
    """W of one cone at `s` and `z`."""

    def __init__(self, s: Array, z: Array) -> None:
        lengths = _length(s), _length(z)
        unit_s, unit_z = s / lengths[0], z / lengths[1]
        self._size = np.sqrt(lengths[0] / lengths[1])
        self._axis = (unit_s + _mirrored(unit_z)) / np.sqrt(2 + 2 * unit_s @ unit_z)
        self.point = self.times(z)

    def times(self, x: Array) -> Array:
        """W x."""
        return np.asarray(_turned(self._axis, x) * self._size)

    def solved(self, x: Array) -> Array:
        """W⁻¹ x, for a vector or a matrix."""
        return np.asarray(_turned(_mirrored(self._axis), x) / self._size)


class Pairs:
    """`s` and `z`, whose last entries are the cones at `spans`."""

    def __init__(self, s: Array, z: Array, spans: list[slice]) -> None:
        self.s, self.z = s, z
        self.cones = [(span, Scaling(s[span], z[span])) for span in spans]
        self._numbers = slice(spans[0].start if spans else len(s))
        # The product's unit: on the central path, λ ∘ λ is a multiple of it.
        self.unit = np.zeros(len(s))
        self.unit[self._numbers] = self.unit[[span.start for span in spans]] = 1.0

    def product(self, ds: Array, dz: Array) -> Array:
        """(W⁻¹ Δs) ∘ (W Δz)."""
        product = ds * dz
        for span, scaling in self.cones:
            x, y = scaling.solved(ds[span]), scaling.times(dz[span])
            product[span] = np.r_[x @ y, x[0] * y[1:] + y[0] * x[1:]]
        return np.asarray(product)

    def dual_step(self, target: Array, ds: Array) -> Array:
        """The Δz that meets the `target` with this Δs."""
        dz = (target - self.z * ds) / self.s
        for span, scaling in self.cones:
            point, wanted = scaling.point, target[span]
            first = _mirrored(point) @ wanted / _length(point) ** 2
            both = np.r_[first, (wanted[1:] - first * point[1:]) / point[0]]
            dz[span] = scaling.solved(both - scaling.solved(ds[span]))
        return np.asarray(dz)

    def longest(self, values: Array, change: Array) -> float:
        """The share of `change`, at most 1, that keeps `values` inside."""
        falls = [1.0, (-change[self._numbers] / values[self._numbers]).max()]
        for span, _ in self.cones:
            length = _length(values[span])
            seen = _turned(_mirrored(values[span] / length), change[span])
            falls.append((np.linalg.norm(seen[1:]) - seen[0]) / length)
        return float(1 / max(falls))


def _length(x: Array) -> float:
    rest = np.linalg.norm(x[1:])
    return np.sqrt((x[0] - rest) * (x[0] + rest))  # type: ignore[no-any-return]


def _mirrored(x: Array) -> Array:
    return np.asarray(np.r_[x[0], -x[1:]])


def _turned(axis: Array, x: Array) -> Array:
    """The hyperbolic rotation of x that takes (1, 0) to `axis`, whose length is 1."""
    along = axis[1:] @ x[1:]
    rest = x[1:] + np.multiply.outer(axis[1:], x[0] + along / (1 + axis[0]))
    return np.concatenate([[axis[0] * x[0] + along], rest])
