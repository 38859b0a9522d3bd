"""`kind = "hazard"`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
import pandas as pd

from creditfolio.reading import cells
from creditfolio.reading.tables import read_table
from creditfolio.runs.fields import Number, file_unless
from creditfolio.runs.models.credit import CreditSettings
from creditfolio.runs.models.migration import SpreadRiskSettings
from riskmodels.migration.spread_risk import SpreadRisk
from scenarios.hazard.model import HazardModel

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

_IMPLIED_YEARS = np.arange(1, 121) / 4


class HazardModelSettings(CreditSettings):
    """The arguments of `HazardModel`.

    `market_defaults` is "implied", for the curves fitted under `[implied]`, or a file with years
    in its first column and a column of cumulative probabilities for each rating.
    """

    kind: Literal["hazard"] = "hazard"
    reversion: Number | None = None
    spread_risk: SpreadRiskSettings | None = None
    spread_floor: Number | None = None
    hazard_volatility: dict[str, Number] | None = None
    hazard_correlation: Number | None = None
    sector_correlation: Number | None = None
    market_defaults: Annotated[str, file_unless("implied")] | None = None

    def model(self, run: "Run") -> HazardModel:
        return HazardModel(**self.arguments(run))

    def fitted(self, run: "Run") -> dict[str, Any]:
        market = run.settings.market
        market.note_unused(run, *(["default_counts"] if market.year_severity is None else []))
        given = {} if self.spread_risk is None else self.spread_risk.given()
        risk = replace(market.fit_spread_risk(run) or SpreadRisk(), **given)
        return {"spread_risk": risk, "market_defaults": self._market_defaults(run)}

    def _market_defaults(self, run: "Run") -> pd.DataFrame | None:
        if self.market_defaults is None:
            return None
        if self.market_defaults == "implied":
            fit = run.settings.implied.fitted(run)
            curves = fit.default_curves(_IMPLIED_YEARS, extend=True)
            # Blank beyond each span, so that the model says how many instruments outlast it.
            spans = np.maximum([fit.spans[rating] for rating in curves], _IMPLIED_YEARS[0])
            return curves.where(_IMPLIED_YEARS[:, None] <= spans)
        table = read_table(run.file(self.market_defaults), None)
        columns = {heading: cells.numbers(table, heading) for heading in table.cells.columns}
        return pd.DataFrame(columns).set_index(table.cells.columns[0])
