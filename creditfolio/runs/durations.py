"""The `[durations]` table: when default losses fall, for the default-adjusted durations."""

from typing import TYPE_CHECKING, Annotated, Any

import pandas as pd

from creditfolio.reading.default_curves import read_default_curves
from creditfolio.runs.fields import Addition, Number, file_unless
from riskmodels.durations.columns import adjusted_durations
from riskmodels.durations.default_curves import YEARS
from riskmodels.errors import InputError
from riskmodels.forecast import Forecast
from riskmodels.instruments.cashflows import CashFlows, cash_flows

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class DurationSettings(Addition):
    """`default_curves` is "transitions", "implied" or a file of years by ratings."""

    default_curves: Annotated[str, file_unless("transitions", "implied")] = "transitions"
    expected_yield: Number | None = None
    delay_interest: Number = 0.0

    def applied(self, run: "Run", forecast: Forecast) -> Forecast:
        table = forecast.attributes
        if "workout" not in table:
            if self.model_fields_set:
                raise InputError("[durations] needs cash flows, and this model has no bond list.")
            return forecast
        return forecast.with_attributes(*self.columns(run, table, cash_flows(table, run.curve)))

    def columns(
        self, run: "Run", table: pd.DataFrame, flows: CashFlows
    ) -> tuple[pd.DataFrame, list[str]]:
        """The adjusted durations of a valued table, and notes."""
        return adjusted_durations(
            table,
            flows,
            run.graph.scale,
            self._curves(run),
            recoveries=getattr(run.settings.model, "recoveries", None),
            expected_yield=self.expected_yield,
            delay_interest=self.delay_interest,
        )

    def _curves(self, run: "Run") -> Any:
        if self.default_curves == "transitions":
            return run.graph
        if self.default_curves == "implied":
            run.notes.append(
                "default_adjusted_duration uses the risk-neutral default curves that prices imply, "
                "extended at their average default rate where instruments outlast them."
            )
            return run.settings.implied.fitted(run).default_curves(YEARS, extend=True)
        return read_default_curves(run.file(self.default_curves), run.notes)
