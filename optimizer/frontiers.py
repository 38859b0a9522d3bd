"""The efficient frontier."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np
import pandas as pd

from optimizer.allocation import Allocation, allocation_of
from optimizer.display import html_of
from optimizer.limits.outcome import Return, return_scale
from optimizer.measures import Measure
from optimizer.portfolio import answer_measure, solved, tradable, with_tail_checks
from optimizer.problem import Aim, Answer, Problem
from optimizer.situation import Situation
from optimizer.trading.book import Lots
from riskmodels.errors import InputError, SolverError

MOST_POINTS = 2_000
Progress = Callable[[int, int], object]


@dataclass(frozen=True, eq=False, repr=False)
class Frontier:
    """Efficient portfolios in rising risk. `line[k]` is the `Allocation` at point k, from 0.

    `marks` has the `expected_return` and `risk` of today's holdings and of the benchmark.
    """

    allocations: tuple[Allocation, ...]
    marks: pd.DataFrame
    notes: tuple[str, ...]
    _round: Callable[[int, Lots], Allocation] = field(repr=False)

    @property
    def table(self) -> pd.DataFrame:
        """A row per point: `point, expected_return, risk, gap`, then the other headline figures."""
        rows = pd.DataFrame([allocation.summary.to_dict() for allocation in self.allocations])
        return rows.rename_axis("point").reset_index()

    @property
    def weights(self) -> pd.DataFrame:
        """A row per point and a column per id."""
        rows = [allocation.weights.to_numpy() for allocation in self.allocations]
        ids = self.allocations[0].weights.index
        return pd.DataFrame(np.array(rows), pd.RangeIndex(len(rows), name="point"), ids)

    @property
    def limits(self) -> pd.DataFrame:
        """Every point's limits, with the `point` last."""
        tables = [point.limits.assign(point=k) for k, point in enumerate(self.allocations)]
        return pd.concat(tables, ignore_index=True)

    def tradable(self, point: int, lots: Lots | None = None) -> Allocation:
        """One point in whole lots, with its trades. The holdings must have been a `Book`."""
        if not -len(self) <= point < len(self):
            raise InputError(f"The frontier has points 0 to {len(self) - 1}, not {point}.")
        return self._round(point, lots or Lots())

    def __len__(self) -> int:
        return len(self.allocations)

    def __getitem__(self, point: int) -> Allocation:
        return self.allocations[point]

    def __repr__(self) -> str:
        low, high = self[0], self[-1]
        return f"Frontier({len(self)} points, {low.measure} {low.risk:.3%} to {high.risk:.3%})"

    def _repr_html_(self) -> str:
        marks = [self.marks.rename_axis("portfolio").reset_index()] if len(self.marks) else []
        return html_of(f"Risk is {self[0].measure}.", self.table, *marks, *self.notes)


def trace_frontier(
    problem: Problem, points: int, check_tail: bool, progress: Progress | None
) -> Frontier:
    """Least risk at evenly spaced returns, from the safest portfolio to the one of most return."""
    if not isinstance(points, Integral) or not 1 <= points <= MOST_POINTS:
        raise InputError(
            f"points must be a whole number from 1 to {MOST_POINTS:,}; got {points!r}."
        )
    situation, risk = problem.situation, answer_measure(problem)
    answers = _undominated(problem, _answers(problem, points, progress or (lambda *_: None)))
    allocations = [allocation_of(problem, answer, "min_risk") for answer in answers]
    allocations = with_tail_checks(problem, allocations) if check_tail else allocations
    notes = list(dict.fromkeys(situation.notes))
    notes += [
        f"Point {k}: {n}" for k, a in enumerate(allocations) for n in a.notes if n not in notes
    ]
    if len(answers) < points:
        notes.append(f"The frontier has only {len(answers)} distinct efficient portfolios.")

    def rounded(point: int, lots: Lots) -> Allocation:
        if situation.book is None:
            raise InputError("Trades are face amounts, so holdings must be a Book.")
        answer = answers[point]
        floor = Return(min=float(situation.net_return(answer.position)), penalty=100.0)
        near = replace(floor.rule(situation), name="frontier return", penalty=floor.penalty)
        rules = [*problem.rules[:-1], near, problem.rules[-1]]
        prices = answer.shadow_prices | {near.name: np.zeros(1)}
        wider = Problem(situation, rules, risk, problem.deadline)
        return tradable(wider, replace(answer, shadow_prices=prices), "min_risk", lots)

    return Frontier(tuple(allocations), _marks(situation, risk), tuple(notes), rounded)


def _answers(problem: Problem, points: int, progress: Progress) -> list[Answer]:
    situation = problem.situation
    answers = [_safest(problem)]
    progress(1, points)
    if points == 1:
        return answers
    richest = solved(problem, Aim(gain=1.0))
    low, high = (float(situation.net_return(a.position)) for a in (answers[0], richest))
    if high - low <= 1e-7 * return_scale(situation):
        return answers
    # The last target leaves the solver a sliver of room; it finds the safest of any ties.
    targets = np.linspace(low, high - 1e-9 * return_scale(situation), points)[1:]
    for target in targets:
        try:
            answer = problem.solve(Aim(risk=1.0, target=float(target)))
        except SolverError:
            if target < targets[-1]:
                raise
            answer = None
        if answer is None and target < targets[-1]:
            raise SolverError(f"No portfolio was found for a return of {target:.4%}.")
        answer = answer or richest
        if target == targets[-1]:
            # No more return is to be had, so what a limit costs in risk is not defined.
            blank = {name: prices * np.nan for name, prices in answer.shadow_prices.items()}
            answer = replace(answer, shadow_prices=blank)
        answers.append(answer)
        progress(len(answers), points)
    return answers


def _safest(problem: Problem) -> Answer:
    """The least risk and, if several portfolios have it, the most return."""
    situation, measure = problem.situation, answer_measure(problem)
    safest, unit, scale = (
        solved(problem, Aim(risk=1.0)),
        situation.unit(measure),
        return_scale(situation),
    )
    tilted = problem.solve(Aim(risk=1.0, gain=1e-5 * unit / scale), near=True) or safest
    low, higher = (float(situation.net_return(a.position)) for a in (safest, tilted))
    extra_risk = tilted.position.risk(measure) - safest.position.risk(measure)
    if higher - low > 1e-3 * scale and extra_risk < 1e-8 * unit:
        return problem.solve(Aim(risk=1.0, target=higher - 1e-9 * scale), near=True) or safest
    return safest


def _undominated(problem: Problem, answers: list[Answer]) -> list[Answer]:
    situation, measure = problem.situation, answer_measure(problem)
    kept: list[Answer] = []
    for answer in sorted(answers, key=lambda a: -situation.net_return(a.position)):
        if not kept or answer.position.risk(measure) < kept[-1].position.risk(measure):
            kept.append(answer)
    return kept[::-1]


def _marks(situation: Situation, risk: Measure) -> pd.DataFrame:
    portfolios = {"holdings": situation.today.weights} if situation.held.any() else {}
    if situation.has_benchmark:
        portfolios["benchmark"] = situation.benchmark("The mark")
    rows = [(situation.mean @ w, situation.position(w).risk(risk)) for w in portfolios.values()]
    return pd.DataFrame(rows, list(portfolios), ["expected_return", "risk"])
