"""One run as a worker receives it: settings and the bytes of its input files."""

import hashlib
import json
import threading
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd
from threadpoolctl import threadpool_limits

from creditfolio import __version__
from creditfolio.batches.store import STORE_FORMAT, Outcome
from creditfolio.reading.sources import InputFile
from creditfolio.runs.run import Run
from creditfolio.runs.settings import changed
from riskmodels.errors import CreditfolioError, InfeasibleError, InputError
from riskmodels.forecast import Forecast
from riskmodels.instruments.universe import Universe

# A job gets the run and the task's `part`, and gives tables and notes.
Job = Callable[[Run, int], tuple[dict[str, pd.DataFrame], list[str]]]
_MANDATE = {"portfolio", "objective", "trading", "limits", "study"}
_LIBRARIES = ("cvxpy", "clarabel", "highspy", "numpy", "scipy", "pandas", "QuantLib")
_DIGESTS: WeakKeyDictionary[InputFile, str] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Task:
    """`key` names the answer, and `forecast_key` the forecast that it needs."""

    job: Job
    tables: dict[str, Any]
    files: dict[str, InputFile] = field(repr=False)
    name: str
    part: int
    key: str
    forecast_key: str
    release: str = __version__

    @classmethod
    def of(cls, job: Job, run: Run, part: int = 0) -> "Task":
        """Read the run's files, and hash them with its settings and the versions in use."""
        files = {name: run.file(name) for name in run.settings.file_names()}
        settings = run.settings.model_dump(mode="json", by_alias=True)
        digests = {name: _digest(file) for name, file in files.items()}
        what = [STORE_FORMAT, __version__, _versions(), job.__name__, part]
        market = {name: table for name, table in settings.items() if name not in _MANDATE}
        given = {name: table for name, table in run.tables.items() if name not in _MANDATE}
        mandate_only = run.settings.model_copy(update=dict.fromkeys(_MANDATE))
        inputs = {name: digests[name] for name in mandate_only.file_names()}
        keys = _hash([what, settings, run.tables, digests]), _hash([market, given, inputs])
        return cls(job, run.tables, files, run.name, part, *keys)


class _SentRun(Run):
    """A run that reads no disk, and takes its market from an earlier run with the same one."""

    def __init__(self, task: Task, source: "_SentRun | None" = None) -> None:
        super().__init__(task.tables, name=task.name, files=dict(task.files))
        if getattr(self.settings.model, "threads", 1) is None:
            # The workers fill the cores already.
            super().__init__(changed(task.tables, {"model.threads": 1}), ".", task.name, self.files)
        self._source = source
        self._other_models: dict[str, Run] = {}

    def file(self, name: str) -> InputFile:
        if name not in self.files:
            raise CreditfolioError(f"The file {name} was not sent to the worker.")
        return self.files[name]

    def with_model(self, kind: str) -> Run:
        if self._source is not None:
            return self._source.with_model(kind)
        if kind not in self._other_models:
            self._other_models[kind] = super().with_model(kind)
        return self._other_models[kind]

    @cached_property
    def universe(self) -> Universe:
        return super().universe if self._source is None else self._source.universe

    @cached_property
    def forecast(self) -> Forecast:
        if self._source is None:
            return super().forecast
        forecast = self._source.forecast
        self.notes[:0] = self._source.notes
        return forecast


# A process works on one task at a time, and keeps only its latest forecast.
_BUSY = threading.Lock()
_latest: dict[str, _SentRun] = {}


def perform(task: Task) -> bytes:
    """Do a task in this process. Whatever goes wrong becomes the outcome's status and reason."""
    with _BUSY, threadpool_limits(1), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "More scenarios are needed")
        try:
            if task.release != __version__:
                raise CreditfolioError(
                    f"A worker has creditfolio {__version__}; this batch needs {task.release}."
                )
            if task.forecast_key not in _latest:
                forget_forecast()
                _latest[task.forecast_key] = _SentRun(task)
            tables, notes = task.job(_SentRun(task, _latest[task.forecast_key]), task.part)
            return Outcome.of(task.key, "done", "", tables, notes).data
        except Exception as error:
            return failure(task.key, error).data


def forget_forecast() -> None:
    """Free the forecast that this process keeps."""
    while _latest:
        # A run can refer to itself, and would hold its scenarios until the next collection.
        vars(_latest.popitem()[1]).clear()


def failure(key: str, error: BaseException) -> Outcome:
    """The outcome of a run that raised an error."""
    if isinstance(error, InfeasibleError | InputError):
        status = "infeasible" if isinstance(error, InfeasibleError) else "bad_input"
        return Outcome.of(key, status, str(error))
    ours = isinstance(error, CreditfolioError)
    return Outcome.of(key, "failed", str(error) if ours else f"{type(error).__name__}: {error}")


@cache
def _versions() -> list[str]:
    return [version(name) for name in _LIBRARIES]


def _digest(file: InputFile) -> str:
    if file not in _DIGESTS:
        _DIGESTS[file] = file.sha256
    return _DIGESTS[file]


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(_ordered(value), default=repr).encode()).hexdigest()


def _ordered(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _ordered(value[key]) for key in sorted(value, key=str)}
    return [_ordered(part) for part in value] if isinstance(value, list | tuple) else value
