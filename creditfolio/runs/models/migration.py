"""`kind = "migration"`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from creditfolio.runs.fields import Number, Section
from creditfolio.runs.models.credit import CreditSettings
from riskmodels.migration.spread_risk import SpreadRisk
from scenarios.migration import MigrationModel

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class SpreadRiskSettings(Section):
    """`[model.spread_risk]`: the arguments of `SpreadRisk`, over the defaults or the fit."""

    volatility: tuple[Number, ...] | None = None
    quality: tuple[Number, ...] | None = None
    skew: float | None = None
    sector: Number | None = None
    issuer: Number | None = None
    bond: Number | None = None


class MigrationModelSettings(CreditSettings):
    """The arguments of `MigrationModel`."""

    kind: Literal["migration"] = "migration"
    asset_correlation: Number | None = None
    sector_correlation: Number | None = None
    spread_correlation: Number | None = None
    recovery_correlation: Number | None = None
    spread_risk: SpreadRiskSettings | None = None
    spread_view: Number | None = None
    spread_floor: Number | None = None

    def model(self, run: "Run") -> MigrationModel:
        return MigrationModel(**self.arguments(run))

    def fitted(self, run: "Run") -> dict[str, Any]:
        market = run.settings.market
        risk, correlation = (
            market.fit_spread_risk(run) or SpreadRisk(),
            market.asset_correlation(run),
        )
        given = {} if self.spread_risk is None else self.spread_risk.given()
        fitted: dict[str, Any] = {"spread_risk": replace(risk, **given)}
        return fitted if correlation is None else fitted | {"asset_correlation": correlation}
