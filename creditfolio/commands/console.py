"""Progress and summaries in the terminal. Users' text is never read as markup."""

import codecs
import io
import re
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

if TYPE_CHECKING:
    from creditfolio.output.results import Results

Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Verbose = Annotated[bool, typer.Option("--verbose", help="Print every note.")]
RESULTS = Path("results")
Report = Callable[[int, int], None]
# In characters: the gap between columns, and the width below which text is not wrapped.
_GUTTER, _WORDS = 2, 20
_MOST_ROWS = 60
_SIGNS = {"−": "-", "≤": "<=", "≥": ">=", "≠": "!=", "→": "->", "×": "x", "±": "+/-"}


def accept_any_text() -> None:
    """Print what the output's code page lacks, as in a pipe on Windows, in place of failing."""
    codecs.register_error("nearest", _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "nearest":
            stream.reconfigure(errors="nearest")


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """A letter without its accent, a sign in ASCII, or else an escape such as \\u4e2d."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    bare = "".join(c for c in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(c))
    text = _SIGNS.get(sign, bare if bare.isascii() else sign)
    return text.encode("ascii", "backslashreplace").decode(), error.start + 1


def say(text: object, error: bool = False) -> None:
    """Print text as it is, less any control characters."""
    accept_any_text()
    typer.echo(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text)), err=error)


@contextmanager
def progress(task: str) -> Iterator[Report]:
    """A bar on standard error, and the `report(done, total)` that moves it."""
    accept_any_text()
    columns = (TextColumn(task), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    if not console.is_terminal:
        # In older releases of rich, even a disabled bar prints an empty line.
        yield lambda done, total: None
        return
    with Progress(*columns, console=console, transient=True) as bar:
        step = bar.add_task(task, total=None)
        yield lambda done, total: bar.update(step, completed=done, total=total)


def deliver(
    task: str, compute: Callable[[Report], "Results"], out: Path, verbose: bool = False
) -> "Results":
    """Compute results under a progress bar and write them to `out`.

    It prints the answer, then the warnings, and counts the other notes unless `verbose`.
    """
    from creditfolio.output.writing import require_folder, write_results

    require_folder(out)
    with progress(task) as report:
        results = compute(report)
        names = write_results(results, out)
    for sentence in results.headline:
        say(sentence)
    for title, table in (results.summary | results.shown).items():
        _show(title, table, results)
    say("")
    warnings = results.warnings
    for warning in warnings:
        say(f"Warning: {warning}")
    others = [n for n in results.assumptions if n not in warnings and n not in results.headline]
    has_report = "report.html" in names
    for note in others if verbose else ():
        say(f"- {note}")
    if others and not verbose:
        say(_count(results, len(others), "report.html" if has_report else "run.json"))
    if has_report and not verbose:
        say(f"Open {out / 'report.html'} for the report; the tables are beside it.")
    else:
        say(f"Wrote {out}: {', '.join(names)}")
    return results


def _count(results: "Results", others: int, file: str) -> str:
    from creditfolio.output.formats import counted, were

    excluded = len(results.tables.get("excluded", ()))
    rows = f"{were(excluded, 'row')} excluded (excluded.csv). " * bool(excluded)
    verb, them = ("is", "it") if others == 1 else ("are", "them")
    return f"{rows}{counted(others, 'more note')} {verb} in {file}; --verbose prints {them}."


def _show(title: str, frame: Any, results: "Results") -> None:
    from creditfolio.output.report.grids import grid_of

    if frame.columns.empty:
        return
    grid = grid_of(title, frame, "the results folder", _MOST_ROWS, results.words.label)
    say(f"\n{title}")
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 240
    widths = [
        max(map(len, [*name.split(), *(cell if numeric else cell[:_WORDS] for cell in cells), " "]))
        for name, numeric, *cells in zip(grid.headings, grid.numeric, *grid.rows, strict=True)
    ]
    for part in _fitting(widths, console.width):
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        natural = {k: max(len(row[k]) for row in (grid.headings, *grid.rows)) for k in part}
        room = console.width - _GUTTER * (len(part) - 1)
        for k, most in _widened({k: widths[k] for k in part}, natural, room).items():
            side: Any = "right" if grid.numeric[k] else "left"
            table.add_column(grid.headings[k], justify=side, overflow="fold", max_width=most)
        for row in grid.rows:
            table.add_row(*(row[k] for k in part))
        console.print(table)
    if grid.note:
        say(grid.note)


def _widened(least: dict[int, int], natural: dict[int, int], room: int) -> dict[int, int]:
    """The `least` widths, with the rest of the `room` given to the columns that wrap most."""
    widths = dict(least)
    for _ in range(room - sum(widths.values())):
        widths[max(widths, key=lambda k: natural[k] / widths[k])] += 1
    return widths


def _fitting(widths: list[int], room: int) -> list[list[int]]:
    """The columns in as many tables as it takes to break no figure, each led by the first."""
    parts = [[0]]
    for k in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[j] + _GUTTER for j in parts[-1]) + widths[k] > room:
            parts.append([0])
        parts[-1].append(k)
    return parts
