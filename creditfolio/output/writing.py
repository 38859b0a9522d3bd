"""Results written whole or not at all."""

import json
import os
import re
import shutil
import time
import uuid
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from creditfolio.output.record import record_of
from creditfolio.output.results import Results
from riskmodels.errors import InputError

RECORD = "run.json"
_PAUSES = (0.05, 0.2, 0.75) if os.name == "nt" else ()
_REPORTED = ("frontier", "rebalance", "risk", "check", "study", "batch")
# What a spreadsheet would run: a leading = + - or @, unless the cell is a number or a bare dash.
_FORMULA = re.compile(r"(?![+-]?[\d.]+([eE][+-]?\d+)?%?\Z|-+\Z)\s*[=+\-@]")


def require_folder(out: Path) -> None:
    """Refuse, before any work is done, a place where results cannot go."""
    existing = next(place for place in (out, *out.absolute().parents) if place.exists())
    if not existing.is_dir():
        raise InputError(f"Cannot write results to {out}: {existing} is a file.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write results to {out}: {existing} is read-only.")


def write_results(results: Results, out: Path) -> list[str]:
    """Write everything aside, then move it into `out`, with run.json last. Returns the names.

    The outputs of an earlier run there are replaced or removed; other files are left alone. If
    anything fails, `out` is left as it was.
    """
    stage = (out if out.is_dir() else out.absolute().parent) / f".partial-{uuid.uuid4().hex}"
    try:
        stage.mkdir(parents=True)
        _write_all(results, stage)
        names = sorted(path.name for path in stage.iterdir())
        record = json.dumps(record_of(results, names), indent=2, ensure_ascii=False)
        (stage / RECORD).write_text(record + "\n", encoding="utf-8", errors="replace", newline="\n")
        if out.is_dir():
            _swap(stage, out, _displaced(results, out, names), names)
        else:
            move(stage, out)
    except OSError as error:
        hint = " Is one of them open?" if isinstance(error, PermissionError) else ""
        cause = error.strerror or error
        raise InputError(f"Cannot write results to {out}: {cause}.{hint}") from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)
    return [*names, RECORD]


def move(source: Path, target: Path) -> None:
    """Rename, over any `target`. On Windows a virus scanner holds a new file for a moment."""
    for pause in _PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """A table without its index, at full precision. Text like a formula gets a leading `'`."""
    safe = table.copy(deep=False)
    for place, (_, column) in enumerate(table.items()):
        if column.dtype.kind == "O":
            cells = column.tolist()
            inert = {text: _inert(text) for text in {c for c in cells if isinstance(c, str)}}
            cells = [inert[cell] if isinstance(cell, str) else cell for cell in cells]
            safe.isetitem(place, pd.Series(cells, table.index, dtype=object))
        elif column.dtype == float:
            # Python spells a number as NumPy does, in half the time.
            safe.isetitem(place, column.astype(object))
    safe.rename(columns=_inert).to_csv(path, index=False, errors="replace", lineterminator="\n")


def _inert(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A bare carriage return is not always quoted, and would start a new row.
    return ("'" if _FORMULA.match(cell) else "") + cell.replace("\r", " ")


def _write_all(results: Results, folder: Path) -> None:
    for name, table in results.tables.items():
        write_csv(table, folder / f"{name}.csv")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for name, figure in results.figures.items():
            figure.savefig(folder / f"{name}.png", dpi=130)
    if results.command in _REPORTED:
        from creditfolio.output.report.page import write_page
        from creditfolio.output.report.review import review_of
        from creditfolio.output.workbook import write_workbook

        review = review_of(results)
        write_page(results, review, folder / "report.html")
        write_workbook(results, {} if review is None else review.tables(), folder / "report.xlsx")


def _displaced(results: Results, out: Path, names: list[str]) -> list[str]:
    """The files of `out` that make way, run.json first. An input never does."""
    run = results.run
    inputs = [run.folder / Path(name).expanduser() for name in (*run.files, run.name)]
    inputs = [path for path in inputs if path.exists()]

    def is_input(name: str) -> bool:
        return (out / name).exists() and any(path.samefile(out / name) for path in inputs)

    for name in (RECORD, *names):
        if is_input(name):
            raise InputError(f"The result {out / name} would overwrite an input; change --out.")
        if (out / name).is_dir():
            raise InputError(f"Cannot write results to {out}: {out / name} is a folder.")
    stale = [name for name in _earlier_outputs(out) if not is_input(name)]
    return [n for n in dict.fromkeys([RECORD, *stale, *names]) if os.path.lexists(out / n)]


def _swap(stage: Path, out: Path, old: list[str], new: list[str]) -> None:
    """Move the old files aside and the new ones in; on any failure, move them all back."""
    (aside := stage / "earlier").mkdir()
    moves = [(out / name, aside / name) for name in old]
    moves += [(stage / name, out / name) for name in (*new, RECORD)]
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            move(source, target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                move(target, source)
        raise


def _earlier_outputs(out: Path) -> list[str]:
    try:
        names = json.loads((out / RECORD).read_text(encoding="utf-8"))["outputs"]
        return [name for name in names if Path(name).name == name and (out / name).is_file()]
    except (OSError, ValueError, KeyError, TypeError):
        return []
