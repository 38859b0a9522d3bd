"""run.json: what is needed to repeat a run."""

import platform
from importlib.metadata import version
from typing import Any

from creditfolio.output.results import Results

RESULTS_FORMAT = 1
_PACKAGES = ("creditfolio", "cvxpy", "clarabel", "highspy", "numpy", "scipy", "pandas", "QuantLib")


def record_of(results: Results, outputs: list[str]) -> dict[str, Any]:
    """Versions, input hashes, the seed, and every setting and assumption."""
    run = results.run
    return {
        "format": RESULTS_FORMAT,
        "command": results.command,
        "versions": {"python": platform.python_version()} | {p: version(p) for p in _PACKAGES},
        "inputs": {name: {"sha256": file.sha256} for name, file in run.files.items()},
        "seed": getattr(run.settings.model, "seed", None),
        "settings": run.settings.model_dump(mode="json", by_alias=True),
        "assumptions": results.assumptions,
        **results.record,
        "outputs": outputs,
    }
