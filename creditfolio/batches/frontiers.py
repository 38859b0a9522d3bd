"""A grid of frontiers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from creditfolio.batches.grid import Grid
from creditfolio.batches.schedule import complete
from creditfolio.batches.store import Store
from creditfolio.batches.tasks import Task, failure
from creditfolio.output.inferred import book_warnings
from creditfolio.reading.formats.sources import InputFile
from creditfolio.runs.run import Run
from creditfolio.runs.settings.run_file import changed
from optimizer.frontiers import Progress
from riskmodels.errors import InputError, listing
from riskmodels.notes import Note, warned_once

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LEADING = ["point", "expected_return", "risk", "gap"]


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """The frontiers of a grid, with runs counted from 0 in grid order.

    frontiers: `run`, the varied keys, then the columns of `Frontier.table`.
    runs: `run`, the varied keys, `status` ("done", "infeasible", "bad_input" or "failed"),
        `reason`, `measure`, `points`, `stored` (it came from the store) and `key` (its hash).
    varied: the grid's dotted keys.
    notes: what was assumed, and in which runs.
    """

    frontiers: pd.DataFrame
    runs: pd.DataFrame
    varied: tuple[str, ...]
    notes: tuple[Note, ...]
    _store: Store

    def weights(self, run: int) -> pd.DataFrame:
        """`point, id, weight` of everything that the portfolios of this `run` hold."""
        return self._table(run, "weights")

    def limits(self, run: int) -> pd.DataFrame:
        """The limits of this `run` at each point."""
        return self._table(run, "limits")

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """The matplotlib figure of all the frontiers, drawn on `axes` if given."""
        from creditfolio.output.batch_plots import overlay_plot

        figure: Figure = overlay_plot(self.frontiers, self.runs, self.varied, axes)
        return figure

    def __repr__(self) -> str:
        counts = self.runs["status"].value_counts().items()
        return f"Batch({', '.join(f'{count:,} {status}' for status, count in counts)})"

    def _table(self, run: int, name: str) -> pd.DataFrame:
        if run not in self.runs.index:
            raise InputError(f"The runs are 0 to {len(self.runs) - 1}; got {run!r}.")
        status, reason, key = self.runs.loc[run, ["status", "reason", "key"]]
        if status != "done":
            raise InputError(f"Run {run} has no {name} ({status}): {reason}")
        return self._store[key].table(name)


@dataclass(frozen=True, eq=False)
class GridFile:
    """A run file's `tables`, which need not be complete without the `grid`."""

    tables: Mapping[str, Any]
    grid: Grid
    folder: Path
    name: str
    files: dict[str, InputFile]

    def run(self, changes: Mapping[str, Any]) -> Run:
        """One run of the grid."""
        return Run(changed(self.tables, changes), self.folder, self.name, self.files)


def run_grid(
    source: GridFile,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> tuple[Batch, Run]:
    """The batch, and its first run that has valid settings. Having none is an error."""
    store, tasks, keys = Store(out), list[Task](), list[str]()
    first: Run | InputError | None = None
    for number, changes in enumerate(source.grid.changes()):
        try:
            run = source.run(changes)
            tasks.append(Task.of(frontier_job, run))
            keys.append(tasks[-1].key)
            first = first if isinstance(first, Run) else run
        except InputError as error:
            keys.append(f"refused-{number}")
            store.add(keys[-1], failure(keys[-1], error))
            first = first or error
    if not isinstance(first, Run):
        raise InputError(f"No run of the grid can start. {first}")
    stored = complete(tasks, store, workers, scheduler, progress)
    return _collected(source.grid, keys, stored, store), first


def frontier_job(run: Run, _: int) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """A run's frontier as tables, and what it assumed."""
    line, excluded = run.frontier(), run.forecast.excluded
    held = line.weights.rename_axis(columns="id").stack().rename("weight").reset_index()
    tables = {
        "frontier": line.table.assign(measure=str(line[0].measure)),
        "weights": held[held["weight"] != 0],
        "limits": line.limits.astype({"group": str}),
        "excluded": excluded.astype({"id": "string", "reason": "string"}),
    }
    left_out = (
        [Note.detail("excluded_rows", f"Excluded {len(excluded):,} rows (excluded.csv).")]
        if len(excluded)
        else []
    )
    inferred = book_warnings(run, *(point.weights for point in line.allocations))
    return tables, [*left_out, *run.forecast.notes, *run.notes, *inferred, *line.notes]


def excluded_rows(batch: Batch) -> pd.DataFrame:
    """`row, id, reason` of every distinct exclusion, with the first `run` that has it."""
    rows = pd.DataFrame(columns=["row", "id", "reason", "run"])
    for run in batch.runs.index[batch.runs["status"] == "done"]:
        if len(more := batch._table(run, "excluded").assign(run=run)):
            rows = pd.concat([rows, more] if len(rows) else [more])
            rows = rows.drop_duplicates(["row", "id", "reason"])
    return rows


def gathered_notes(places: Mapping[Note, Sequence[int]], total: int, unit: str) -> list[Note]:
    """Each note once; one that only some of the `total` runs have says which.

    A warning that later runs repeat in other words names them, and theirs become assumptions.
    """

    def named(where: Sequence[int]) -> str:
        return f"{unit}{'s' * (len(where) > 1)} {listing(where)}"

    notes = []
    for (note, covered), where in zip(warned_once(places.items()), places.values(), strict=True):
        said = note if len(where) == total else note.about(named(where))
        if others := sorted(covered - set(where)):
            said = said.reworded(f"{said} The same warning applies in {named(others).lower()}.")
        notes.append(said)
    return notes


def _collected(grid: Grid, keys: list[str], stored: set[str], store: Store) -> Batch:
    rows, points, places = [], [], dict[Note, list[int]]()
    for run, key in enumerate(keys):
        outcome = store[key]
        table = outcome.table("frontier") if outcome.status == "done" else pd.DataFrame()
        measure = table["measure"].iloc[0] if len(table) else ""
        hashed = "" if key.startswith("refused") else key
        rows.append((outcome.status, outcome.reason, measure, len(table), key in stored, hashed))
        points += table.assign(run=run).to_dict("records")
        for note in dict.fromkeys(outcome.notes):
            places.setdefault(note, []).append(run)
    labels, columns = grid.to_frame(), ["status", "reason", "measure", "points", "stored", "key"]
    runs = labels.join(pd.DataFrame(rows, columns=columns))
    lines = pd.DataFrame(points) if points else pd.DataFrame(columns=["run", *_LEADING])
    frontiers = labels.merge(lines.astype({"run": int}), on="run")
    notes = gathered_notes(places, int((runs["status"] == "done").sum()), "Run")
    return Batch(frontiers, runs, tuple(grid.values), tuple(notes), store)
