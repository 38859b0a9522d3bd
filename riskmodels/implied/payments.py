"""Promised payments, and what default takes from them."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from riskmodels.arrays import Array
from riskmodels.instruments.cashflows import CashFlows


@dataclass(frozen=True, eq=False)
class Payments:
    """One entry per payment, grouped by bond and in date order.

    `owner` is the bond's position, `days` the day number, `times` the years from settlement,
    `amounts` the promise per 100 and `claims` the face on which a default before it recovers.
    """

    owner: Array
    days: Array
    times: Array
    amounts: Array
    claims: Array

    @classmethod
    def of(cls, flows: CashFlows) -> "Payments":
        """The payments of every instrument in `flows`."""
        repaid = np.cumsum(flows.principal) - flows.principal
        earlier = repaid - repaid[np.searchsorted(flows.owner, flows.owner)]
        return cls(flows.owner, flows.days, flows.times, flows.amounts, 100 - earlier)

    @cached_property
    def starts(self) -> Array:
        """The position of each bond's first payment."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    @cached_property
    def maturities(self) -> Array:
        """Years to each bond's last payment."""
        return np.asarray(np.maximum.reduceat(self.times, self.starts))

    @cached_property
    def ranks(self) -> Array:
        """Each bond's place in order of maturity, and then of total payments."""
        return np.argsort(np.lexsort((self.total(self.amounts), self.maturities)))

    def total(self, values: Array) -> Array:
        """Sum a row per payment into a row per bond."""
        return np.asarray(np.add.reduceat(values, self.starts, axis=0))

    def take(self, chosen: Array) -> "Payments":
        """The payments of the bonds where `chosen` is true."""
        kept = chosen[self.owner]
        part = Payments(*(getattr(self, field.name)[kept] for field in fields(self)))
        return replace(part, owner=(np.cumsum(chosen) - 1)[part.owner])

    def losses(self, defaulted: Array, recovery: float | Array) -> Array:
        """Promised less expected payment: C_j p_j − γ F_j (p_j − p_{j−1}).

        `defaulted` is the cumulative default probability p at each payment, in one column or
        several. The recovery γ on the face F is paid on the next payment date.
        """
        fresh = np.diff(defaulted, axis=0, prepend=0.0)
        fresh[self.starts] = defaulted[self.starts]
        return np.asarray((self.amounts * defaulted.T - recovery * self.claims * fresh.T).T)
