"""A run: checked settings, their input files, and what follows from them."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from creditfolio.frontiers import Frontier, frontier
from creditfolio.reading.holdings import read_holdings
from creditfolio.reading.sources import InputFile
from creditfolio.runs.mandate import measure_named
from creditfolio.runs.models.credit import CreditSettings
from creditfolio.runs.settings import changed, checked, parse_toml
from optimizer.allocation import Allocation
from optimizer.frontiers import Progress
from optimizer.limits.exposure import Weight
from optimizer.limits.rules import Limit
from optimizer.measures import Measure, WorstCase
from optimizer.portfolio import optimize
from optimizer.trading.book import Book, dirty_prices, market_weights
from riskmodels.curves.government import Curve
from riskmodels.errors import InputError, listing
from riskmodels.forecast import Forecast
from riskmodels.instruments.universe import Universe
from riskmodels.ratings.graph import RatingGraph

ISSUER_CAP = 0.02


def read_run(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> "Run":
    """Read a run file. `changes` sets dotted keys, such as `{"objective.level": 0.95}`."""
    file = InputFile.open(path)
    return Run(changed(parse_toml(file), changes or {}), Path(path).parent, file.name)


class Run:
    """A run file's `tables`. Each input is read, and the forecast made, when first used.

    File names are relative to `folder`, unless `files` already holds their content. `notes` has
    what was assumed on the way.
    """

    def __init__(
        self,
        tables: Mapping[str, Any],
        folder: str | os.PathLike[str] = ".",
        name: str = "The settings",
        files: dict[str, InputFile] | None = None,
    ) -> None:
        self.tables, self.folder, self.name = dict(tables), Path(folder), name
        self.settings = checked(tables, name)
        self.files = {} if files is None else files
        self.notes: list[str] = []

    def with_changes(self, changes: Mapping[str, Any]) -> "Run":
        """Another run, with these dotted keys set."""
        return Run(changed(self.tables, changes), self.folder, self.name, self.files)

    def with_model(self, kind: str) -> "Run":
        """The same run under another model, with the settings that all models share."""
        if kind == self.settings.model.kind:
            return self
        given = self.tables.get("model", {})
        shared = {key: given[key] for key in CreditSettings.model_fields if key in given}
        return self.with_changes({"model": shared | {"kind": kind}})

    def file(self, name: str) -> InputFile:
        """An input file, read once."""
        if name not in self.files:
            self.files[str(name)] = InputFile.open(self.folder / Path(name).expanduser())
        return self.files[name]

    @property
    def as_of(self) -> dt.date:
        """The date of the prices."""
        if self.settings.as_of is None:
            raise InputError(
                "Give the date of the prices: --as-of 2026-03-05, or as_of in a run file."
            )
        return self.settings.as_of

    @cached_property
    def curve(self) -> Curve | None:
        """The government curve, if one is named."""
        return self.settings.market.read_curve(self)

    @cached_property
    def graph(self) -> RatingGraph:
        """The rating transitions."""
        return self.settings.market.read_graph(self)

    @cached_property
    def universe(self) -> Universe:
        """The bonds and loans."""
        if self.settings.universe is None:
            raise InputError(f"{self.name} names no bond file: add file under [universe].")
        universe: Universe = self.settings.loans.priced(self, self.settings.universe.read(self))
        return universe

    @cached_property
    def forecast(self) -> Forecast:
        """The model's forecast, with what the other tables add to it."""
        settings, forecast = self.settings, self._model_forecast()
        for addition in (settings.durations, settings.implied, settings.stress):
            forecast = addition.applied(self, forecast)
        return forecast

    @cached_property
    def holdings(self) -> Book | pd.Series | None:
        """Today's book, its weights, or None."""
        given = self.settings.portfolio
        if given.holdings is None:
            return Book(cash=given.cash, flow=given.flow) if given.cash or given.flow else None
        held = self._positions(given.holdings, "holdings")
        if isinstance(held, Book):
            return replace(held, cash=held.cash + given.cash, flow=given.flow)
        if given.cash or given.flow:
            raise InputError("cash and flow are amounts, so the holdings need a face column.")
        return held

    @cached_property
    def benchmark(self) -> pd.Series | None:
        """The benchmark's weights, or None."""
        given, table = self.settings.portfolio, self.forecast.attributes
        if given.benchmark is None:
            return None
        held = self._positions(given.benchmark, "benchmark")
        amounts = held.face if isinstance(held, Book) else held
        if len(strangers := amounts.index[(amounts != 0) & ~amounts.index.isin(table.index)]):
            lacking = f"{len(strangers):,} of the benchmark's ids are not in the forecast"
            if given.unknown_benchmark == "error":
                raise InputError(
                    f'{lacking}: {listing(strangers)}. Add them, or set unknown_benchmark = "drop" '
                    "under [portfolio] to rescale the rest."
                )
            self.notes.append(f"{lacking}, and the rest is rescaled: {listing(strangers)}.")
        weights = amounts.reindex(table.index, fill_value=0.0)
        weights = weights * dirty_prices(table) if isinstance(held, Book) else weights
        if not isinstance(held, Book) and abs(amounts.sum() - 1) > 1e-4:
            self.notes.append(f"The benchmark adds up to {amounts.sum():.2%}, and is rescaled.")
        return weights / weights.sum()

    @cached_property
    def limits(self) -> list[Limit]:
        """The mandate; if the run has none, a cap per issuer."""
        table = self.forecast.attributes
        if self.settings.limits is not None or "issuer" not in table:
            return [limit.limit() for limit in self.settings.limits or []]
        issuers = table.loc[table["buyable"], "issuer"].nunique()
        cap = min(max(ISSUER_CAP, round(2 / max(issuers, 1), 3)), 1.0)
        self.notes.append(f"No limits were given, so each issuer is capped at {100 * cap:g}%.")
        return [Weight(by="issuer", max=cap, name="issuer cap")]

    @cached_property
    def measure(self) -> Measure:
        """The risk to optimise: CVaR by default, or volatility if there are no scenarios."""
        given = self.settings.objective
        name = given.risk or ("volatility" if self.forecast.scenario_set is None else "cvar")
        measure = measure_named(name, given.level, given.active)
        if not given.worst_of:
            return measure
        return WorstCase(measure, [self.with_model(kind).forecast for kind in given.worst_of])

    def frontier(self, progress: Progress | None = None) -> Frontier:
        """The run's efficient frontier."""
        points = self.settings.objective.points
        return frontier(self.forecast, points=points, progress=progress, **self._arguments())

    def optimize(self) -> Allocation:
        """The run's best portfolio, with trades if the holdings are in face amount."""
        given, in_face = self.settings.objective, isinstance(self.holdings, Book)
        return optimize(
            self.forecast,
            objective=given.kind,
            risk_aversion=given.risk_aversion,
            lots=self.settings.trading.lots() if in_face else None,
            **self._arguments(),
        )

    def _model_forecast(self) -> Forecast:
        return self.settings.model.forecast(self)

    def _arguments(self) -> dict[str, Any]:
        portfolio, objective = self.settings.portfolio, self.settings.objective
        trading = self.settings.trading
        charged = self.holdings is not None or trading.buy_cost is not None
        return {
            "risk": self.measure,
            "limits": self.limits,
            "holdings": self.holdings,
            "benchmark": self.benchmark,
            "costs": trading.costs() if charged else None,
            "long_only": portfolio.long_only,
            "breach": portfolio.breach,
            "unknown_holdings": portfolio.unknown_holdings,
            "time_limit": objective.time_limit,
            "check_tail": objective.check_tail,
        }

    def _positions(self, name: str, which: str) -> Book | pd.Series:
        if name == "universe":
            return market_weights(self.forecast.attributes)
        universe = None if self.settings.universe is None else self.universe
        positions = read_holdings(
            self.file(name), universe, **self.settings.portfolio.reading(which)
        )
        amounts = positions.face if isinstance(positions, Book) else positions
        self.notes += amounts.attrs.get("notes", [])
        return positions
