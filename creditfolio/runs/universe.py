"""The `[universe]` table: the bond file and how to read it."""

from typing import TYPE_CHECKING

from creditfolio.reading.universes import read_universe
from creditfolio.runs.fields import File, Section
from riskmodels.instruments.universe import Universe

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class UniverseSettings(Section):
    """The arguments of `read_universe`."""

    file: File
    sheet: str | None = None
    prices: File | None = None
    prices_sheet: str | None = None
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    currency: str | None = None
    only: dict[str, str | list[str]] | None = None
    rating_rule: str | None = None
    cross_check: bool | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def read(self, run: "Run") -> Universe:
        """The universe on the run's date."""
        options = self.given("file")
        if self.prices is not None:
            options["prices"] = run.file(self.prices)
        return read_universe(run.file(self.file), as_of=run.as_of, scale=run.graph.scale, **options)
