"""A new user's first commands."""

import subprocess
import sys

import pytest

import creditfolio as cf
from creditfolio.commands import start


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_init_writes_a_run_file_that_runs_and_overwrites_nothing(cli, market_files):
    assert cli("init").status == 0
    assert cli("risk", "run.toml", "--scenarios", 500).status == 0
    (market_files / "run.toml").write_text("mine")
    again = cli("init")
    assert (again.status, "already exists" in again.err) == (2, True)
    assert (market_files / "run.toml").read_text() == "mine"


@pytest.mark.slow
def test_the_demo_is_labelled_and_keeps_an_edited_input(cli, tmp_path, monkeypatch):
    brief = start._template().replace("50_000", "2_000").replace("points = 12", "points = 3")
    monkeypatch.setattr(start, "_template", lambda: brief)
    (inputs := tmp_path / "demo-results" / "synthetic-inputs").mkdir(parents=True)
    (inputs / "run.toml").write_text("# my mandate")
    done = cli("demo")
    assert (done.status, done.err) == (0, "")
    assert (inputs / "run-1.toml").read_text() == "# my mandate"
    for folder in (inputs.parent, inputs.parent / "rebalance"):
        assert "are synthetic" in (folder / "report.html").read_text(encoding="utf-8")
    assert (inputs.parent / "rebalance" / "trades.csv").exists()


def test_help_lists_the_commands_and_imports_nothing_heavy(tmp_path):
    done = python(
        "import sys; from creditfolio.commands.app import app\n"
        "for words in (['--help'], ['frontier', '--help']): app(words, standalone_mode=False)\n"
        "sys.exit(' '.join({'cvxpy', 'pandas', 'matplotlib'} & set(sys.modules)) or 0)",
        tmp_path,
    )
    assert (done.returncode, done.stderr) == (0, "")
    commands = "demo init bonds ratings risk frontier rebalance implied study batch --as-of"
    assert all(word in done.stdout for word in commands.split())


def test_version(cli):
    assert cli("--version").out == f"creditfolio {cf.__version__}\n"


@pytest.mark.parametrize("name", ["optimizer.py", "scenarios.py"])
def test_a_users_own_module_that_hides_ours_is_named(name, tmp_path):
    (tmp_path / name).write_text("print('ran')")
    done = python("import creditfolio", tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"{name} hides creditfolio's own package" in done.stderr.splitlines()[-1]
