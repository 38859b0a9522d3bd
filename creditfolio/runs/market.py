"""The `[market]` table: the government curve, ratings and their transitions, and spreads."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Any, Literal

import pandas as pd
from pydantic import Field, model_validator

from creditfolio.reading.curves import read_curve
from creditfolio.reading.histories import read_history
from creditfolio.reading.matrices import read_transitions
from creditfolio.reading.rating_data import (
    estimate_transitions,
    fit_asset_correlation,
    read_spread_curves,
)
from creditfolio.runs.fields import File, Number, Section, file_unless
from riskmodels.curves.government import Curve
from riskmodels.errors import InputError
from riskmodels.migration.spread_risk import SpreadRisk
from riskmodels.ratings.cycle import ASSET_CORRELATION
from riskmodels.ratings.default_counts import CorrelationFit
from riskmodels.ratings.graph import RatingGraph
from riskmodels.ratings.published import DEFAULT_MATRIX, PUBLISHED
from riskmodels.ratings.scale import LETTERS, STANDARD_SCALE, RatingScale

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class ScaleSettings(Section):
    """`[market.scale]`: the arguments of `RatingScale`."""

    grades: tuple[str, ...] = LETTERS
    default: str = "D"
    aliases: dict[str, str] = Field(default_factory=dict)
    investment_grade: str | None = None


class EventSettings(Section):
    """`[market.rating_events]`: the arguments of `estimate_transitions`."""

    file: File
    method: Literal["cohort", "duration"] = "cohort"
    start: dt.date | None = None
    end: dt.date | None = None
    sheet: str | None = None
    columns: dict[str, str] | None = None
    date_order: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, given: object) -> object:
        return {"file": given} if isinstance(given, str) else given


class MarketSettings(Section):
    """`transitions` is a built-in name or a file, and `spreads` a spread per rating or a file."""

    curve: File | None = None
    curve_sheet: str | None = None
    curve_kind: Literal["par", "zero"] | None = None
    curve_frequency: int | None = None
    curve_unit: str | None = None
    curve_prices: File | None = None
    curve_only: dict[str, str | list[str]] | None = None
    curve_date_order: str | None = None
    curve_decimal: str | None = None
    scale: ScaleSettings | None = None
    transitions: Annotated[str, file_unless(*PUBLISHED)] = DEFAULT_MATRIX
    transitions_sheet: str | None = None
    transitions_period: float | None = None
    rating_events: EventSettings | None = None
    year_severity: Number | None = None
    default_counts: File | None = None
    spreads: dict[str, Number] | File | None = None
    spread_history: File | None = None

    @model_validator(mode="after")
    def _one_source(self) -> "MarketSettings":
        if self.rating_events is not None and self.transitions != DEFAULT_MATRIX:
            raise InputError("Give transitions or rating_events, not both.")
        if self.transitions in PUBLISHED and (self.transitions_sheet or self.transitions_period):
            raise InputError("transitions_sheet and transitions_period need a transitions file.")
        return self

    def read_curve(self, run: "Run") -> Curve | None:
        """The government curve on the run's date, if one is named."""
        if self.curve is None:
            return None
        return read_curve(run.file(self.curve), as_of=run.as_of, **self.curve_options(run))

    def curve_options(self, run: "Run") -> dict[str, Any]:
        """The given `curve_…` keys, as the arguments of `read_curve`."""
        given = {k[len("curve_") :]: v for k, v in self.given().items() if k.startswith("curve_")}
        return given | ({"prices": run.file(self.curve_prices)} if self.curve_prices else {})

    def read_graph(self, run: "Run") -> RatingGraph:
        """The rating transitions, in the kind of year that the run asks for."""
        graph = self._average_graph(run)
        if self.year_severity is None:
            return graph
        correlation = self.asset_correlation(run)
        return graph.conditioned(
            self.year_severity, ASSET_CORRELATION if correlation is None else correlation
        )

    def _average_graph(self, run: "Run") -> RatingGraph:
        scale = None if self.scale is None else RatingScale(**self.scale.given())
        if (events := self.rating_events) is not None:
            file, options = run.file(events.file), events.given("file")
            return estimate_transitions(file, scale=scale or STANDARD_SCALE, **options)
        if self.transitions not in PUBLISHED:
            file, period = run.file(self.transitions), self.transitions_period
            return read_transitions(file, sheet=self.transitions_sheet, scale=scale, period=period)
        try:
            return RatingGraph.from_matrix(PUBLISHED[self.transitions], scale=scale)
        except InputError as error:
            raise InputError(
                f"{self.transitions} does not fit [market.scale], so give transitions or "
                f"rating_events on that scale: {error}"
            ) from None

    def read_spreads(self, run: "Run") -> dict[str, float] | pd.DataFrame | None:
        """The user's spreads by rating as fractions, if any."""
        if not isinstance(self.spreads, str):
            return self.spreads
        curves = read_spread_curves(run.file(self.spreads))
        run.notes += curves.attrs["notes"]
        return curves

    def fit_correlation(self, run: "Run") -> CorrelationFit | None:
        """The fit to `default_counts`, if they are named."""
        if self.default_counts is None:
            return None
        fit = fit_asset_correlation(run.file(self.default_counts))
        run.notes += fit.notes
        return fit

    def asset_correlation(self, run: "Run") -> float | None:
        """The model's own figure, or the one fitted to `default_counts`, or None."""
        given: float | None = getattr(run.settings.model, "asset_correlation", None)
        if given is not None and self.default_counts is not None:
            raise InputError("Give model.asset_correlation or market.default_counts, not both.")
        fit = self.fit_correlation(run)
        return given if fit is None else fit.correlation

    def fit_spread_risk(self, run: "Run") -> SpreadRisk | None:
        """The fit to `spread_history`, if one is named."""
        if self.spread_history is None:
            return None
        history = read_history(run.file(self.spread_history))
        risk = SpreadRisk.fit(history, transitions=run.graph)
        run.notes += [*history.attrs.get("notes", []), *risk.notes]
        return risk

    def note_unused(self, run: "Run", *keys: str) -> None:
        """Say which of these keys are given, though the run's model has no use for them."""
        for key in keys:
            if getattr(self, key) is not None:
                run.notes.append(f"The {run.settings.model.kind} model does not use market.{key}.")
