"""Progress and summaries in the terminal. Users' text is never read as markup."""

import re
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
RESULTS = Path("results")
Report = Callable[[int, int], None]
# Shown tables hold fractions, except in columns with these words.
_PLAIN = re.compile("years|duration|point|names|count|price|amount|face|ratio$")


def say(text: object, error: bool = False) -> None:
    """Print text as it is, less any control characters."""
    typer.echo(_printable(text), err=error)


@contextmanager
def progress(task: str) -> Iterator[Report]:
    """A bar on standard error, and the `report(done, total)` that moves it."""
    columns = (TextColumn(task), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        step = bar.add_task(task, total=None)
        yield lambda done, total: bar.update(step, completed=done, total=total)


def deliver(task: str, compute: Callable[[Report], "Results"], out: Path | None) -> None:
    """Compute results under a progress bar, write them to `out`, and print the summary."""
    from creditfolio.output.writing import require_folder, write_results

    if out is not None:
        require_folder(out)
    with progress(task) as report:
        results = compute(report)
        names = [] if out is None else write_results(results, out)
    for note in results.assumptions:
        say(f"- {note}")
    for title, table in results.shown.items():
        _show(title, table)
    for sentence in results.headline:
        say(sentence)
    if names:
        say(f"Wrote {out}: {', '.join(names)}")


def _show(title: str, frame: Any) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in frame.columns:
        numeric = frame[name].dtype.kind in "fi"
        table.add_column(_printable(name).replace("_", " "), justify="right" if numeric else "left")
    for row in frame.itertuples(index=False):
        table.add_row(*map(_cell, frame.columns, row))
    say(f"\n{title}")
    console = Console(markup=False, emoji=False, highlight=False)
    console.width = console.width if console.is_terminal else 160
    console.print(table)


def _cell(column: object, value: object) -> str:
    if not isinstance(value, float):
        return "" if value is None else _printable(value)
    if value != value:
        return ""
    return f"{value:,.2f}" if _PLAIN.search(str(column)) else f"{value:.3%}"


def _printable(text: object) -> str:
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", str(text))
