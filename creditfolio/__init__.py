"""Portfolio construction for corporate bonds and loans. Each name is imported when first used."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

__version__ = "0.1.0"

_MODULES = {
    "creditfolio.batches.api": "batch",
    "creditfolio.frontiers": "Frontier frontier",
    "creditfolio.model_risk": "compare_models",
    "creditfolio.reading.curves": "read_curve",
    "creditfolio.reading.histories": "read_history",
    "creditfolio.reading.holdings": "read_holdings",
    "creditfolio.reading.matrices": "read_transitions",
    "creditfolio.reading.rating_data": "estimate_transitions fit_asset_correlation",
    "creditfolio.reading.universes": "read_universe",
    "creditfolio.runs.run": "Run read_run",
    "creditfolio.studies.api": "study",
    "creditfolio.synthetic": "synthetic_market",
    "creditfolio.valuation": "value_bonds",
    "optimizer.allocation": "Allocation",
    "optimizer.limits.exposure": "Average Contribution ExpectedLoss KeyRates Weight",
    "optimizer.limits.outcome": "Cash Return Risk",
    "optimizer.limits.stress": "StressLoss",
    "optimizer.limits.trades": "Hold Liquidity MustSell SellOnly TradeSize Turnover",
    "optimizer.measures": "CVaR TrackingError Volatility WorstCase",
    "optimizer.portfolio": "optimize",
    "optimizer.risk_report": "RiskReport risk_report",
    "optimizer.trading.book": "Book Lots",
    "optimizer.trading.costs": "Costs",
    "riskmodels.curves.government": "Curve",
    "riskmodels.durations.adjusted": "default_adjusted_duration",
    "riskmodels.errors": "CreditfolioError InfeasibleError InputError SolverError TimeLimitError",
    "riskmodels.forecast": "Forecast",
    "riskmodels.implied.model": "ImpliedModel",
    "riskmodels.instruments.universe": "Universe",
    "riskmodels.loans.valuation": "LoanModel",
    "riskmodels.migration.spread_risk": "SpreadRisk",
    "riskmodels.rates": "HullWhite",
    "riskmodels.rating_classes": "RatingClassModel",
    "riskmodels.ratings.graph": "RatingGraph",
    "riskmodels.ratings.scale": "RatingScale",
    "riskmodels.stress": "Stress",
    "riskmodels.structural.spreads": "StackedSpreads",
    "scenarios.hazard.model": "HazardModel",
    "scenarios.migration": "MigrationModel",
    "scenarios.structural.model": "StructuralModel",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'creditfolio' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__


for _package in ("optimizer", "scenarios", "riskmodels"):
    _spec = find_spec(_package)
    _origin = Path(_spec.origin) if _spec and _spec.origin else None
    if _origin and _origin.resolve().parent.parent != Path(__file__).resolve().parent.parent:
        raise ImportError(f"{_origin} hides creditfolio's own package {_package!r}; rename it.")
