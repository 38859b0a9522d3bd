"""Start-up is quick because what is not needed is not imported. That holds on any machine."""

import subprocess
import sys

import pytest

NUMERICAL = {"numpy", "pandas", "scipy", "cvxpy", "QuantLib"}
NOT_FOR_VALUING = {"matplotlib", "dask", "distributed", "joblib", "xlsxwriter"}


def imported(folder, *arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr[-2000:]
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_the_import_loads_only_the_standard_library(tmp_path):
    added = imported(tmp_path, "-c", "import creditfolio") - imported(tmp_path, "-c", "")
    assert {name.split(".")[0] for name in added} - sys.stdlib_module_names == {"creditfolio"}


@pytest.mark.parametrize("command", [["frontier", "--help"], ["init"]], ids=" ".join)
def test_help_and_init_load_nothing_numerical(command, tmp_path):
    assert not NUMERICAL & imported(tmp_path, "-m", "creditfolio", *command)


@pytest.mark.slow
def test_valuing_loads_no_solver_plot_or_cluster(market_files):
    command = ["bonds", "bonds.csv", "--curve", "curve.csv", "--as-of", "2026-03-05"]
    loaded = imported(market_files, "-m", "creditfolio", *command)
    assert "QuantLib" in loaded and not NOT_FOR_VALUING & loaded
