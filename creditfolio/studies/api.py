"""`creditfolio.study`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from creditfolio.jobs.study import study_results
from creditfolio.output.writing import require_folder, write_results
from creditfolio.runs.run import Run, read_run
from creditfolio.studies.results import Study
from creditfolio.studies.simulation import SimulatedStudy
from optimizer.frontiers import Progress


def study(
    source: str | os.PathLike[str] | Run | Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study | SimulatedStudy:
    """Roll a mandate through the history, or the simulated paths, that `[study]` describes.

    source: a run file, its tables or a `Run`.
    out: a folder for the results; simulated paths are stored there, and resume from it.
    workers, scheduler: where simulated paths run, as for `batch`.
    progress: called with `(done, total)` after each date or path.

    A history gives a `Study`, and `paths` a `SimulatedStudy`.
    """
    if not isinstance(source, Run):
        source = Run(source) if isinstance(source, Mapping) else read_run(source)
    folder = None if out is None else Path(out)
    if folder is not None:
        require_folder(folder)
    results = study_results(source, progress, folder, workers, scheduler)
    if folder is not None:
        write_results(results, folder)
    rolled: Study | SimulatedStudy = results.subject
    return rolled
