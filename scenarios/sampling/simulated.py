"""Scenarios from an engine: drawn when first needed, and kept only if they fit in memory."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from pathlib import Path
from threading import Lock
from typing import Protocol

import numpy as np
import psutil

from riskmodels.arrays import Array
from riskmodels.errors import InputError
from riskmodels.scenario_set import ScenarioSet, StoredScenarios, weighted_sums
from scenarios.sampling.streams import Streams

DEFAULT_SCENARIOS = 100_000
_BLOCK_BYTES = 64 * 2**20
# A solve holds about this many instruments' rows at once, and working vectors beside them.
_WORKING_ROWS = 600
# On shorter rows, threads mostly wait for the interpreter's lock.
_THREADED_FROM = 30_000
_FRESH_FACTOR, _MOST_FRESH = 4, 1_000_000


class Engine(Protocol):
    """Draws the returns of any instruments, the same ones whoever else is drawn with them."""

    probabilities: Array
    issuers: Array

    def draw(self, issuer: int, positions: Array, out: list[Array]) -> None:
        """Fill the float32 row `out[k]` for the instrument at `positions[k]`, all of one issuer."""


@dataclass(frozen=True)
class Sampling:
    """How scenarios are drawn: the arguments of `SimulatingModel.forecast`."""

    scenarios: int = DEFAULT_SCENARIOS
    seed: int = 0
    importance: bool = True
    threads: int | None = None
    memory: float | None = None

    def __post_init__(self) -> None:
        counts = {"scenarios": self.scenarios, "seed": self.seed, "threads": self.threads or 1}
        for name, value in counts.items():
            if not isinstance(value, Integral) or value < 0:
                raise InputError(f"{name} must be a whole number, zero or more; got {value!r}.")

    def require_room(self, instruments: int) -> None:
        """Refuse at once a request that cannot be solved even by drawing blocks again."""
        needed = 4.0 * self.scenarios * (min(instruments, _WORKING_ROWS) + 100)
        if needed > (total := machine_memory()):
            whole = 4.0 * self.scenarios * instruments
            raise InputError(
                f"{self.scenarios:,} scenarios of {instruments:,} instruments take "
                f"{whole / 1e9:,.1f} GB, and a solve needs about {needed / 1e9:,.1f} GB of memory "
                f"even when they are streamed; this machine has {total / 1e9:,.1f} GB. "
                "Ask for fewer scenarios."
            )


def machine_memory() -> float:
    """Bytes of memory, within a container's limit if there is one."""
    total = float(psutil.virtual_memory().total)
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


class SimulatedScenarios(ScenarioSet):
    """`make_engine(count, streams)` gives the engine; its draws are stored as float32."""

    def __init__(
        self, make_engine: Callable[[int, Streams], Engine], sampling: Sampling, batch: int = 0
    ) -> None:
        self._make_engine, self._sampling, self._batch = make_engine, sampling, batch
        self._engine = make_engine(sampling.scenarios, Streams(int(sampling.seed), batch))
        self.probabilities, self.size = self._engine.probabilities, len(self._engine.issuers)
        self._matrix: Array | None = None
        self._kept: dict[int, Array] | None = None
        self._keeping = Lock()
        self._row_bytes = 4 * sampling.scenarios
        self._budget = sampling.memory or machine_memory() / 2

    def __reduce__(self) -> tuple[type["SimulatedScenarios"], tuple[object, ...]]:
        # The seeds give the same draws again, so a copy need not carry them.
        return SimulatedScenarios, (self._make_engine, self._sampling, self._batch)

    def through(self, wrap: Callable[..., Engine]) -> "SimulatedScenarios":
        """The same draws, passed through the engine `wrap(make_engine, count, streams)`."""
        return SimulatedScenarios(partial(wrap, self._make_engine), self._sampling, self._batch)

    def prepare(self) -> None:
        if self.size * self._row_bytes > self._budget:
            self._kept = self._kept or {}
        elif self._matrix is None:
            matrix = np.empty((self.size, len(self.probabilities)), np.float32)
            self._fill(np.arange(self.size), list(matrix))
            self._matrix = matrix

    def rows(self, positions: Array) -> Iterator[Array]:
        if self._matrix is not None:
            yield from (self._matrix[position] for position in positions)
            return
        for block in self._blocks(positions):
            with self._keeping:
                drawn = self._drawn(block)
            yield from drawn

    def expect_all(self, mass: Array) -> Array:
        self.prepare()
        if self._matrix is not None:
            return weighted_sums(self._matrix, mass)
        sums, blocks = np.empty(self.size), self._blocks(np.argsort(self._engine.issuers))
        buffer = np.empty((len(blocks[0]), len(mass)), np.float32)
        for block in blocks:
            self._fill(block, list(buffer[: len(block)]))
            sums[block] = weighted_sums(buffer[: len(block)], mass)
        return sums

    def thinned(self, step: int) -> ScenarioSet:
        if self._matrix is not None:
            # The draws are in random order, so the first ones are a fair sample.
            kept = self.probabilities[: len(self.probabilities) // step]
            return StoredScenarios(self._matrix[:, : len(kept)], kept / kept.sum())
        smaller = replace(self._sampling, scenarios=self._sampling.scenarios // step)
        return SimulatedScenarios(self._make_engine, smaller, self._batch)

    def fresh(self) -> ScenarioSet:
        count = self._sampling.scenarios
        more = replace(
            self._sampling, scenarios=max(min(_FRESH_FACTOR * count, _MOST_FRESH), count)
        )
        return SimulatedScenarios(self._make_engine, more, self._batch + 1)

    def _blocks(self, positions: Array) -> list[Array]:
        length = max(_BLOCK_BYTES // self._row_bytes, 48)
        return [positions[start : start + length] for start in range(0, len(positions), length)]

    def _drawn(self, block: Array) -> list[Array]:
        """Rows of a streamed set. During a solve the most recently used ones are kept."""
        kept = {} if self._kept is None else self._kept
        rows = {int(position): kept.pop(position) for position in block if position in kept}
        missing = np.array([p for p in dict.fromkeys(block.tolist()) if p not in rows], dtype=int)
        while kept and (len(kept) + len(block)) * self._row_bytes > self._budget:
            del kept[next(iter(kept))]
        drawn = [np.empty(len(self.probabilities), np.float32) for _ in missing]
        self._fill(missing, drawn)
        rows.update(zip(missing.tolist(), drawn, strict=True))
        kept.update(rows)
        return [rows[position] for position in block]

    def _fill(self, positions: Array, out: list[Array]) -> None:
        issuers = self._engine.issuers[positions]

        def draw(issuer: int) -> None:
            places = np.flatnonzero(issuers == issuer)
            self._engine.draw(issuer, positions[places], [out[place] for place in places])

        if len(positions):
            cores = os.cpu_count() if len(self.probabilities) >= _THREADED_FROM else 1
            with ThreadPoolExecutor(self._sampling.threads or cores) as pool:
                list(pool.map(draw, np.unique(issuers)))
