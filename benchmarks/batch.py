"""A grid of 100 frontiers: two workers against one, and memory against the number of runs."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import creditfolio as cf
from benchmarks.rows import Row

_RUN = """
as_of = 2026-03-05
universe = {{ file = "bonds.csv" }}
market = {{ curve = "curve.csv" }}
model = {{ scenarios = {scenarios} }}
objective = {{ points = {points}, check_tail = false }}
limits = [{{ kind = "weight", by = "issuer", max = 0.1, name = "cap" }}]
[grid]
"model.seed" = {seeds}
"limits.cap.max" = {caps}
"""
# The clock runs from the call to its return, so it counts the start of the workers.
_SCRIPT = """
import sys, time
from creditfolio import batch
start = time.perf_counter()
runs = batch("grid.toml", out=sys.argv[1], workers=int(sys.argv[2])).runs
assert (runs["status"] == "done").all(), runs["reason"].max()
print(time.perf_counter() - start)
"""


def measure(
    seeds: int = 10, caps: int = 10, bonds: int = 300, scenarios: int = 20_000, points: int = 5
) -> list[Row]:
    """The grid has `seeds` forecasts, each under `caps` caps per issuer."""
    market, fewer = cf.synthetic_market(bonds), max(seeds // 5, 1)
    limits = json.dumps([round(9 / bonds + 0.003 * k, 4) for k in range(caps)])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        market.bonds.to_csv(folder / "bonds.csv", index=False)
        market.par_yields.to_csv(folder / "curve.csv", index=False)
        figures = []
        for count, workers in ((seeds, 1), (seeds, 2), (fewer, 2)):
            sizes = {"scenarios": scenarios, "points": points}
            text = _RUN.format(seeds=list(range(count)), caps=limits, **sizes)
            (folder / "grid.toml").write_text(text)
            figures.append(_seconds_and_memory(folder, f"out{len(figures)}", workers))
    (one, _), (two, large), (_, small) = figures
    return [
        Row(
            f"Batch of {seeds * caps} frontiers, {bonds:,} × {scenarios:,}, {points} points each",
            "two workers 1.7× one",
            f"{one / two:.2f}× ({two:.0f} s against {one:.0f} s)",
            one / two >= 1.7,
        ),
        Row(
            f"Peak memory of that batch on two workers, against {fewer * caps} runs",
            "flat: within 15%",
            f"{large / 1e6:,.0f} MB against {small / 1e6:,.0f} MB",
            large <= 1.15 * small,
        ),
    ]


def _seconds_and_memory(folder: Path, out: str, workers: int) -> tuple[float, int]:
    """Of a fresh process; the memory is its own and its workers' together."""
    command, peak = [sys.executable, "-c", _SCRIPT, out, str(workers)], 0
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        parent = psutil.Process(process.pid)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(p.memory_info().rss for p in (parent, *parent.children())))
            time.sleep(0.25)
        printed = process.communicate()[0]
    if process.returncode:
        raise RuntimeError("The batch failed.")
    return float(printed), peak
