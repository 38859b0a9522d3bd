"""Results written whole or not at all."""

import json
import shutil
import uuid
from pathlib import Path

import pandas as pd

from creditfolio.output.record import record_of
from creditfolio.output.results import Results
from riskmodels.errors import InputError

RECORD = "run.json"


def require_folder(out: Path) -> None:
    """Refuse, before any work is done, a place where results cannot go."""
    existing = next(place for place in (out, *out.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write results to {out}: {existing} is a file.")


def write_results(results: Results, out: Path) -> list[str]:
    """Write everything aside, then move it into `out`, with run.json last. Returns the names.

    The outputs of an earlier run there are replaced or removed; other files are left alone.
    """
    stage = (out if out.is_dir() else out.absolute().parent) / f".partial-{uuid.uuid4().hex}"
    try:
        stage.mkdir(parents=True)
        _write_all(results, stage)
        names = sorted(path.name for path in stage.iterdir())
        record = json.dumps(record_of(results, names), indent=2, default=str, ensure_ascii=False)
        (stage / RECORD).write_text(record + "\n", encoding="utf-8")
        if out.is_dir():
            _replace(results, stage, out, names)
        else:
            stage.rename(out)
    except OSError as error:
        raise InputError(f"Cannot write results to {out}: {error.strerror}.") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)
    return [*names, RECORD]


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A table without its index, at full precision."""
    table.to_csv(path, index=False)


def _write_all(results: Results, folder: Path) -> None:
    for name, table in results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    for name, figure in results.figures.items():
        figure.savefig(folder / f"{name}.png", dpi=130)


def _replace(results: Results, stage: Path, out: Path, names: list[str]) -> None:
    run = results.run
    inputs = {(run.folder / name).resolve() for name in run.files}
    for name in names:
        if (out / name).resolve() in inputs:
            raise InputError(f"The result {out / name} would overwrite an input; change --out.")
    stale = [name for name in _earlier_outputs(out) if (out / name).resolve() not in inputs]
    for name in (RECORD, *stale):
        (out / name).unlink(missing_ok=True)
    for name in (*names, RECORD):
        (stage / name).replace(out / name)


def _earlier_outputs(out: Path) -> list[str]:
    try:
        names = json.loads((out / RECORD).read_text(encoding="utf-8"))["outputs"]
        return [name for name in names if Path(name).name == name and (out / name).is_file()]
    except (OSError, ValueError, KeyError, TypeError):
        return []
