"""The manual's code and commands and every example run, and its links and names exist."""

import re
import runpy
import shutil
import tomllib

import pytest
import typer

import creditfolio as cf
from creditfolio.commands.app import app
from creditfolio.commands.start import write_samples
from creditfolio.runs.settings.run_file import checked
from docs.tools import reference, settings
from docs.tools.docstrings import as_rst
from docs.tools.pages import DOCS, blocks, commands, follow

ROOT = DOCS.parent
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("**/*.md"))]
PROGRAM = typer.main.get_command(app).commands
pytestmark = pytest.mark.filterwarnings("ignore:More scenarios are needed")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    write_samples(folder := tmp_path_factory.mktemp("samples"))
    return folder


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_names_links_run_files_and_flags(page):
    text = page.read_text(encoding="utf-8")
    assert set(re.findall(r"\bcf\.([A-Za-z]\w*)", text)) <= {*cf.__all__, "NAME"}
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for tables in map(tomllib.loads, blocks(page, "toml")):
        tables.pop("grid", None)
        checked(tables, page.name)
    for (name, *arguments), _ in commands(page, ".*"):
        PROGRAM[name].make_context(name, arguments)


@pytest.mark.slow
@pytest.mark.parametrize("page", [x for x in PAGES if any(blocks(x, "python"))], ids=name_of)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for code in blocks(page, "python"):
        exec(code, namespace)


@pytest.mark.slow
@pytest.mark.parametrize("page", [x for x in PAGES if any(commands(x, "sh"))], ids=name_of)
def test_commands_end_as_the_page_says(page, samples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "inputs"))
    assert all(follow(page).values())


@pytest.mark.slow
@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_examples(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out or list(tmp_path.iterdir())


def test_the_front_page_leads_to_every_page():
    front = (DOCS / "index.md").read_text(encoding="utf-8")
    others = (page.relative_to(DOCS).as_posix() for page in PAGES[1:] if page.name != "index.md")
    assert not [name for name in others if f"]({name})" not in front]


def test_the_reference_has_every_name_command_and_column():
    pages = (DOCS / "reference").glob("*.md")
    text = "".join(reference.filled(page.read_text(encoding="utf-8")) for page in pages)
    wanted = [f":: {name}\n" for name in cf.__all__] + [f"\n## {name}\n" for name in PROGRAM]
    wanted += ["| `--trades` | A list of", "| `coupon` | The yearly", "| `min_piece` | `1000"]
    assert not [part for part in wanted if part not in text]


def test_every_key_of_the_run_file_has_a_meaning():
    """It is an entry in the docstring of the table, or of the class that takes the key."""
    tables = settings.tables().items()
    assert not [f"[{name}] {row[0]}" for name, rows in tables for row in rows if not row[2]]


def test_a_class_shows_the_arguments_of_its_bases_and_its_formula_as_text():
    text = as_rst(cf.Turnover, cf.Turnover.__doc__.replace("\n    ", "\n"))
    assert r"\|flow\|" in text
    assert re.findall(r":param (\w+):", text) == ["max", "name", "penalty", "breach"]
