"""A batch in one process: its grid, its statuses and its store."""

import json
import os
import time
import tomllib
import zipfile
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import creditfolio as cf
from creditfolio.batches import tasks
from creditfolio.batches.frontiers import frontier_job, gathered_notes
from creditfolio.batches.schedule import Backlog
from creditfolio.batches.store import Outcome, Store
from riskmodels.notes import Note


def single_run(path, changes):
    tables = tomllib.loads(path.read_text())
    del tables["grid"]
    return cf.Run(tables, path.parent).with_changes(changes)


@pytest.mark.slow
def test_each_run_is_the_frontier_that_it_would_be_alone(grid_file, monkeypatch):
    made, forecast = [], cf.MigrationModel.forecast
    monkeypatch.setattr(
        cf.MigrationModel, "forecast", lambda *a, **k: made.append(1) or forecast(*a, **k)
    )
    path = grid_file('limits.cap.max = [0.2, "40%"]\n"model.seed" = [1, 2]')
    batch = cf.batch(path, workers=1)
    assert len(made) == 2
    leading = ["run", "limits.cap.max", "model.seed", "point", "expected_return", "risk", "gap"]
    assert list(batch.frontiers.columns[:7]) == leading
    for run, (cap, seed) in enumerate([(0.2, 1), (0.2, 2), ("40%", 1), ("40%", 2)]):
        alone = single_run(path, {"limits.cap.max": cap, "model.seed": seed}).frontier()
        rows = batch.frontiers[batch.frontiers.run == run].reset_index(drop=True)
        assert (rows["limits.cap.max"] == cap).all() and (rows["model.seed"] == seed).all()
        pd.testing.assert_frame_equal(rows[alone.table.columns], alone.table, rtol=1e-9)
        weights = batch.weights(run).pivot(index="point", columns="id", values="weight")
        assert weights.sub(alone.weights, fill_value=0).abs().max().max() < 1e-9


@pytest.mark.slow
def test_whole_tables_vary_and_a_stress_limit_gets_its_column(grid_file):
    stressed = [{"kind": "stress_loss", "stress": "wide", "max": 0.9}]
    grid = {"portfolio": [{}, {"holdings": "book.csv"}], "limits": [[], stressed]}
    run = single_run(grid_file({}), {"stress.wide.spreads": "50bp", "objective.points": 1})
    batch = cf.batch(run, grid, workers=1)
    assert batch.runs.status.tolist() == ["done"] * 4
    assert (batch.frontiers.cost > 0).tolist() == [False, False, True, True]
    assert json.loads(batch.runs.portfolio[2]) == {"holdings": "book.csv"}


def test_failures_are_recorded_and_the_rest_go_on(grid_file, cli, tmp_path):
    grid_file({"limits.cap.max": [0.01, "much", 0.3], "market.curve": ["curve.csv", "gone.csv"]})
    done = cli("batch", "grid.toml", "--out", "out", "--workers", "1", "--weights")
    assert done.status == 0, done.err
    runs = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert runs.status.tolist() == ["infeasible", *["bad_input"] * 3, "done", "bad_input"]
    assert "'cap'" in runs.reason[0] and "gone.csv" in runs.reason[1] and "much" in runs.reason[2]
    for name in ("frontiers", "weights"):
        assert set(pd.read_csv(tmp_path / "out" / f"{name}.csv").run) == {4}
    assert (tmp_path / "out" / "frontiers.png").stat().st_size > 10_000


def test_a_batch_with_nothing_done_says_so_in_its_exit_status(grid_file, cli, tmp_path):
    grid_file({"limits.cap.max": [0.01]})
    assert cli("batch", "grid.toml", "--out", "out").status == 3
    assert pd.read_csv(tmp_path / "out" / "runs.csv").status.tolist() == ["infeasible"]


@pytest.mark.parametrize(
    ("grid", "cause"),
    [
        ("", r"needs a \[grid\] table"),
        ("model.seed = 3", "must be a list"),
        ("model.seed = []", "must be a list"),
        ('model.seed = [1]\n"model.seed" = [2]', "twice"),
        ("objective.levl = [0.9]", "Did you mean 'level'"),
        ("limits.cop.max = [0.9]", "Did you mean 'cap'"),
        ("\n".join(f"k{k} = {list(range(100))}" for k in range(9)), "the limit is 10,000"),
    ],
)
def test_a_bad_grid_is_refused_at_once(grid_file, tmp_path, grid, cause):
    with pytest.raises(cf.InputError, match=cause):
        cf.batch(grid_file(grid), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_store_answers_only_the_very_same_run(grid_file, tmp_path, monkeypatch):
    monkeypatch.setattr("creditfolio.api.batches.write_results", lambda *_: [])
    path, out = grid_file({"limits.cap.max": [0.2, 0.3]}), tmp_path / "out"

    def again(grid=None):
        return cf.batch(path, grid, out=out, workers=1)

    first, second = again(), again()
    assert not first.runs.stored.any() and second.runs.stored.all()
    pd.testing.assert_frame_equal(first.frontiers, second.frontiers, check_exact=True)
    assert again({"limits.cap.max": [0.4, 0.2]}).runs.stored.tolist() == [False, True]

    entry, other = (out / "store" / f"{key}.zip" for key in first.runs.key)
    assert {name.split(".")[1] for name in zipfile.ZipFile(entry).namelist()} == {"json", "parquet"}
    for damage in (entry.read_bytes()[:-40], other.read_bytes()):
        entry.write_bytes(damage)
        assert again().runs.stored.tolist() == [False, True]

    curve = tmp_path / "curve.csv"
    curve.write_text(curve.read_text().replace("3.75", "3.55"))
    moved = again()
    assert not moved.runs.stored.any()
    assert (moved.frontiers.expected_return != first.frontiers.expected_return).all()


def test_the_key_covers_the_release_and_a_worker_of_another_refuses(grid_file, monkeypatch):
    run = single_run(grid_file({}), {})
    task = tasks.Task.of(frontier_job, run)
    refused = Outcome(tasks.perform(replace(task, release="0.0.1")))
    assert refused.status == "failed" and "needs 0.0.1" in refused.reason
    monkeypatch.setattr(tasks, "__version__", "99")
    assert tasks.Task.of(frontier_job, run).key != task.key


def test_the_key_covers_code_and_data_but_not_line_ends(grid_file, tmp_path, monkeypatch):
    run, caches = single_run(grid_file({}), {}), ("_sources", "_code_digest", "_outdated_process")
    monkeypatch.setattr(tasks, "_ROOT", tmp_path)
    (tmp_path / "riskmodels").mkdir()

    def key(name, content, written=1e9):
        (tmp_path / "riskmodels" / name).write_bytes(content)
        os.utime(tmp_path / "riskmodels" / name, (written, written))
        for cached in caches:
            monkeypatch.setattr(tasks, cached, cache(getattr(tasks, cached).__wrapped__))
        return tasks.Task.of(frontier_job, run).key

    first = key("model.py", b"rho = 0.2\n")
    assert key("model.py", b"rho = 0.2\r\n") == first
    # This process may have imported the file before it was written.
    assert key("model.py", b"rho = 0.2\n", time.time()) != first
    changed = [key("model.py", b"rho = 0.3\n"), key("a.toml", b"a = 1"), key("a.toml", b"a = 2")]
    assert len({first, *changed}) == 4


def test_a_failed_run_is_tried_again(tmp_path):
    Store(tmp_path).add("key", Outcome.of("key", "failed", "no luck"))
    assert Store(tmp_path).find("key") is None


@given(st.lists(st.integers(0, 5), min_size=1, max_size=60), st.integers(1, 4), st.randoms())
def test_the_backlog_gives_each_task_once_and_keeps_groups_together(groups, workers, random):
    backlog = Backlog(SimpleNamespace(key=k, forecast_key=g) for k, g in enumerate(groups))
    taken, starts = [], {}
    while backlog:
        worker = str(random.randrange(workers))
        taken.append(task := backlog.take(worker))
        # No forecast is made twice while another has not been started.
        if starts.setdefault(task.forecast_key, worker) != worker:
            assert set(starts) == set(groups)
    assert sorted(task.key for task in taken) == list(range(len(groups)))


def test_a_warning_that_runs_repeat_is_given_once_and_no_figure_is_lost():
    places = {Note.warning("thin", f"It loses {k}%."): [k] for k in range(3)}
    places |= {Note.warning("thin", "So does its hedge."): [0, 1, 2], Note.warning("x", "X."): [2]}
    assert [(note.severity, note) for note in gathered_notes(places, 3, "Run")] == [
        ("warning", "Run 0: It loses 0%. The same warning applies in runs 1, 2."),
        ("assumption", "Run 1: It loses 1%."),
        ("assumption", "Run 2: It loses 2%."),
        ("warning", "So does its hedge."),
        ("warning", "Run 2: X."),
    ]
