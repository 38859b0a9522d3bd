"""report.html as a reader meets it, in Chromium."""

import base64
import json
import re

import pandas as pd
import pytest

import creditfolio as cf
from creditfolio.commands.check import check_results
from creditfolio.commands.risk import risk_results
from creditfolio.output.plots import new_axes
from creditfolio.output.results import Results
from creditfolio.output.writing import write_results

JOBS = ["traced", "rebalanced", "checked", "measured"]


@pytest.fixture(scope="module")
def checked(run, rebalanced, tmp_path_factory):
    results = check_results(run, rebalanced[1] / "trades.csv")
    write_results(results, out := tmp_path_factory.mktemp("check"))
    return results, out


@pytest.fixture(scope="module")
def measured(run, tmp_path_factory):
    write_results(results := risk_results(run), out := tmp_path_factory.mktemp("risk"))
    return results, out


@pytest.fixture
def phone(browser):
    browser.resize(360)
    yield browser
    browser.resize(1200)


def fraction(text):
    return float(text.rstrip("%")) / 100


def assert_shows(browser, allocation):
    held = allocation.weights[allocation.weights != 0]
    shown = {row[0]: fraction(row[2]) for row in browser.rows("#holdings")}
    assert shown == pytest.approx(held.to_dict(), abs=5.1e-5)


@pytest.mark.partly_slow
@pytest.mark.parametrize("job", JOBS)
def test_the_page_loads_nothing_and_users_text_is_inert(browser, hostile, job, request):
    page = request.getfixturevalue(job)[1] / "report.html"
    browser.open(page)
    urls = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    assert [url for url in urls if not url.startswith("data:")] == [page.as_uri()]
    assert browser.seen("Log.entryAdded") == browser.seen("Runtime.exceptionThrown") == []
    assert not re.search(r"https?://", page.read_text(encoding="utf-8"))
    text = browser.text("body")
    assert all(name in text for name in hostile)
    if job in JOBS[:2]:
        browser.click("[role=radio][data-choice='Point 1']")
    assert browser.evaluate("[window.hacked, document.scripts.length]") == [None, 1]
    assert browser.evaluate("document.querySelectorAll('img:not([src^=data])').length") == 0


def test_the_answer_comes_first_and_every_section_follows(browser, rebalanced):
    results, out = rebalanced
    browser.open(out / "report.html")
    sections = browser.evaluate("[...document.querySelectorAll('section')].map(s => s.id)")
    assert " ".join(sections) == (
        "answer trades portfolio limits stress active exposures sources losses assumptions"
    )
    assert f"{results.subject.expected_return:.2%}" in browser.text(".lead")
    marks = browser.evaluate("[...document.querySelectorAll('.mark text')].map(t => t.textContent)")
    assert marks == ["Today", "Benchmark", "Proposed"]
    trades = [(row[4], float(row[2].replace(",", ""))) for row in browser.rows("#trades")]
    assert trades == list(results.subject.trades[["id", "face"]].itertuples(False, None))
    notes = json.loads((out / "run.json").read_text(encoding="utf-8"))["assumptions"]
    text = browser.text("main")
    assert notes and [note for note in notes if note not in text] == []


@pytest.mark.partly_slow
@pytest.mark.parametrize("job", JOBS)
def test_nothing_overflows_a_phone(phone, job, request):
    phone.open(request.getfixturevalue(job)[1] / "report.html")
    assert phone.evaluate("document.documentElement.scrollWidth") <= 360
    clipped = """[...document.querySelectorAll('svg text')].filter(text => {
        const [inner, outer] = [text, text.closest('svg')].map(e => e.getBoundingClientRect());
        return inner.left < outer.left - 2 || inner.right > outer.right + 2;
    }).map(text => text.textContent)"""
    assert phone.evaluate(clipped) == []


def test_a_long_table_sorts_by_number_and_by_rating(browser, rebalanced, run):
    browser.open(rebalanced[1] / "report.html")
    headings = browser.text("#holdings thead").split("\t")
    value, rating = (headings.index(name) for name in ("Value", "Rating"))
    for descending in (False, True):
        browser.click(f"#holdings th:nth-child({value + 1})")
        values = [float(row[value].replace(",", "")) for row in browser.rows("#holdings")]
        assert len(set(values)) > 10 and values == sorted(values, reverse=descending)
    browser.click(f"#holdings th:nth-child({rating + 1})")
    order = ["AAA", *(g + n for g in ("AA", "A", "BBB", "BB", "B", "CCC") for n in ("+", "", "-"))]
    places = [order.index(row[rating]) for row in browser.rows("#holdings")]
    assert len(set(places)) > 3 and places == sorted(places)


def test_a_filter_hides_rows_on_screen_and_none_on_paper(browser, rebalanced):
    trades = rebalanced[0].tables["trades"]
    browser.open(rebalanced[1] / "report.html")
    browser.click("#trades input")
    browser.call("Input.insertText", text="SELL syn")
    visible = "[...document.querySelectorAll('#trades tbody tr')].filter(row => row.offsetHeight)"
    sales = list(trades["id"][trades["side"] == "sell"])
    assert browser.evaluate(f"{visible}.map(row => row.cells[4].textContent)") == sales
    assert browser.text("#trades output") == f"{len(sales)} of {len(trades)} rows"
    browser.call("Emulation.setEmulatedMedia", media="print")
    printed = browser.evaluate(f"{visible}.length")
    browser.call("Emulation.setEmulatedMedia", media="")
    assert printed == len(trades) > len(sales)


def test_the_mouse_chooses_a_point(browser, traced):
    results, out = traced
    browser.open(out / "report.html")
    for point in (3, 0, 2):
        browser.click(f"[role=radio][data-choice='Point {point}']")
        assert_shows(browser, results.subject[point])
        assert browser.text("#exposures small") == f"Point {point}"
        figures = {row[0]: row[2] for row in browser.rows("[data-slot=figures]")}
        assert figures["CVaR 95%"] == f"{results.subject[point].risk:.2%}"


def test_the_keyboard_chooses_a_point(browser, traced):
    results, out = traced
    browser.open(out / "report.html")
    for _ in range(1 + browser.evaluate("document.links.length")):
        browser.press("Tab")
    for key, point in [("Home", 0), ("ArrowLeft", 0), ("ArrowRight", 1), ("End", 3)]:
        browser.press(key)
        assert_shows(browser, results.subject[point])
        focused = "[document.activeElement.dataset.choice, document.activeElement.ariaChecked]"
        assert browser.evaluate(focused) == [f"Point {point}", "true"]
    assert "no price in risk" in browser.text("#limits")
    browser.press("Home")
    browser.press("Tab")
    browser.press("ArrowDown")
    assert_shows(browser, results.subject[1])


def test_a_rebalance_stays_on_its_answer_while_a_point_is_looked_at(browser, rebalanced):
    results, out = rebalanced
    browser.open(out / "report.html")
    assert_shows(browser, results.subject)
    browser.click("[role=radio][data-choice='Point 0']")
    assert_shows(browser, results.backdrop[0])
    assert browser.text("#exposures small") == "Proposed"


def test_exposures_before_and_after_are_those_of_the_weights(browser, rebalanced, run):
    browser.open(rebalanced[1] / "report.html")
    weights = pd.read_csv(rebalanced[1] / "weights.csv", index_col="id")[["before", "weight"]]
    weights = weights.join(run.benchmark.rename("benchmark"), how="right").fillna(0)
    expected = weights.groupby(run.forecast.attributes["grade"], observed=True).sum()
    rows = browser.rows("#exposures .grid:first-child")
    assert [row[0] for row in rows] == list(expected.index)
    shown = [fraction(cell) for row in rows for cell in row[1:]]
    assert shown == pytest.approx(expected.to_numpy().ravel(), abs=5.1e-5)


def test_each_limit_is_shown_in_its_own_units(browser, rebalanced):
    results, out = rebalanced
    browser.open(out / "report.html")
    mandate = {row[0]: row[4:6] for row in browser.rows("#limits .grid:first-of-type")}
    assert mandate["average duration"] == ["4.50", ""]
    assert mandate["turnover"] == ["", "20.00%"]
    price = results.subject.limits.set_index("name").loc["turnover", "shadow_price"]
    assert price > 0
    assert browser.rows("#limits")[-1][-1] == f"{100 * price:.2f} bp per 1%"


def test_it_prints_on_a_few_pages_with_nothing_cut_off(browser, rebalanced):
    browser.open(rebalanced[1] / "report.html")
    printed = base64.b64decode(browser.call("Page.printToPDF")["data"])
    assert 3 <= len(re.findall(rb"/Type /Page\b", printed)) <= 12
    browser.call("Emulation.setEmulatedMedia", media="print")
    clipped = (
        "[...document.querySelectorAll('.rows')].some(e => e.scrollHeight > e.offsetHeight + 1)"
    )
    found = browser.evaluate(clipped), browser.text("#holdings")
    browser.call("Emulation.setEmulatedMedia", media="")
    assert not found[0]
    assert "The first 25 rows are printed" in found[1]


def test_any_results_are_shown_and_a_cut_is_stated(browser, run, hostile, tmp_path):
    ledger = pd.DataFrame(
        {"date": pd.date_range("2026-01-01", periods=150), "value": 1e8 + 0.5, "return": -0.0123}
    )
    policies = pd.DataFrame({"policy": [hostile[0]], "breaches": [3], hostile[1]: [None]})
    figure = new_axes(hostile[6], "", "").figure
    tables, shown = {"ledger": ledger, "empty": pd.DataFrame()}, {"Policies": policies}
    results = Results("study", run, ["It gained."], tables, {"value": figure}, shown)
    results.notes.append(cf.Note.warning("survivorship", "This sample holds survivors."))
    write_results(results, tmp_path)
    browser.open(tmp_path / "report.html")
    assert browser.text(".warnings") == "This sample holds survivors."
    assert browser.rows("#results") == [[hostile[0], "3", ""]]
    assert browser.rows("#tables")[0] == ["2026-01-01", "100,000,000.50", "-1.23%"]
    browser.click("summary")
    assert "the first 100 of 150 rows; ledger.csv has them all" in browser.text("#tables")
    assert browser.evaluate("document.images[0].naturalWidth") > 500
