"""`kind = "migration"`."""

from typing import TYPE_CHECKING, Literal

from creditfolio.runs.fields import Number
from creditfolio.runs.models.credit import CreditSettings
from scenarios.migration import MigrationModel

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class MigrationModelSettings(CreditSettings):
    """The arguments of `MigrationModel`."""

    kind: Literal["migration"] = "migration"
    asset_correlation: Number | None = None
    sector_correlation: Number | None = None
    spread_correlation: Number | None = None
    recovery_correlation: Number | None = None
    spread_view: Number | None = None
    spread_floor: Number | None = None

    def model(self, run: "Run") -> MigrationModel:
        return MigrationModel(**self.arguments(run))
