"""CSV files, the workbook, and results that appear whole or not at all."""

import csv
import json
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import creditfolio as cf
from creditfolio.output import workbook
from creditfolio.output.results import Results
from creditfolio.output.writing import write_csv, write_results


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def results_of(value, *names, command="bonds"):
    return Results(command, cf.Run({}), tables={n: pd.DataFrame({"x": [value]}) for n in names})


@pytest.mark.parametrize("kind", [object, "string", "category"])
def test_formulas_in_a_csv_are_text_and_numbers_stay_numbers(kind, tmp_path):
    risky = ["=CMD(1)", "+A1", "-2+3", "@SUM(A1)", " \t=1+1"]
    plain = ["-1.5", "-", "BBB-", "a=b", "007"]
    names = pd.Series([*risky, *plain, "a\r=1", None], dtype=kind)
    table = pd.DataFrame({"=name": names, "loss": -1 / 3})
    write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "loss"]
    assert [row[0] for row in rows] == [*(f"'{text}" for text in risky), *plain, "a =1", ""]
    assert {float(row[1]) for row in rows} == {-1 / 3}
    assert table.iloc[0, 0] == "=CMD(1)"


@pytest.mark.slow
def test_our_weights_can_be_read_back_as_holdings(rebalanced, run):
    results, out = rebalanced
    weights = results.subject.weights
    again = cf.read_holdings(out / "weights.csv", run.universe)
    assert again[again != 0].to_dict() == pytest.approx(weights[weights != 0].to_dict(), rel=1e-12)


def test_ids_like_formulas_survive_the_round_trip(tmp_path):
    weights = pd.DataFrame({"id": ["=X(1)", "-A", "007", "@b"], "weight": 0.25})
    write_csv(weights, tmp_path / "weights.csv")
    assert cf.read_holdings(tmp_path / "weights.csv").index.tolist() == weights["id"].tolist()


def test_the_workbook_has_the_tables_and_no_formula(rebalanced, hostile):
    results, out = rebalanced
    book = openpyxl.load_workbook(out / "report.xlsx")
    assert book.sheetnames[0] == "Answer"
    assert {*results.tables, "exposures", "frontier", "Assumptions"} <= set(book.sheetnames)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    assert {*hostile, *results.headline} <= {str(cell.value).strip() for cell in cells}
    for name in ("trades", "weights", "risk"):
        sheet = pd.read_excel(out / "report.xlsx", name, engine="openpyxl").select_dtypes("number")
        assert sheet.shape[1] > 1
        np.testing.assert_allclose(sheet, results.tables[name][sheet.columns], rtol=1e-14)
    formats = {row[0].value: row[2].number_format for row in book["limits"].iter_rows()}
    assert (formats["turnover"], formats["average duration"]) == ("0.00%", "#,##0.00")


def test_the_workbook_takes_any_cell_and_says_what_it_cuts(monkeypatch, tmp_path):
    monkeypatch.setattr(workbook, "_MOST_CELLS", 6)
    results = results_of(1, "answer", "history", command="study")
    odd = [np.inf, pd.NaT, ("a", 1), pd.Timestamp("2026-03-05", tz="UTC"), "x" * 40_000, pd.NA, 7]
    results.tables["odd"] = pd.DataFrame({"x": odd})
    write_results(results, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    assert [cell.value for cell in book["odd"]["A"]][1:4] == ["inf", None, "('a', 1)"]
    note = "The sheet odd has the first 6 of 7 rows; odd.csv is whole."
    assert note in [cell.value for cell in book["Answer"]["A"]]


def test_run_json_is_strict_json(tmp_path):
    results = results_of(1, "a")
    results.record["odd"] = {(1, 2): [np.nan, np.inf, np.int64(3)]}
    write_results(results, tmp_path)
    record = json.loads((tmp_path / "run.json").read_text(), parse_constant=pytest.fail)
    assert record["odd"] == {"(1, 2)": [None, "inf", 3]}


@pytest.mark.parametrize("fault", [PermissionError(13, "Permission denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", range(6))
def test_a_failure_at_any_step_leaves_the_earlier_results(step, fault, monkeypatch, tmp_path):
    write_results(results_of(1, "a", "b"), tmp_path)
    before, steps, move = contents(tmp_path), iter(range(99)), Path.replace

    def faulty(source, target):
        if next(steps) == step:
            raise fault
        return move(source, target)

    monkeypatch.setattr(Path, "replace", faulty)
    with pytest.raises((cf.InputError, KeyboardInterrupt)):
        write_results(results_of(2, "a", "c"), tmp_path)
    assert contents(tmp_path) == before


def test_a_failure_while_writing_leaves_no_folder(tmp_path):
    results = results_of(1, "a")
    results.figures["broken"] = object()
    with pytest.raises(AttributeError):
        write_results(results, tmp_path / "new")
    assert contents(tmp_path) == {}


def test_a_folder_in_the_way_is_kept(tmp_path):
    (tmp_path / "a.csv").mkdir()
    with pytest.raises(cf.InputError, match="is a folder"):
        write_results(results_of(1, "a", "b"), tmp_path)
    assert contents(tmp_path) == {"a.csv": False}


def test_an_earlier_record_cannot_remove_files_elsewhere(tmp_path):
    (out := tmp_path / "out").mkdir()
    (tmp_path / "mine.txt").write_text("mine")
    (out / "run.json").write_text(json.dumps({"outputs": ["../mine.txt"]}))
    write_results(results_of(1, "a"), out)
    assert (tmp_path / "mine.txt").exists()
