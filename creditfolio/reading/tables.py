"""From a file to a table of raw cells, with the row numbers that the user sees."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
from charset_normalizer import from_bytes
from python_calamine import CalamineError, CalamineWorkbook

from creditfolio.reading.sources import InputFile
from riskmodels.errors import InputError, listing, unknown


@dataclass(frozen=True, eq=False)
class Table:
    """`cells` has the file's headings as columns, row numbers as index, and None for blanks."""

    name: str
    cells: pd.DataFrame

    def error(self, row: object, heading: str, cause: str) -> InputError:
        """An error that names the file, row, column and value."""
        value = self.cells.loc[row, heading]
        return InputError(f"{self.name}, row {row}, column {heading!r}: {value!r} {cause}.")


def read_table(
    source: Any, sheet: str | None = None, is_heading: Callable[[Any], bool] = bool
) -> Table:
    """The table under the row with most cells that `is_heading` accepts."""
    if isinstance(source, pd.DataFrame):
        frame = source if isinstance(source.index, pd.RangeIndex) else source.reset_index()
        return _table("the table", [list(frame.columns), *frame.to_numpy(object).tolist()], 0)
    name, rows = read_rows(InputFile.open(source), sheet)
    if not rows:
        raise InputError(f"{name} is empty.")
    scores = [sum(map(is_heading, filter(None, row))) for row in rows[:50]]
    return _table(name, rows, scores.index(max(scores)))


def read_rows(file: InputFile, sheet: str | None = None) -> tuple[str, list[list[Any]]]:
    """The file's name for messages, and all its rows."""
    if file.data[:4] == b"PAR1":
        frame = pd.read_parquet(io.BytesIO(file.data))
        return file.name, [list(frame.columns), *frame.to_numpy(object).tolist()]
    if file.data[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        try:
            book = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        except CalamineError as error:
            raise InputError(f"{file.name} is not a readable workbook: {error}.") from None
        if sheet is None and len(book.sheet_names) > 1:
            names = listing(book.sheet_names, 20)
            raise InputError(f"{file.name} has several sheets ({names}); choose one with --sheet.")
        if (sheet := sheet or book.sheet_names[0]) not in book.sheet_names:
            raise unknown(f"sheet of {file.name}", sheet, book.sheet_names)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        return f"{file.name}, sheet {sheet}", [list(row) for row in rows]
    try:
        text = file.data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = str(from_bytes(file.data).best() or "")
    delimiter = max(",;\t", key=text[:20_000].count)
    return file.name, list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def _table(name: str, rows: list[list[Any]], header: int) -> Table:
    headings = [str(cell).strip() or f"column {k}" for k, cell in enumerate(rows[header], 1)]
    headings = [f"{h} ({k + 1})" if h in headings[:k] else h for k, h in enumerate(headings)]
    body = [
        [_cell(x) for x in (row + [None] * len(headings))[: len(headings)]]
        for row in rows[header + 1 :]
    ]
    cells = pd.DataFrame(body, range(header + 2, len(rows) + 1), headings, dtype=object)
    return Table(name, cells.dropna(how="all"))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        value = value.strip()
        return None if re.fullmatch(r"|-+|#?N/A.*|nan", value, re.IGNORECASE) else value
    return None if pd.isna(value) else value
