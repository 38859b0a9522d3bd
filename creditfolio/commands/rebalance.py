"""`creditfolio rebalance`."""

from __future__ import annotations

import copy
import time
from typing import TYPE_CHECKING

from creditfolio.commands.console import RESULTS, Out, Verbose, deliver
from creditfolio.commands.flags import LOTS, MODEL, PORTFOLIO, READING, SOLVING, Flag, run_command
from riskmodels.errors import InputError
from riskmodels.notes import Note

if TYPE_CHECKING:
    from creditfolio.output.results import Results
    from creditfolio.output.wording import Wording
    from creditfolio.runs.run import Run
    from optimizer.allocation import Allocation
    from optimizer.frontiers import Frontier

_AIM = {
    "objective": Flag(
        "objective.kind", "min_risk, max_return, max_utility, max_ratio or min_cost."
    ),
    "risk_aversion": Flag("objective.risk_aversion", "Return given up per unit of risk.", float),
}
# The frontier behind the report's answer: its points, and the seconds that it may add to a run.
_BACKDROP_POINTS, _BACKDROP_SECONDS = 7, 20.0
_NOTABLE_CASH, _NOTABLE_LOSS = 0.005, 0.05


@run_command(READING | MODEL | PORTFOLIO | SOLVING | _AIM | LOTS)
def rebalance(run: Run, out: Out = RESULTS, verbose: Verbose = False) -> None:
    """Take today's holdings to a list of trades under the mandate."""
    deliver("Rebalancing", lambda _: rebalance_results(run), out, verbose)


def rebalance_results(run: Run) -> Results:
    """The best portfolio, its trades and limits, and its risk before and after."""
    from creditfolio.output import portfolio_tables as tables
    from creditfolio.output.cover import add_cover
    from creditfolio.output.inferred import book_warnings
    from creditfolio.output.outlook import outlook_in_words, spread_level
    from creditfolio.output.preamble import bounds_in_force, cost_notes, results_of_forecast
    from creditfolio.output.report.review import risks_of

    if run.holdings is None:
        raise InputError(
            "A rebalance starts from holdings or cash: give --holdings FILE (id, face) or --cash "
            "AMOUNT, or the same keys under [portfolio]."
        )
    results, start = results_of_forecast("rebalance", run), time.monotonic()
    best = run.optimize()
    results.backdrop = _backdrop(run, time.monotonic() - start)
    books = [book for book in (run.holdings, best.weights, run.benchmark) if book is not None]
    results.risks = before, after, *_ = tuple(risks_of(run, books, run.forecast))
    figures = {"net_return": best.expected_return, "rounding_loss": best.rounding_loss}
    figures |= best.summary.filter(regex="^(cost|turnover|cash|gap|fresh_)").to_dict()
    figures["objective_value"] = best.objective_value
    if best.trades is None:
        text = "The holdings are weights, so there is no list of trades in face."
        results.notes.append(Note.assumption("holdings_are_weights", text))
    else:
        results.tables["trades"] = tables.dealer_list(run, best.trades)
        figures |= {"continuous_bound": _bound(best), "is_proven": float(bool(best.is_proven))}
    results.tables |= {
        "weights": tables.weights_table(before, after),
        "limits": best.limits,
        "risk": tables.risk_table(before, after, figures),
        "contributions": tables.contributions_table(after),
    }
    results.headline += _in_words(run, best, results.words)
    add_cover(results, best.cover)
    results.headline += bounds_in_force([*run.notes, *best.notes])
    results.headline += tables.tracking_in_words(tables.figures_of(after))
    results.headline += [*_prices_of_limits(best), *spread_level(run.forecast.notes)]
    results.headline += outlook_in_words(best.outlook, results.words, best.cost > 0)
    results.summary["Risk and return, before costs"] = tables.main_figures(before, after)
    results.notes += [*book_warnings(run, best.weights), *cost_notes(run), *best.notes]
    # An optimum compares stresses with its CVaR only if that was the measure.
    if all(note.code != "stress_beyond_cvar" for note in best.notes):
        results.notes += [note for note in after.notes if note.code == "stress_beyond_cvar"]
    results.record |= {"status": best.status, "is_proven": best.is_proven}
    results.subject = best
    return results


def _backdrop(run: Run, seconds_spent: float) -> Frontier | str:
    """A short frontier under the same mandate, or why there is none. It never fails the run."""
    objective, hint = run.settings.objective, "the frontier command traces it."
    if objective.kind == "min_cost":
        return ""
    slow = f"The frontier is not drawn, as it would have taken too long; {hint}"
    left = float("inf") if objective.time_limit is None else objective.time_limit - seconds_spent
    if seconds_spent > _BACKDROP_SECONDS or left < 2 * seconds_spent:
        return slow
    limit = min(left, _BACKDROP_SECONDS)
    brief = {"points": _BACKDROP_POINTS, "check_tail": False, "time_limit": limit}
    # A shallow copy keeps the forecast and its scenarios.
    short = copy.copy(run)
    short.settings = run.settings.model_copy(
        update={"objective": objective.model_copy(update=brief)}
    )
    try:
        line = short.frontier()
    except Exception as error:
        return f"The frontier is not drawn: {error}"
    return line if all(point.status == "optimal" for point in line.allocations) else slow


def _in_words(run: Run, best: Allocation, words: Wording) -> list[str]:
    from creditfolio.output.formats import counted, style_of
    from creditfolio.output.portfolio_tables import trades_in_words

    aversion = run.settings.objective.risk_aversion or 0
    reward = run.settings.objective.maximize or f"expected {words.returns} return"
    aim = {
        "min_risk": f"the least {best.measure}",
        "max_return": f"the most {reward}",
        "max_ratio": f"the most {reward} per unit of {best.measure}",
        "max_utility": f"the most {reward} less {aversion:g} times {best.measure}",
        "min_cost": "the cheapest cover of the liabilities",
    }[best.objective]
    sentences = [
        f"The proposed portfolio expects {words.share(best.expected_return)} of {words.returns} "
        f"return after costs over {counted(run.forecast.horizon, 'year')}, at a {best.measure} of "
        f"{words.risk(best.measure, best.risk)}.",
        f"The aim, within the limits, is {aim}.",
    ]
    if best.objective == "min_cost":
        kept = 0.0 if best.cover is None else best.cover["cash"].max() / (words.value or 1.0)
        sentences[1:] = [
            f"The cheapest cover of the liabilities costs {words.share(best.objective_value)} of "
            f"the value, with {words.share(kept)} in cash that is kept for payments."
        ]
        sentences.reverse()
    elif best.objective == "max_return" and run.settings.objective.maximize:
        style = style_of(reward, [best.objective_value])
        sentences[1] = f"{sentences[1][:-1]}: {style.text(best.objective_value)}."
    if best.trades is not None:
        sentences.append(
            f"It takes {trades_in_words(best.trades, best.turnover, best.cost, words)}."
        )
        sentences.append(_price_of_lots(run, best, words))
    if abs(best.cash) >= _NOTABLE_CASH:
        sentences.append(f"It leaves {words.share(best.cash)} of the value in cash.")
    sentences += [
        f"On fresh scenarios {row.measure} is {row.fresh:.2%} ({row.low:.2%} to {row.high:.2%})."
        for row in best.tail_check.itertuples()
    ]
    return sentences


def _prices_of_limits(best: Allocation) -> list[str]:
    """What more room is worth. That is known for fractions, which may be far from the list."""
    if best.rounding_loss <= _NOTABLE_LOSS * abs(_bound(best)) or not best.explanations:
        return list(best.explanations)
    return [f"If fractions could be traded, not for this list: {' '.join(best.explanations)}"]


def _bound(best: Allocation) -> float:
    """The objective that fractions of any bonds would reach."""
    return best.objective_value + best.rounding_loss * (
        -1 if best.objective.startswith("min") else 1
    )


def _price_of_lots(run: Run, best: Allocation, words: Wording) -> str:
    """What lots and the caps on names and trades cost, and whether any list could do better."""
    from creditfolio.output.formats import BASIS_POINTS, SMALL, counted, style_of

    trading, column = run.settings.trading, run.settings.objective.maximize
    counts = {"name": trading.max_names, "trade": trading.max_trades}
    caps = " and ".join(counted(n, noun) for noun, n in counts.items() if n is not None)
    what = {
        "min_risk": str(best.measure),
        "max_return": column or f"{words.returns} return",
        "max_ratio": "the ratio",
        "max_utility": f"{words.returns} return net of the charge for risk",
        "min_cost": "the cost",
    }[best.objective]
    is_rate = "%" in style_of(column, [_bound(best)]).excel if column else "variance" not in what
    unit = BASIS_POINTS if is_rate and best.objective != "max_ratio" else SMALL
    return (
        f"Whole lots{f' and the cap of {caps}' * bool(caps)} cost "
        f"{unit.text(max(best.rounding_loss, 0.0))}: with fractions of any bonds, {what} would be "
        f"{unit.text(_bound(best))}. The list is {'' if best.is_proven else 'not '}proven best."
    )
