"""The `[loans]` table: a tape beside the bonds, and how loans without prices are valued."""

from typing import TYPE_CHECKING, Any

from creditfolio.reading.default_curves import read_default_curves
from creditfolio.reading.universes import read_universe
from creditfolio.runs.fields import File, Number, Section
from riskmodels.errors import InputError
from riskmodels.instruments.universe import Universe
from riskmodels.loans import tape
from riskmodels.loans.valuation import LoanModel

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class LoanSettings(Section):
    """`file`, `sheet` and `columns` read a tape; the rest are arguments of `LoanModel`."""

    file: File | None = None
    sheet: str | None = None
    columns: dict[str, str] | None = None
    value_unpriced: bool = False
    default_curves: File | None = None
    default_rates: dict[str, Number] | None = None
    default_deviations: dict[str, Number] | None = None
    confidence: Number | None = None
    bond_recovery: Number | None = None
    liquidity_premium: Number | dict[str, Number] | None = None
    option_premium: Number | dict[str, Number] | None = None

    def priced(self, run: "Run", universe: Universe) -> Universe:
        """The universe and the tape, with a model price for each loan that has none."""
        if self.file is not None:
            currency = run.settings.universe.currency if run.settings.universe else None
            options: dict[str, Any] = {"sheet": self.sheet, "columns": self.columns}
            options |= {"as_of": run.as_of, "scale": universe.scale, "currency": currency}
            universe = tape.joined(universe, read_universe(run.file(self.file), **options))
        loans = tape.loan_rows(universe.table, self.value_unpriced)
        unpriced = (loans & ~tape.has_quote(universe.table)).sum()
        if run.curve is None and unpriced:
            raise InputError(
                f"{universe.source} has no price, yield or spread for {unpriced:,} rows. Name the "
                "price's heading with --column price=…, or give --curve to value them as loans."
            )
        if run.curve is None or not loans.any():
            return universe
        settings = self.given("file", "sheet", "columns", "default_curves", "default_rates")
        model = LoanModel(
            curve=run.curve,
            spreads=run.settings.market.read_spreads(run),
            transitions=run.graph,
            default_curves=self._defaults(run),
            recoveries=getattr(run.settings.model, "recoveries", None) or {},
            **settings,
        )
        return model.priced(universe)

    def _defaults(self, run: "Run") -> Any:
        if self.default_curves is None:
            return self.default_rates
        if self.default_rates is not None:
            raise InputError("Give default_curves or default_rates under [loans], not both.")
        return read_default_curves(run.file(self.default_curves), run.notes)
