"""Credit default swap premiums from a default curve, day by day."""

from collections.abc import Callable

import numpy as np

from riskmodels.arrays import Array
from riskmodels.curves.government import Curve
from riskmodels.errors import require_between
from riskmodels.instruments.conventions import DAYS_A_YEAR

# Days from default until the seller pays the principal, and until it receives the recovery.
PROTECTION_DELAY, RECOVERY_DELAY = 14, 90


def swap_premiums(
    defaulted: Callable[[Array], Array],
    curve: Curve,
    years: float,
    recovery: float,
    delays: tuple[float, float] = (PROTECTION_DELAY, RECOVERY_DELAY),
) -> tuple[float, float]:
    """Yearly premiums, as fractions, that pay for protection: Kariya's and the market's.

    Protection is worth Σ_m [p(m) − p(m − 1)] · [D(m + a) − γ D(m + b)] over days m, with `delays`
    a and b. Kariya's premium is paid half-yearly while the issuer survives. The market's par
    spread is paid quarterly, actual/360, and accrues up to the day of default.
    """
    require_between("A swap's maturity in years", years, 0.25, 100)
    for delay in delays:
        require_between("A delay in days", delay, 0, 3650)
    times = np.linspace(0, years, round(years * DAYS_A_YEAR) + 1)
    fresh, days = np.diff(defaulted(times)), times[1:]
    paid, recovered = (curve.discount(days + delay / DAYS_A_YEAR) for delay in delays)
    protection = float(fresh @ (paid - recovery * recovered))

    def annuity(frequency: int, accruing: bool) -> float:
        ends = (years - np.arange(np.ceil(years * frequency - 1e-9)) / frequency)[::-1]
        starts = np.r_[0.0, ends[:-1]]
        value = (ends - starts) @ ((1 - defaulted(ends)) * curve.discount(ends))
        accrued = days - starts[np.searchsorted(starts, days) - 1]
        return float(value + accruing * (fresh * accrued) @ curve.discount(days))

    return protection / annuity(2, False), protection / (annuity(4, True) * DAYS_A_YEAR / 360)
