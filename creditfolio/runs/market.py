"""The `[market]` table: the government curve, rating transitions and spreads by rating."""

from typing import TYPE_CHECKING, Annotated

from creditfolio.reading.curves import read_curve
from creditfolio.reading.matrices import read_transitions
from creditfolio.runs.fields import File, Number, Section, file_unless
from riskmodels.curves.government import Curve
from riskmodels.ratings.graph import RatingGraph
from riskmodels.ratings.published import DEFAULT_MATRIX, PUBLISHED

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class MarketSettings(Section):
    """`transitions` is a built-in name or a file."""

    curve: File | None = None
    curve_sheet: str | None = None
    transitions: Annotated[str, file_unless(*PUBLISHED)] = DEFAULT_MATRIX
    spreads: dict[str, Number] | None = None

    def read_curve(self, run: "Run") -> Curve | None:
        """The government curve on the run's date, if one is named."""
        if self.curve is None:
            return None
        return read_curve(run.file(self.curve), as_of=run.as_of, sheet=self.curve_sheet)

    def read_graph(self, run: "Run") -> RatingGraph:
        """The rating transitions."""
        if self.transitions in PUBLISHED:
            return RatingGraph.published(self.transitions)
        return read_transitions(run.file(self.transitions))
