"""`creditfolio.batch`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from creditfolio.batches.frontiers import Batch
from creditfolio.jobs.batch import batch_results
from creditfolio.output.writing import require_folder, write_results
from creditfolio.runs.run import Run
from optimizer.frontiers import Progress


def batch(
    source: str | os.PathLike[str] | Run | Mapping[str, Any],
    grid: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Batch:
    """A frontier for every combination of the values in `grid`, up to 10,000 runs.

    source: a run file, its tables or a `Run`.
    grid: dotted keys and lists, such as `{"objective.level": [0.95, 0.99]}`; by default the
        `[grid]` table of `source`.
    out: a folder for the results, and for the store from which an interrupted batch resumes.
    workers: local processes, one per core by default; 1 runs in this process.
    scheduler: the address of a Dask cluster to use in their place.
    progress: called with `(done, total)` after each run.

    A run that is infeasible or fails is recorded in `runs` with its reason, and the rest go on.
    """
    folder = None if out is None else Path(out)
    if folder is not None:
        require_folder(folder)
    results = batch_results(source, grid, folder, workers, scheduler, progress)
    if folder is not None:
        write_results(results, folder)
    found: Batch = results.subject
    return found
