"""The answer first, then the warnings, then a count of the other notes."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import creditfolio as cf

QUICK = ("bonds.csv", "--curve", "curve.csv", "--as-of", "2026-03-05", "--scenarios", 500)
QUICK += ("--set", "objective.check_tail=false")
HIGH_YIELD = 'limits=[{kind="weight", name="junk", where="rating below BBB-", max=0.9}, '
HIGH_YIELD += '{kind="weight", by="issuer", max=0.5}]'


def record():
    return json.loads(Path("results/run.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_a_frontier_of_a_real_fund_fits_on_a_screen(cli, data, monkeypatch):
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    monkeypatch.setenv("COLUMNS", "80")
    files = data / "holdings/lqd_2025-12-17.csv", "--curve", data / "curves/treasury_par_2025.csv"
    done = cli("frontier", *files, "--as-of", "2025-12-17", "--points", 5, "--scenarios", 10000)
    lines, notes = done.out.splitlines(), record()["assumptions"]
    assert sum(-(-len(re.sub(r"\x1b\[\d*m", "", line)) // 80) or 1 for line in lines) <= 25
    assert lines[0].startswith("Over 1 year, expected excess return runs from")
    assert "tighter than in" in done.out and "autumn_2008" in done.out
    unsaid = [note for note in notes if note not in done.out]
    assert f"2 rows were excluded (excluded.csv). {len(unsaid)} more notes" in lines[-2]
    assert "inferred_book" in [warning["code"] for warning in record()["warnings"]]


@pytest.mark.parametrize("returns", ["excess", "total"])
def test_the_answer_names_its_returns_and_what_if_spreads_move(returns, cli, market_files):
    done = cli("risk", *QUICK, "--holdings", "book.csv", "--returns", returns)
    risk = pd.read_csv("results/risk.csv", index_col="measure")["value"]
    assert f"expects {risk['expected_return']:.2%} (USD " in done.out.splitlines()[0]
    assert f"spreads end {1e4 * risk['break_even_widening']:.1f} bp wider" in done.out
    assert f"its {returns} return is {risk['reverting_return']:.2%}" in done.out
    assert f"under march_2020 it loses {risk['loss_in_march_2020']:.2%}" in done.out
    assert "Spreads are" in done.out
    assert not re.search(r"(?i)expected return|active return", done.out)


@pytest.mark.partly_slow
@pytest.mark.parametrize(("blanked", "codes"), [(0, 0), (1, 1), (30, 2)])
def test_inferred_ratings_are_marked_and_warned_of(blanked, codes, cli, market, market_files):
    bonds, ids = market.bonds.copy(), market.book.face.index[:blanked]
    bonds.loc[bonds["id"].isin(ids), "rating"] = None
    bonds.to_csv("bonds.csv", index=False)
    done = cli("risk", *QUICK, "--holdings", "book.csv", "--set", HIGH_YIELD)
    found = {w["code"] for w in record()["warnings"] if w["code"].startswith("inferred")}
    assert found == set(["inferred_limit", "inferred_book"][:codes])
    assert ("The limit 'junk' rests on inferred" in done.out) == bool(blanked)
    page = Path("results/report.html").read_text(encoding="utf-8")
    marked = re.findall(r">(SYN\d+)</td>(?:<td[^>]*>[^<]*</td>)*<td[^>]*>[A-C+-]+\*<", page)
    assert set(marked) == set(ids)
    weights = pd.read_csv("results/weights.csv", index_col="id")
    assert set(weights.index[weights["rating_inferred"]]) == set(ids)


def test_a_batch_warns_of_inferred_ratings(cli, market, market_files):
    market.bonds.head(60).assign(rating=None).to_csv("bonds.csv", index=False)
    tables = {"as_of": "2026-03-05", "universe": {"file": "bonds.csv"}, "limits": []}
    tables |= {"market": {"curve": "curve.csv"}, "model": {"scenarios": 0}}
    batch = cf.batch(tables, {"objective.points": [2]}, workers=1)
    assert [note.severity for note in batch.notes if note.code == "inferred_book"] == ["warning"]


@pytest.mark.slow
def test_a_narrow_terminal_breaks_no_figure(cli, market_files, monkeypatch):
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    monkeypatch.setenv("COLUMNS", "60")
    done = cli("frontier", *QUICK, "--points", 2, "--risk", "volatility")
    assert done.out.count("─\n") == 2
    for row in pd.read_csv("results/frontier.csv").itertuples():
        assert f"{1e4 * row.break_even_widening:.1f} bp" in done.out
        assert f"{row.loss_in_autumn_2008:.2%}" in done.out


def test_one_bond_is_singular(cli, market, market_files):
    market.bonds.head(1).to_csv("bonds.csv", index=False)
    done = cli("bonds", *QUICK[:5])
    assert done.out.startswith("1 instrument of 1 issuer:")
    assert "in run.json; --verbose prints" in done.out


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("1 loans outlast the curves.", "1 loan outlasts the curves."),
        ("No margin for 1 floating rows: 1 ids were", "No margin for 1 floating row: 1 id was"),
        ("The prices of 1 bonds look misdated.", "The prices of 1 bond look misdated."),
        ("No price for 11 rows, 2,001 rows or 0.1 rows", None),
        ("The limit 'Tier 1 bonds' selects no instrument.", None),
    ],
)
def test_notes_count_one_thing_in_the_singular(written, read):
    assert cf.Note(written) == (read or written)


@pytest.mark.parametrize("command", [(), ("bonds",), ("check",), ("batch",)], ids=str)
def test_switches_have_no_type_in_the_help(command, cli):
    text = cli(*command, "--help").out
    assert "--help" in text and "bool" not in text.lower()
