"""Tables as the page shows them: text, with bars where they help."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from creditfolio.output.formats import PERCENT, heading, in_words, numbers_in, texts_of

MOST_ROWS, _MOST_COLUMNS = 500, 40


@dataclass(frozen=True)
class Bar:
    """A bar behind a cell, in percent of the cell's width. `part` gives its colour."""

    start: float
    width: float
    part: str


@dataclass
class Grid:
    """Rows of text. `note` says what is left out, and `bars` is keyed by row and column."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[bool]
    note: str = ""
    bars: dict[tuple[int, int], Bar] = field(default_factory=dict)
    total: Sequence[str] = ()


def grid_of(title: str, table: pd.DataFrame, file: str = "", most: int = MOST_ROWS) -> Grid:
    """Any table. Of a large one the start is shown, and the note points to its `file`."""
    part = table.iloc[:most, :_MOST_COLUMNS]
    cuts = [
        f"the first {shown:,} of {size:,} {what}"
        for what, shown, size in zip(("rows", "columns"), part.shape, table.shape, strict=True)
        if shown < size
    ]
    note = f"This is {' and '.join(cuts)}; {file or 'report.xlsx'} has them all." if cuts else ""
    numeric = [bool(np.isfinite(numbers_in(column)).any()) for _, column in part.items()]
    return Grid(title, [heading(n) for n in part.columns], texts_of(in_words(part)), numeric, note)


def bar_grid(
    title: str, label: str, shares: pd.DataFrame, parts: Mapping[str, str], alike: bool = True
) -> Grid:
    """Fractions with bars and a total. Columns that are `alike` share one scale."""
    values, bars = shares.to_numpy(dtype=float), {}
    for place, name in enumerate(shares.columns):
        scaled = values if alike else values[:, place]
        low = scaled.min(initial=0.0)
        scale = 100 / ((scaled.max(initial=0.0) - low) or 1.0)
        for row, value in enumerate(values[:, place]):
            start = (min(value, 0.0) - low) * scale
            bars[row, place + 1] = Bar(start, abs(value) * scale, parts.get(name, "chosen"))
    rows = [
        [str(group), *map(PERCENT.text, row)]
        for group, row in zip(shares.index, values, strict=True)
    ]
    total = ["Total", *map(PERCENT.text, values.sum(axis=0))]
    numeric = [False] + [True] * shares.shape[1]
    return Grid(title, [label, *shares.columns], rows, numeric, bars=bars, total=total)
