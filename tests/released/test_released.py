"""Whatever a release offered or stored still works. Each folder here was written by one."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import creditfolio as cf
from creditfolio.batches.store import Store
from tests.released import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
pytestmark = pytest.mark.filterwarnings("ignore:More scenarios are needed")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request, tmp_path, monkeypatch):
    """The release's surface. The test runs in a copy of its folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))
    return json.loads(Path("surface.json").read_text(encoding="utf-8"))


def lost(before, now):
    """Each member or argument that a call written for `before` would miss."""
    for owner, members in before.items():
        for member, arguments in members.items():
            if member not in now.get(owner, {}):
                yield f"{owner}.{member}"
                continue
            today = {name: rest for name, *rest in now[owner][member]}
            for name, place, default in arguments:
                new_place, new_default = today.pop(name, ("gone", None))
                moved = new_place == "gone" or place not in (None, new_place)
                if moved or default not in ("(required)", new_default):
                    yield f"{owner}.{member}({name})"
            yield from (
                f"{owner}.{member} needs {name}" for name in today if "(required)" in today[name]
            )


def test_names_and_arguments(released):
    # That default follows the table of recoveries, which is now a recent one.
    corrected = {"default_adjusted_duration.()(recovery)"}
    assert set(lost(released["names"], surface.names())) <= corrected


@pytest.mark.slow
def test_what_the_names_return(released):
    assert not list(lost(released["returned"], surface.returned()))


def test_flags(released):
    for command, flags in released["flags"].items():
        assert set(flags) <= set(surface.flags(command)), command


def is_unknown(steps):
    """Whether a run file is refused for the last of these steps."""
    tables = None
    for step in reversed(steps):
        if step == "[]":
            tables = [tables]
        elif step.startswith("kind="):
            tables = tables | {"kind": step.removeprefix("kind=")}
        else:
            tables = {step: tables}
    try:
        cf.Run(tables)
    except cf.InputError as error:
        return f"Unknown key {steps[-1]!r}" in str(error)
    return False


def test_run_file_keys(released):
    keys = [key.split() for key in released["keys"]]
    assert not [steps for steps in keys if is_unknown(steps)]
    assert is_unknown(["model", "kind=hazard", "spread_risk", "nonsense"])


def test_every_kind_of_limit_takes_its_keys(released):
    assert len(cf.read_run("limits.toml").settings.limits) == 18


@pytest.mark.slow
@pytest.mark.parametrize("job", surface.JOBS)
def test_output_files_and_columns(released, job, tmp_path):
    written = surface.outputs(job, tmp_path / "out")
    for name, columns in released["outputs"][job].items():
        assert set(columns) <= set(written[name]), name


@pytest.mark.slow
def test_its_results_are_read_and_replaced(released):
    weights = pd.read_csv("results/weights.csv", index_col="id")["weight"]
    run = cf.read_run("run.toml", {"portfolio.holdings": "results/weights.csv"})
    assert run.holdings.to_dict() == pytest.approx(weights.to_dict())
    Path("results/mine.txt").write_text("mine")
    surface.command_line("ratings", "--out", "results")
    assert Path("results/mine.txt").exists() and not Path("results/trades.csv").exists()


def test_its_store_opens_but_never_answers_for_newer_code(released):
    before = {path: path.read_bytes() for path in Path("batch/store").iterdir()}
    for path in before:
        outcome = Store(Path("batch"))[path.stem]
        assert len(outcome.table("frontier")) == 3 and outcome.notes[0].severity
    again = cf.batch("grid.toml", out="batch", workers=1)
    assert cf.__version__ != released["version"] and not again.runs["stored"].any()
    assert len(before) == 2 and all(path.read_bytes() == data for path, data in before.items())
