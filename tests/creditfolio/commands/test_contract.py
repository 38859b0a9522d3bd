"""What other programs rely on: files, columns, run.json and exit statuses."""

import hashlib
import json

import pandas as pd
import pytest

import creditfolio as cf

READING = ("bonds.csv", "--curve", "curve.csv", "--as-of", "2026-03-05")
QUICK = (*READING, "--scenarios", 1000, "--seed", 3, "--set", "objective.check_tail=false")
BONDS = "id,issuer,rating,price,accrued,yield,spread,duration"
LIMITS = "name,group,value,min,max,binding,shadow_price"
COMMON = {"bonds": BONDS, "excluded": "row,id,reason"}
RUNS = {
    "bonds": (READING, COMMON),
    "risk": ((*QUICK, "--holdings", "book.csv"), {"risk": "measure,value", "weights": "id,weight"}),
    "check": ((*QUICK, "--holdings", "book.csv"), {"risk": "measure,value", "limits": "name"}),
    "frontier": (
        (*QUICK, "--points", 3),
        {
            "frontier": "point,expected_return,risk,gap",
            "weights": "point,id,weight",
            "limits": LIMITS,
        },
    ),
    "rebalance": (
        (*QUICK, "--holdings", "book.csv", "--risk", "volatility"),
        {
            "weights": "id,weight",
            "trades": "id,side,face,price,accrued,amount",
            "limits": LIMITS,
            "risk": "measure,value",
        },
    ),
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.partly_slow
@pytest.mark.parametrize("command", RUNS)
def test_files_columns_and_record(command, cli, market_files):
    flags, leading = RUNS[command]
    done, out = cli(command, *flags, "--out", "out", "--verbose"), market_files / "out"
    assert (done.status, done.err) == (0, "")
    for name, columns in (COMMON | leading).items():
        header = (out / f"{name}.csv").read_text().splitlines()[0]
        assert f"{header},".startswith(f"{columns},")
    record = json.loads((out / "run.json").read_text())
    assert (record["format"], record["command"]) == (1, command)
    assert {*record["outputs"], "run.json"} == set(contents(out))
    assert ({"report.html", "report.xlsx"} <= set(record["outputs"])) == (command != "bonds")
    assert record["versions"]["creditfolio"] == cf.__version__
    assert record["settings"]["as_of"] == "2026-03-05"
    assert record["seed"] == (0 if command == "bonds" else 3)
    digest = hashlib.sha256((market_files / "bonds.csv").read_bytes()).hexdigest()
    assert record["inputs"]["bonds.csv"] == {"sha256": digest}
    assert all(note in done.out for note in record["assumptions"])
    assert "over 1 years" not in done.out.lower()
    if command == "frontier":
        assert pd.read_csv(out / "frontier.csv")["risk"].is_monotonic_increasing
        totals = pd.read_csv(out / "weights.csv").groupby("point")["weight"].sum()
        assert totals.tolist() == pytest.approx([1, 1, 1])
    if "risk" in leading:
        measures = pd.read_csv(out / "risk.csv")["measure"].head(4).tolist()
        assert measures == ["expected_return", "volatility", "var", "cvar"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("frontier", "absent.csv", *READING[1:]), 2, "absent.csv"),
        (("frontier", "bonds.csv"), 2, "--as-of"),
        (("frontier", *QUICK, "--risk", "fear"), 2, "fear"),
        (("frontier", *QUICK, "--colour"), 2, "colour"),
        (("rebalance", *QUICK), 2, "--holdings"),
        (("frontier", *QUICK, "--set", 'limits=[{kind="weight", max=0.001}]'), 3, "weight"),
    ],
)
def test_a_failure_has_its_status_and_writes_nothing(arguments, status, words, cli, market_files):
    before = contents(market_files)
    done = cli(*arguments, "--out", "out")
    assert (done.status, done.out) == (status, "")
    assert words in done.err
    assert "Traceback" not in done.err
    assert contents(market_files) == before


@pytest.mark.slow
def test_a_fault_of_ours_is_status_1_and_keeps_earlier_results(cli, market_files, monkeypatch):
    assert cli("bonds", *READING, "--out", "out").status == 0
    before = contents(market_files / "out")
    monkeypatch.setattr("creditfolio.output.workbook.write_workbook", lambda *_: 1 / 0)
    done = cli("risk", *QUICK, "--out", "out")
    assert done.status == 1
    assert "Internal error" in done.err
    assert contents(market_files / "out") == before


@pytest.mark.parametrize(
    ("out", "words"), [(".", "overwrite an input"), ("book.csv/x", "is a file")]
)
def test_inputs_are_never_overwritten(out, words, cli, market_files):
    before = contents(market_files)
    done = cli("bonds", *READING, "--out", out)
    assert done.status == 2
    assert words in done.err
    assert contents(market_files) == before


@pytest.mark.slow
def test_stale_outputs_go_and_other_files_stay(cli, market_files):
    out = market_files / "out"
    assert cli("risk", *QUICK, "--out", out).status == 0
    (out / "minutes.txt").write_text("mine")
    again = cli("risk", *QUICK, "--holdings", "out/weights.csv", "--out", out)
    assert (again.status, "overwrite an input" in again.err) == (2, True)
    assert cli("bonds", *READING, "--out", out).status == 0
    outputs = json.loads((out / "run.json").read_text())["outputs"]
    assert set(contents(out)) == {*outputs, "run.json", "minutes.txt"}
    assert "report.html" not in outputs


def test_the_terminal_takes_no_orders_from_a_file(cli, market_files):
    name = "[bold]x[/bold]\x1b[2J.csv"
    done = cli("bonds", name, *READING[1:])
    assert "[bold]x[/bold] [2J.csv" in done.err
