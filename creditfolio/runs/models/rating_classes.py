"""`kind = "rating_classes"`."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from creditfolio.reading.rating_data import read_matrix
from creditfolio.runs.fields import File, FileName, Number, Section, file_unless
from riskmodels.errors import InputError
from riskmodels.forecast import Forecast
from riskmodels.rating_classes import RatingClassModel
from riskmodels.ratings.published import PUBLISHED

if TYPE_CHECKING:
    from creditfolio.runs.run import Run

ByClass = dict[str, Number]
Matrix = dict[str, ByClass]
_MARKET_TRANSITIONS = {"transitions", "rating_events", "year_severity"}


class RatingClassModelSettings(Section):
    """The arguments of `RatingClassModel`. A matrix is a file, or a table of rows by class.

    Without `transitions` of its own, the model takes any that `[market]` names.
    """

    kind: Literal["rating_classes"] = "rating_classes"
    horizon: float = 1.0
    returns: Literal["excess"] | None = None
    spreads: ByClass
    spread_deviations: ByClass
    spread_correlation: Annotated[Number | Matrix | File, Field(union_mode="left_to_right")]
    duration: float | dict[str, float]
    default_probabilities: ByClass | None = None
    default_covariance: Matrix | File | None = None
    transitions: Matrix | Annotated[str, file_unless(*PUBLISHED)] | None = None
    recovery: Number | ByClass | None = None
    price_risk: bool | None = None
    migration_variance: bool | None = None
    names: float | dict[str, float] | None = None
    migration_correlation: Number | None = None
    trading_cost: Number | ByClass | None = None

    def model(self, run: "Run") -> RatingClassModel:
        """The model, with its matrices read."""
        arguments = self.given("kind", "returns")
        for name, value in arguments.items():
            if isinstance(value, FileName):
                arguments[name] = read_matrix(run.file(value))
                run.notes += arguments[name].attrs["notes"]
        market = run.settings.market
        if self.transitions is not None:
            market.note_unused(run, *sorted(_MARKET_TRANSITIONS & market.model_fields_set))
        elif _MARKET_TRANSITIONS & market.model_fields_set:
            arguments["transitions"] = run.graph
        market.note_unused(run, "curve", "spreads", "spread_history")
        if market.year_severity is None:
            market.note_unused(run, "default_counts")
        return RatingClassModel(**arguments)

    def forecast(self, run: "Run") -> Forecast:
        """The model's forecast; its ids are the classes."""
        if run.settings.universe is not None:
            raise InputError("The rating-class model has no bonds: take [universe] out of the run.")
        return self.model(run).forecast()
