"""The mean of a hazard rate: a delayed Weibull curve."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from riskmodels.arrays import Array
from riskmodels.errors import InputError, require_between


@dataclass(frozen=True)
class Weibull:
    """The rate λ γ (t + m)^(γ − 1) a year, with `scale` λ, `shape` γ and `delay` m in years.

    It rises with time if γ > 1, as for high grades, and falls if γ < 1.
    """

    scale: float
    shape: float = 1.0
    delay: float = 0.0

    def __post_init__(self) -> None:
        for name, low in (("scale", 0), ("shape", 1e-3), ("delay", 0)):
            require_between(f"The Weibull {name}", getattr(self, name), low)

    @classmethod
    def fit(cls, years: Array, integrals: Array) -> "Weibull":
        """The curve with the least squared log error in its `integrals` from zero to `years`.

        It passes through the first point.
        """
        if not (np.isfinite(integrals) & (integrals >= 0) & (years > 0)).all():
            raise InputError("A Weibull curve needs positive years and finite cumulative hazards.")
        if integrals[0] == 0:
            return cls(0.0)
        known = integrals > 0

        def curve(guess: Array) -> "Weibull":
            unit = cls(1.0, *map(float, guess))
            return replace(unit, scale=float(integrals[0] / unit.integral(years[0])))

        def misses(guess: Array) -> Array:
            return np.asarray(np.log(curve(guess).integral(years[known]) / integrals[known]))

        return curve(least_squares(misses, [1.0, 0.5], bounds=([0.02, 0], [8, 30])).x)

    def rate(self, time: Any) -> Array:
        """The hazard rate at `time`."""
        return np.asarray(self.scale * self.shape * np.add(time, self.delay) ** (self.shape - 1))

    def integral(self, time: Any) -> Array:
        """B(0, t) = λ ((t + m)^γ − m^γ)."""
        grown = np.add(time, self.delay) ** self.shape
        return np.asarray(self.scale * (grown - self.delay**self.shape))
