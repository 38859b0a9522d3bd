"""The `[implied]` table: default curves implied by prices, and cheapness as a view."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal
from weakref import WeakKeyDictionary

import pandas as pd
from pydantic import Field

from creditfolio.reading.government_bonds import curve_from_bonds, government_issuers
from creditfolio.reading.sales_shares import read_sales_shares
from creditfolio.runs.fields import Addition, File, Number
from riskmodels.curves.government import Curve
from riskmodels.errors import InputError
from riskmodels.forecast import Forecast
from riskmodels.implied.cds import PROTECTION_DELAY, RECOVERY_DELAY
from riskmodels.implied.fit import ImpliedFit
from riskmodels.implied.model import ImpliedModel

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_NOT_THE_MODEL_S = ("cheapness", "cds", "protection_delay", "recovery_delay", "sales", "riskless")
_FITS: "WeakKeyDictionary[Run, ImpliedFit]" = WeakKeyDictionary()


class ImpliedSettings(Addition):
    """The settings of `ImpliedModel`, with `sales` and `cds` as files and the delays in days.

    `cheapness` is the share of each bond's cheapness that enters its expected return.
    """

    recovery: Number | dict[str, Number] | None = None
    sales: File | None = None
    industry: str | None = None
    degree: int | None = None
    min_bonds: int | None = None
    thin: Literal["pool", "refuse"] | None = None
    covariance: Literal["extended", "paper"] | None = None
    by_attributes: bool | None = None
    riskless: list[str] | None = None
    cds: File | None = None
    protection_delay: Annotated[float, Field(ge=0)] = PROTECTION_DELAY
    recovery_delay: Annotated[float, Field(ge=0)] = RECOVERY_DELAY
    cheapness: Annotated[Number, Field(ge=0, le=1)] = 0.0

    def model(self, run: "Run") -> ImpliedModel:
        """The model on the run's market."""
        riskless = government_issuers(run.universe) if self.riskless is None else self.riskless
        return ImpliedModel(
            curve=_curve(run),
            sales=None if self.sales is None else read_sales_shares(run.file(self.sales)),
            riskless=tuple(riskless),
            transitions=run.graph,
            spreads=run.settings.market.read_spreads(run),
            **self.given(*_NOT_THE_MODEL_S),
        )

    def fitted(self, run: "Run") -> ImpliedFit:
        """The fit to the run's universe, made once. Its notes join the run's."""
        if run not in _FITS:
            _FITS[run] = self.model(run).fit(run.universe)
            run.notes += _FITS[run].notes
        return _FITS[run]

    def applied(self, run: "Run", forecast: Forecast) -> Forecast:
        """The forecast with share × cheapness × (1 − horizon / years)⁺ added to each mean.

        Carry already earns the part of a bond's cheapness that its ageing removes.
        """
        if not self.cheapness:
            return forecast
        table = self.fitted(run).rich_cheap.reindex(forecast.ids)
        left = (1 - forecast.horizon / table["years"]).clip(lower=0)
        view = (self.cheapness * table["cheapness"] * left).fillna(0.0)
        notes = [
            f"{self.cheapness:.0%} of the cheapness that each bond would keep to the horizon is in "
            "its expected return. The scenarios, and so VaR and CVaR, leave that view out."
        ]
        if unpriced := table["cheapness"].isna().sum():
            notes.append(f"{unpriced:,} instruments have no implied fair price, and so no view.")
        parts = forecast.components
        viewed = replace(
            forecast,
            mean=(forecast.mean + view).rename(forecast.mean.name),
            components=None if parts is None else parts.assign(convergence=view),
        )
        columns = pd.DataFrame({"cheapness": table["cheapness"].fillna(0.0)})
        return viewed.with_attributes(columns, notes)


def _curve(run: "Run") -> Curve:
    if run.curve is not None:
        return run.curve
    if not government_issuers(run.universe):
        raise InputError("Implied default curves need a government curve: give --curve.")
    run.notes.append("No curve is named, so it is fitted to the file's own government bonds.")
    return curve_from_bonds(replace(run.universe, notes=()))
