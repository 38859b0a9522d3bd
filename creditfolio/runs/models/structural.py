"""`kind = "structural"`."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import pandas as pd

from creditfolio.reading import cells
from creditfolio.reading.curves import read_curve
from creditfolio.reading.sources import InputFile
from creditfolio.reading.tables import read_table
from creditfolio.runs.fields import File, Number, Section, file_unless
from creditfolio.runs.models.credit import CreditSettings
from riskmodels.structural.spreads import StackedSpreads
from riskmodels.structural.typical_firms import BUILT_IN_FIRMS
from scenarios.structural.model import StructuralModel

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class StackedSpreadSettings(Section):
    """The arguments of `StackedSpreads`."""

    volatility: Number | tuple[Number, ...] | None = None
    correlation: Number | None = None
    skew: Number | None = None
    reversion: Number | tuple[Number, ...] | None = None
    sector: Number | None = None
    issuer: Number | None = None
    floor: Number | None = None


class StructuralModelSettings(CreditSettings):
    """The arguments of `StructuralModel`; tables and curves are named by their files."""

    kind: Literal["structural"] = "structural"
    risks: tuple[str, ...] | None = None
    thresholds: str | None = None
    firms: Annotated[str, file_unless(*BUILT_IN_FIRMS)] | None = None
    equity_volatility: Number | None = None
    equity_premium: Number | None = None
    index_correlation: Number | None = None
    spread_correlation: Number | None = None
    correlation: File | None = None
    repair_correlation: bool | None = None
    stacked_spreads: StackedSpreadSettings | None = None
    forward_spreads: bool | None = None
    base_currency: str | None = None
    curves: dict[str, File] | None = None
    exchange_rates: dict[str, Number] | None = None
    currency_volatility: Number | dict[str, Number] | None = None
    hedged: bool | None = None

    def model(self, run: "Run") -> StructuralModel:
        read: dict[str, Any] = {}
        if self.firms is not None and self.firms not in BUILT_IN_FIRMS:
            read["firms"] = _labelled_numbers(run.file(self.firms))
        if self.correlation is not None:
            read["correlation"] = _mirrored(_labelled_numbers(run.file(self.correlation)))
        if self.stacked_spreads is not None:
            read["stacked_spreads"] = StackedSpreads(**self.stacked_spreads.given())
        if self.curves is not None:
            files = {currency: run.file(name) for currency, name in self.curves.items()}
            read["curves"] = {c: read_curve(file, as_of=run.as_of) for c, file in files.items()}
        return StructuralModel(**self.arguments(run) | read)


def _labelled_numbers(file: InputFile) -> pd.DataFrame:
    table = read_table(file)
    labels, *headings = table.cells.columns
    numbers = {heading: cells.numbers(table, heading).to_numpy() for heading in headings}
    return pd.DataFrame(numbers, cells.texts(table, labels).to_list())


def _mirrored(matrix: pd.DataFrame) -> pd.DataFrame:
    """People type one triangle. Labels that do not match are left for the model to refuse."""
    square = matrix.index.is_unique and set(matrix.index) == set(matrix.columns)
    return matrix.fillna(matrix.T) if square else matrix
