"""What Windows does differently, imitated: a narrow code page, and files that are held open."""

import ast
import io
import sys
from pathlib import Path

import pandas as pd
import pytest

import creditfolio as cf
from creditfolio.batches.store import Outcome, Store
from creditfolio.commands.app import main
from creditfolio.commands.console import say
from creditfolio.output import writing

ROOT = Path(cf.__file__).parents[1]


@pytest.fixture
def narrow(monkeypatch):
    """Sends output to cp1252, as a pipe does there."""

    def redirect():
        stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        return lambda: stream.buffer.getvalue().decode("cp1252")

    return redirect


def test_what_the_code_page_lacks_is_shown_as_nearly_as_it_can_be(narrow):
    printed = narrow()
    say("Česká spořitelna ≤ 5 € 中")
    assert printed().strip() == r"Ceská sporitelna <= 5 € \u4e2d"


@pytest.mark.slow
def test_a_rebalance_prints_in_cp1252_and_its_files_keep_the_names(narrow, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    market = cf.synthetic_market(40)
    bonds = market.bonds.assign(issuer="Česká spořitelna " + market.bonds["issuer"])
    bonds.to_csv("bonds.csv", index=False)
    market.par_yields.to_csv("curve.csv", index=False)
    market.book.face.to_csv("book.csv")
    files = ["--curve", "curve.csv", "--holdings", "book.csv", "--out", "výsledky ř"]
    options = ["--as-of", "2026-03-05", "--risk", "volatility", "--scenarios", "200"]
    printed = narrow()
    with pytest.raises(SystemExit) as stop:
        main(["rebalance", "bonds.csv", *files, *options])
    assert not stop.value.code and "Ceská sporitelna" in printed(), printed()
    assert pd.read_csv("výsledky ř/trades.csv")["issuer"].str.startswith("Česká spoř").all()


def test_a_file_that_is_held_for_a_moment_is_waited_for(tmp_path, monkeypatch):
    refusals, replace = [1, 2], Path.replace

    def held(source, target):
        if refusals and refusals.pop():
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(writing, "_PAUSES", (0, 0))
    store, outcome = Store(tmp_path), Outcome.of("key", "done")
    store.add("key", outcome)
    # Another batch is reading the same run.
    refusals += [1] * 9
    store.add("key", outcome)
    with pytest.raises(cf.InputError, match="Access is denied"):
        store.add("other", Outcome.of("other", "done"))
    assert [path.name for path in (tmp_path / "store").iterdir()] == ["key.zip"]


def test_no_text_file_is_left_to_the_systems_encoding():
    calls = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for package in cf.PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call)
        and getattr(node.func, "attr", "") in ("read_text", "write_text")
        and "encoding" not in [keyword.arg for keyword in node.keywords]
        and "/sys/" not in ast.unparse(node)
    ]
    assert not calls
