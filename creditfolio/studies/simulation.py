"""The same study on many simulated paths, run as a batch."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from creditfolio.batches.frontiers import gathered_notes
from creditfolio.batches.schedule import complete
from creditfolio.batches.store import Store
from creditfolio.batches.tasks import Task
from creditfolio.runs.run import Run
from creditfolio.runs.study import StudySettings
from creditfolio.studies.history import ALWAYS, MONTHS, History, dated_terms, no_events
from creditfolio.studies.results import Study
from creditfolio.studies.rolling import roll
from creditfolio.studies.sources import dated_curves
from optimizer.frontiers import Progress
from riskmodels.curves.government import Curve
from riskmodels.errors import CreditfolioError, InputError
from riskmodels.instruments.conventions import DAYS_A_YEAR
from riskmodels.migration.dynamics import MigrationSettings
from scenarios.paths import forward_curve, market_path

_MEANS = [
    *("return", "max_drawdown", "annual_turnover", "carry", "spread", "migration", "default"),
    *("costs", "forced_sales", "fallbacks", "breaches"),
]
_PATH_NOTES = (
    "On simulated paths rates follow today's forwards and no bond is issued, so the universe ages.",
    "After the first date, trades on simulated paths pay the default bid-ask for their rating.",
)


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedStudy:
    """A study on equally likely paths; every policy meets the same ones.

    summary: a row per policy. `excess_return` is the mean over the paths, with its standard
        `error`, `deviation` and percentiles; `difference` is the mean gap from the first policy,
        path by path, with `difference_error`. The other columns are means.
    paths: `path`, then each path's `Study.summary`.
    values: `path, date, policy, growth, excess_growth`.
    runs: `path, status, reason, stored`.
    """

    summary: pd.DataFrame
    paths: pd.DataFrame
    values: pd.DataFrame
    runs: pd.DataFrame
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _run: Run

    def path(self, number: int) -> Study:
        """One path in full, ledger included. It is rolled again."""
        if number not in self.runs.index:
            raise InputError(f"The paths are 0 to {len(self.runs) - 1}; got {number!r}.")
        return _rolled(self._run, number)

    def plot(self) -> Any:
        """Draw each policy's distribution of excess return, and return the matplotlib figure."""
        from creditfolio.output.study_plots import outcomes_plot

        return outcomes_plot(self.paths)

    def __repr__(self) -> str:
        return f"SimulatedStudy({len(self.summary)} books, {len(self.runs):,} paths)"


def simulate(
    run: Run,
    study: StudySettings,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> SimulatedStudy:
    """Roll every path that is not in the store. A path's key leaves out how many there are."""
    _start(run, study)
    one, store = run.with_changes({"study.paths": 1}), Store(out)
    tasks = [Task.of(path_job, one, path) for path in range(study.paths or 1)]
    stored = complete(tasks, store, workers, scheduler, progress)
    rows, summaries, values, places = [], {}, {}, dict[str, list[int]]()
    for path, task in enumerate(tasks):
        outcome = store[task.key]
        rows.append((path, outcome.status, outcome.reason, task.key in stored))
        if outcome.status == "done":
            summaries[path], values[path] = outcome.table("summary"), outcome.table("values")
            for note in dict.fromkeys(outcome.notes):
                places.setdefault(note, []).append(path)
    runs = pd.DataFrame(rows, columns=["path", "status", "reason", "stored"])
    lost = runs[runs["status"] != "done"]
    if not summaries:
        kind = InputError if (lost["status"] == "bad_input").all() else CreditfolioError
        raise kind(f"No path could be rolled. {lost['reason'].iloc[0]}")
    warnings = [
        f"{len(lost):,} paths failed and are left out, which can bias the rest (runs.csv): {reason}"
        for reason in lost["reason"][:1]
    ]
    # Dated notes differ from path to path; one path's show what kinds there are.
    first = {note: at for note, at in places.items() if at[0] == min(summaries)}
    notes = gathered_notes(first, len(summaries), "Path")
    paths, grown = (_stacked(tables) for tables in (summaries, values))
    return SimulatedStudy(_summary(paths), paths, grown, runs, tuple(warnings), tuple(notes), run)


def path_job(run: Run, path: int) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """One path's summary and growth."""
    study = _rolled(run, path)
    values = study.values[["date", "policy", "growth", "excess_growth"]]
    return {"summary": study.summary, "values": values}, list(study.notes)


def path_history(run: Run, study: StudySettings, path: int) -> tuple[History, list[pd.Timestamp]]:
    """One simulated path in the shape of a history, and its dates."""
    model, dates = _start(run, study)
    assert model.curve is not None
    today, book = model.curve, model.book(run.universe)
    universe, later = book.valuation.universe, [date.date() for date in dates[1:]]
    points = list(market_path(model, universe, later, study.seed, path))
    frames = [book.table.astype({"rating": object}), *(point.bonds for point in points)]

    def column(name: str, frames: list[pd.DataFrame]) -> pd.DataFrame:
        rows = [frame[name].reindex(universe.ids) for frame in frames]
        table = pd.DataFrame(rows).set_axis(pd.DatetimeIndex(dates[: len(rows)]))
        return table.reindex(dates).astype(object if name == "rating" else float)

    def curves(date: pd.Timestamp) -> Curve:
        return forward_curve(today, max((date - dates[0]).days, 0) / DAYS_A_YEAR)

    quotes = {side: column(side, frames[:1]) for side in ("bid", "ask")}
    quotes |= {"price": column("price", frames), "spread": quotes["bid"] * np.nan}
    events = [point.events for point in points if len(point.events)]
    history = History(
        dated_terms(universe.table, ALWAYS, dates[0]),
        quotes,
        column("rating", frames),
        pd.concat(events) if events else no_events(),
        curves,
        universe.scale,
        (*book.notes, *_PATH_NOTES),
        excluded=universe.excluded,
    )
    return history, dates


def _rolled(run: Run, path: int) -> Study:
    study = run.settings.study
    assert study is not None
    return roll(run, study, *path_history(run, study, path))


def _start(run: Run, study: StudySettings) -> tuple[MigrationSettings, list[pd.Timestamp]]:
    """The model that makes the paths, and their dates."""
    start, curves = pd.Timestamp(run.as_of), study.curves and dated_curves(run, study)
    curve = curves(start) if curves else run.curve
    if curve is None:
        raise InputError("Simulated paths need a government curve: give curve under [market].")
    default = run.with_model("migration")
    model = default.settings.model.model(default)
    assert isinstance(model, MigrationSettings)
    days, months = {"day": 1, "week": 7}.get(study.every, 0), MONTHS.get(study.every, 0)
    end = start + pd.DateOffset(months=max(round(12 * study.years), 1))
    dates = [start]
    while dates[-1] < end:
        steps = len(dates)
        dates.append(min(start + pd.DateOffset(days=steps * days, months=steps * months), end))
    return replace(model, curve=curve), dates


def _stacked(tables: dict[int, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["path", None]).reset_index("path").reset_index(drop=True)


def _summary(paths: pd.DataFrame) -> pd.DataFrame:
    books = paths.groupby("policy", sort=False)
    excess = books["excess_return"]
    gaps = paths["excess_return"] - paths.groupby("path")["excess_return"].transform("first")
    gaps = gaps.groupby(paths["policy"], sort=False)
    columns = {
        "excess_return": excess.mean(),
        "error": excess.sem(),
        "deviation": excess.std(),
        **{f"p{share:02}": excess.quantile(share / 100) for share in (5, 50, 95)},
        "difference": gaps.mean(),
        "difference_error": gaps.sem(),
    }
    table = pd.DataFrame(columns).join(books[_MEANS].mean())
    if paths["var_periods"].notna().any():
        table["var_exception_rate"] = books["var_exceptions"].sum() / books["var_periods"].sum()
    return table.reset_index()
