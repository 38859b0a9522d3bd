"""The report's numbers, and the runs that have less to show."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import creditfolio as cf
from creditfolio.commands import rebalance
from creditfolio.commands.frontier import frontier_results
from creditfolio.output.formats import counted, texts_of
from creditfolio.output.mandate import Standing
from creditfolio.output.plots import allocation_plot
from creditfolio.output.report import review
from creditfolio.output.report.charts import chance_above, exceedance, loss_charts
from creditfolio.output.wording import Wording
from creditfolio.output.writing import write_results


def page_of(results, folder):
    write_results(results, folder)
    return (folder / "report.html").read_text(encoding="utf-8")


def test_the_loss_distribution_counts_scenarios_by_probability():
    returns = pd.DataFrame({"a": [0.02, -0.10, -0.30, -0.10]})
    forecast = cf.Forecast.from_scenarios(returns, [0.90, 0.06, 0.01, 0.03])
    risk = cf.risk_report(forecast, pd.Series({"a": 1.0}), 0.95)
    chances = chance_above(exceedance(risk.distribution), np.array([-1, 0, 0.1, 0.3]))
    assert chances == pytest.approx([1, 0.10, 0.01, 0])
    body, *_ = loss_charts({"chosen": review.Portfolio("Book", risk)})
    pixels = {float(pair.split(",")[1]) for pair in body.lines[0][1].split()}
    assert pixels == {float(body.y(chance)) for chance in (0, 0.01, 0.09, 0.90)}


@pytest.mark.parametrize(
    ("name", "values", "first"),
    [
        ("expected_return", [0.0123], "1.23%"),
        ("cost", [-1e-9, 0.02], "0.00%"),
        ("cost", [1.5, 12345.678], "1.50"),
        ("spread_duration", [0.5], "0.5"),
        ("key_rate_2y", [0.25], "0.25"),
        ("residual", [0.3], "0.3"),
        ("value", [0.3, 2.0], "0.30"),
        ("var_expected", [1.2], "1.20"),
        ("defaults", [2.0, 0.0], "2"),
        ("objective.level", [0.995], "0.995"),
        ("row", [2701], "2701"),
        ("face", [2e6], "2,000,000"),
        ("BBB", [0.0019], "0.190%"),
        ("BBB", [1.9], "1.90"),
        ("binding", [True], "yes"),
        ("maturity", pd.to_datetime([None, "2030-01-01"]), ""),
        ("spread", [0.0123], "123 bp"),
        ("tracking_error", [0.00123], "12.3 bp"),
        ("coupon", [0.01625], "1.625%"),
        ("names", pd.array([None, 3], dtype="Int64"), ""),
    ],
)
def test_only_what_is_surely_a_fraction_is_shown_in_percent(name, values, first):
    assert texts_of(pd.DataFrame({name: values}))[0] == (first,)


def test_units_follow_the_table():
    measures = pd.DataFrame({"measure": ["cvar", "horizon", "skewness"], "value": [0.1, 1, -0.5]})
    assert [row[1] for row in texts_of(measures)] == ["10.00%", "1", "-0.5"]
    assert texts_of(pd.DataFrame({"amount": [1000.5], "cost": [1.25]})) == [("1,000.50", "1.25")]
    assert texts_of(pd.DataFrame({"return": [0.02], "p05": [-0.01]})) == [("2.00%", "-1.00%")]
    assert texts_of(pd.DataFrame({"flow": [0.0], "carry": [2.5]})) == [("0", "2.50")]
    matrix = pd.DataFrame({"factor": ["spread", "rate"], "spread": [1, -0.3], "rate": [-0.3, 1]})
    assert texts_of(matrix)[0] == ("spread", "1.00", "-0.30")
    assert [counted(years, "year") for years in (1.0, 0.5)] == ["1 year", "0.5 years"]


def test_the_backdrop_is_the_frontier_of_the_same_mandate(traced, rebalanced, run):
    whole, short = traced[0].subject, rebalanced[0].backdrop
    for end in (0, -1):
        assert short[end].risk == pytest.approx(whole[end].risk, rel=1e-4)
    assert run.settings.objective.points == 4
    assert not (rebalanced[1] / "frontier.csv").exists()


@pytest.mark.slow
def test_a_backdrop_that_fails_or_is_slow_leaves_the_answer(run, monkeypatch, tmp_path):
    def fail(*_):
        raise RuntimeError("no luck")

    quick = run.with_changes({"objective.risk": "volatility", "portfolio.holdings": "universe"})
    monkeypatch.setattr(cf.Run, "frontier", fail)
    monkeypatch.setattr(rebalance, "_BACKDROP_SECONDS", 1e4)
    results = rebalance.rebalance_results(quick)
    assert "The frontier is not drawn: no luck" in page_of(results, tmp_path)
    monkeypatch.setattr(rebalance, "_BACKDROP_SECONDS", 0.0)
    slow = rebalance.rebalance_results(quick)
    assert "too long" in slow.backdrop
    assert slow.headline == results.headline


@pytest.mark.slow
def test_a_broken_soft_limit_is_part_of_the_answer(run, tmp_path):
    soft = {"kind": "weight", "by": "sector", "max": 0.01, "penalty": 1e-6}
    cash = {"kind": "cash", "min": 0.05}
    changes = {"objective.risk": "volatility", "model.scenarios": 0, "limits": [soft, cash]}
    changes["portfolio"] = {"cash": 1e7}
    page = page_of(rebalance.rebalance_results(run.with_changes(changes)), tmp_path)
    answer = page[: page.index('id="portfolio"')]
    assert "is broken" in answer
    assert re.search(r"It leaves 4.9\d% \(USD 49\d,\d+\) of the value in cash", answer)
    assert "BROKEN" in page
    assert ">Today<" not in page
    assert 'id="losses"' not in page


@pytest.mark.slow
def test_a_long_volatility_frontier_says_what_its_report_leaves_out(run, monkeypatch, tmp_path):
    monkeypatch.setattr(review, "MOST_CHOICES", 2)
    monkeypatch.setattr(review, "_SKETCH", 500)
    changes = {"objective.risk": "volatility", "portfolio": {"holdings": "book.csv"}}
    results = frontier_results(run.with_changes(changes))
    found = review.review_of(results)
    assert "from 500 scenarios" in found.notes[0]
    assert f"{len(found.points)} of the 4 points can be chosen" in page_of(results, tmp_path)
    marked = results.subject.marks.loc["holdings", "risk"]
    assert found.today.figures["volatility"] == pytest.approx(marked)
    for point in found.points:
        assert point.figures["volatility"] == pytest.approx(point.allocation.risk)


@pytest.mark.slow
def test_a_frontier_of_one_point_has_a_report(run, tmp_path):
    changes = {"objective.risk": "volatility", "objective.points": 1, "portfolio": {}, "limits": []}
    page = page_of(frontier_results(run.with_changes(changes)), tmp_path)
    assert "expected excess return is" in page
    assert "No limit binds" in page


def test_plots_show_themselves_in_a_notebook_whatever_the_names(traced, hostile):
    shares = pd.DataFrame([np.linspace(-0.1, 0.4, len(hostile))], columns=hostile)
    for figure in (traced[0].subject.plot(), allocation_plot(shares, "$x^$")):
        assert imread(io.BytesIO(figure._repr_png_())).std() > 0


def test_a_limit_that_binds_never_has_room_and_a_far_one_is_not_at_its_bound(run):
    values, binding = [0.2, 0.199, 0.1, 0.1, 0.21], [False, True, True, False, True]
    table = pd.DataFrame({"name": "turnover", "value": values, "min": np.nan, "max": 0.2})
    table = table.assign(binding=binding, room=0.2 - table["value"], breach=[0, 0, 0, 0, 0.01])
    states = ["at its bound", "at its bound", "binds before lots", "has room", "BROKEN"]
    assert list(Standing.of(run, table).states) == states


def test_todays_breach_shows_though_another_group_is_tightest_after(run):
    table = pd.DataFrame({"name": "turnover", "group": ["A", "B"], "min": np.nan, "max": 0.2})
    table = table.assign(before=[0.1, 0.3], value=[0.2, 0.1], room=[0, 0.1], breach=0.0)
    summary = Standing.of(run, table.assign(binding=False)).summary(Wording(), "after")
    assert summary.loc[0, ["today", "after", "tightest"]].tolist() == ["30.00% (B)", "20.00%", "A"]
