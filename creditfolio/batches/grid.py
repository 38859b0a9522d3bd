"""The `[grid]` table: dotted keys with lists of values, and every combination of them."""

import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from riskmodels.errors import InputError

MOST_RUNS = 10_000


@dataclass(frozen=True)
class Grid:
    """`values` by dotted key. Runs are counted from 0, and the last key changes fastest."""

    values: dict[str, list[Any]]

    @classmethod
    def from_table(cls, table: Any) -> "Grid":
        """Keys may be dotted, or nested as TOML makes them when they have no quotes."""
        if not isinstance(table, Mapping) or not table:
            raise InputError(
                'A batch needs a [grid] table of keys and lists, such as "objective.level" = '
                "[0.95, 0.99]."
            )
        values: dict[str, list[Any]] = {}
        for key, options in _flattened(table, ""):
            if key in values:
                raise InputError(f"The grid has the key {key} twice.")
            values[key] = options
        if (count := math.prod(map(len, values.values()))) > MOST_RUNS:
            sizes = " × ".join(f"{len(options):,}" for options in values.values())
            raise InputError(
                f"The grid has {sizes} = {count:,} runs; the limit is {MOST_RUNS:,}. Split it."
            )
        return cls(values)

    def changes(self) -> Iterator[dict[str, Any]]:
        """Each run's settings, with whole tables ahead of the keys within them."""
        for combination in itertools.product(*self.values.values()):
            pairs = zip(self.values, combination, strict=True)
            yield dict(sorted(pairs, key=lambda pair: pair[0].count(".")))

    def to_frame(self) -> pd.DataFrame:
        """`run`, then a column per key. A table or a list is written as JSON."""
        labels = ([_label(value) for value in options] for options in self.values.values())
        frame = pd.DataFrame(itertools.product(*labels), columns=list(self.values))
        return frame.rename_axis("run").reset_index()


def _flattened(table: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, list[Any]]]:
    for name, given in table.items():
        key = f"{prefix}{name}"
        if isinstance(given, Mapping) and given:
            yield from _flattened(given, f"{key}.")
        elif isinstance(given, range) and len(given) > MOST_RUNS:
            raise InputError(f"The grid's {key} has more than {MOST_RUNS:,} values. Split it.")
        elif isinstance(given, list | tuple | range | np.ndarray | pd.Series) and len(given):
            yield key, [x.item() if isinstance(x, np.generic) else x for x in given]
        else:
            raise InputError(f"The grid's {key} must be a list of values; got {given!r}.")


def _label(value: Any) -> Any:
    if isinstance(value, Mapping | list | tuple):
        return json.dumps(value, default=str, ensure_ascii=False)
    return value
