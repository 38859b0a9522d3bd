"""The best list of trades in whole lots, under caps on the numbers of trades and names.

The continuous optimum bounds every list. Where rounding it comes close enough, that is the list.
Otherwise the names are chosen by the objective (selection.py), exactly if the problem is small
(exact.py), and their weights are rounded (rounding.py).
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from optimizer.limits.rules import Rule
from optimizer.portfolio.book import Lots
from optimizer.solving.clock import Clock
from optimizer.solving.problem import Optimum, Problem
from optimizer.solving.program import GAP_FLOOR
from optimizer.trading.exact import exact_states
from optimizer.trading.exchanges import Fit
from optimizer.trading.lots import BOUGHT, CLOSED, KEPT, SOLD, LotGrid
from optimizer.trading.rounding import Rounding
from optimizer.trading.selection import MOST_CHOSEN, Selection
from riskmodels.arrays import Array
from riskmodels.blas import one_pool
from riskmodels.errors import InfeasibleError, SolverError, TimeLimitError, listing

# A list is proven best if none is better by this share of the objective, or of what trading gains.
PROVEN = 2e-3
_COUNTS = ("max_trades", "max_names")
# With more trades than this in the continuous optimum, a search by dropping them is too slow.
_MOST_DROPPED = 350
# Seconds past the limit for lots in which the first list may still be finished.
_FOR_ANY_LIST = 20.0


@dataclass(frozen=True, eq=False)
class Choice:
    """Signed `face` amounts, and the `weights` after them."""

    face: Array
    weights: Array
    is_proven: bool
    is_late: bool


@one_pool()
def choose_trades(problem: Problem, optimum: Optimum, lots: Lots) -> Choice:
    """The best list that is found in `lots.time_limit`, or an error that says why there is none."""
    clock = problem.clock.part(lots.time_limit, _FOR_ANY_LIST)
    chooser = _Chooser(problem, optimum, LotGrid(problem.data, lots), clock)
    with suppress(TimeLimitError):
        chooser.run()
    if chooser.weights is None:
        raise chooser.failure(lots)
    is_proven = chooser.value - chooser.bound <= chooser.tolerance
    return Choice(chooser.grid.traded(chooser.weights), chooser.weights, is_proven, clock.late)


class _Chooser:
    """`weights` is the best list so far, with its `value`; no list is under `bound`."""

    def __init__(self, problem: Problem, optimum: Optimum, grid: LotGrid, clock: Clock) -> None:
        self.optimum, self.grid, self.aim = optimum, grid, optimum.aim
        self.problem = problem.with_rules(_with_idle_cash(problem, optimum, grid), clock)
        self.cost, self.scale, self.fixed = self.problem.cost(self.aim)
        self.ideal, self.bound = problem.score(self.aim, optimum.position), optimum.bound
        self.weights: Array | None = None
        self.value, self.allowed, self.is_impossible = np.inf, grid.low <= grid.high, False
        if self.problem.untraded is not None:
            self._offer(problem.data.held)
        self._untraded = self.value

    @property
    def tolerance(self) -> float:
        gain = self._untraded - min(self.value, self.ideal if self.weights is None else np.inf)
        size = min(abs(self.ideal if self.weights is None else self.value), gain or np.inf)
        return float(PROVEN * max(size, GAP_FLOOR * self.scale))

    def run(self) -> None:
        grid, weights = self.grid, self.optimum.position.weights
        states = grid.nearest(weights)
        if fits := bool((grid.counts(states) <= grid.caps).all()):
            self._offer(self._rounding(weights).nearby())
        if self.value - self.bound <= self.tolerance:
            return
        if not fits or np.count_nonzero(states) <= MOST_CHOSEN:
            self._select()
        if self.weights is None:
            self._offer(self._anywhere(weights))

    def _select(self) -> None:
        problem, data = self.problem, self.problem.data
        selection = Selection(problem, self.aim, self.grid)
        relaxed = selection.relaxed(self.optimum)
        best = self._searched(selection, relaxed)
        if best is None:
            return
        if data.flow and np.isfinite(self.grid.caps[0]):
            best = self._without_churn(selection, relaxed, best)
        self._offer(self._rounding(problem.weights(best.x)).nearby())
        better, bound = exact_states(selection, best, relaxed, self.tolerance / self.scale / 2)
        if selection.allowed is self.allowed:
            self.bound = max(self.bound, bound * self.scale + self.fixed)
        if better is not best:
            self._offer(self._rounding(problem.weights(better.x)).nearby())

    def _searched(self, selection: Selection, relaxed: Fit) -> Fit | None:
        """From the continuous optimum's trades, and from its largest few; else from any list."""
        grid, weights = self.grid, self.optimum.position.weights
        selection.allowed, states = self.allowed, relaxed.states
        starts = [states] if np.count_nonzero(states) <= _MOST_DROPPED else []
        if np.isfinite(grid.caps).any() or not starts:
            starts.append(_seed(grid, states, weights))
        best = selection.search(relaxed, starts)
        if not selection.is_feasible(best):
            if self.weights is None:
                self._offer(self._anywhere(weights))
            if self.weights is not None and (best := selection.exact(grid.nearest(self.weights))):
                again = selection.search(best, [best.states])
                best = again if again and again.value < best.value else best
        return best if selection.is_feasible(best) else None

    def _without_churn(self, selection: Selection, relaxed: Fit, best: Fit) -> Fit:
        """Trades against a flow must gain more than they cost, and a hundredth of the objective."""
        data, layout = self.problem.data, selection.program.layout
        against = [SOLD, CLOSED] if data.flow > 0 else [BOUGHT]
        if not np.isin(best.states, against).any():
            return best
        selection.allowed = self.allowed & ~np.isin(np.arange(4), against)[:, None]
        starts = [
            np.where(np.isin(fit.states, against), KEPT, fit.states) for fit in (best, relaxed)
        ]
        starts[1] = _seed(self.grid, starts[1], self.optimum.position.weights)
        plain = selection.search(relaxed, starts)
        if plain is not None and selection.is_feasible(plain):
            paid = (layout.cost(best.x) - layout.cost(plain.x)) * data.cost_share
            charge = max(
                paid * (not self.aim.gain), 0.01 * abs(plain.value * self.scale + self.fixed)
            )
            if (plain.value - best.value) * self.scale <= charge:
                self.weights, self.value = None, np.inf
                return plain
        selection.allowed = self.allowed
        return best

    def _anywhere(self, weights: Array) -> Array | None:
        """Any list near the weights: of their own trades, of holdings too, or of everything."""
        rounding, held = self._rounding(weights), self.problem.data.held
        change, found = np.abs(weights - held), None
        largest = np.isin(np.arange(len(held)), np.argsort(-change, kind="stable")[:200]) & (
            change > 0
        )
        circles = [largest, (change > 0) | (held != 0), np.ones(len(held), bool)]
        for candidates, share in zip(circles, (0.3, 0.4, 1.0), strict=True):
            if (found := rounding.anywhere(candidates, share)) is not None:
                break
        self.is_impossible = found is None and rounding.is_impossible
        return found

    def _rounding(self, weights: Array) -> Rounding:
        return Rounding(self.problem, self.cost, self.grid, self.allowed, weights)

    def _offer(self, weights: Array | None) -> None:
        if weights is None or (self.grid.counts(self.grid.nearest(weights)) > self.grid.caps).any():
            return
        if (value := self.problem.score(self.aim, self.problem.position(weights))) < self.value:
            self.weights, self.value = weights, value
            self.problem.clock.hurry()

    def failure(self, lots: Lots) -> SolverError | InfeasibleError:
        """Why there is no list: a minimal set of limits and counts, if that is proven."""
        if not self.is_impossible:
            return TimeLimitError(
                "No trades in whole lots were found in time. Allow lots more than "
                f"{lots.time_limit:g} seconds, or widen limits that leave no room for one."
            )
        data, rules = self.problem.data, self.problem.rules
        names = [rule.name for rule in rules if rule.penalty is None and rule.name[0] != "("]
        names += [name for name in _COUNTS if getattr(lots, name) is not None]
        for name in list(names):
            rest = [other for other in names if other != name]
            kept = [rule for rule in rules if rule.name in rest or rule.name[0] == "("]
            problem = Problem(data, kept, None, Clock(1.0))
            grid = LotGrid(data, lots)
            grid.caps[[key not in rest for key in _COUNTS]] = np.inf
            cost = np.zeros(len(problem.form.program.floor))
            rounding = Rounding(problem, cost, grid, self.allowed, self.optimum.position.weights)
            everything = np.ones(len(data.ids), bool)
            if rounding.anywhere(everything, 1.0, True) is None and rounding.is_impossible:
                names = rest
        return InfeasibleError(
            "The mandate can be met with fractions of bonds, but not in whole lots under "
            f"{listing(map(repr, names), 20)}. Widen these, or allow smaller lots.",
            names,
        )


def _with_idle_cash(problem: Problem, optimum: Optimum, grid: LotGrid) -> list[Rule]:
    """Lots may leave two of the largest smallest trades idle, but never gain by it."""
    traded = optimum.position.weights != problem.data.held
    smallest = (grid.first * grid.worth)[traded if traded.any() else ~traded]
    spare, price = 2 * smallest.max(initial=0.0), 2 * problem.cost(optimum.aim)[1]
    rules, idle = [], []
    for rule in problem.rules:
        if rule.leftover and np.isfinite(rule.upper[0]):
            never = np.full(1, -np.inf)
            worth = price + 2 * float(optimum.shadow_prices[rule.name][0])
            idle.append(
                replace(
                    rule, name=f"(idle {rule.name})", lower=never, penalty=worth, leftover=False
                )
            )
            rule = replace(rule, upper=rule.upper + spare, leftover=False)
        rules.append(rule)
    return [*rules, *idle]


def _seed(grid: LotGrid, states: Array, weights: Array) -> Array:
    """A few of the largest buys and sales of the continuous optimum, to add to."""
    change, held = weights - grid.data.held, grid.data.held
    seed, count = np.full(len(states), KEPT), int(np.clip(grid.caps.min() / 8, 1, 10))
    for side in (states == BOUGHT, (states == SOLD) | (states == CLOSED)):
        chosen = np.argsort(-np.abs(change) * side, kind="stable")[: min(count, side.sum())]
        seed[chosen] = states[chosen]
    # A book with far too many names keeps its largest, and the search takes it from there.
    if np.count_nonzero(held) > grid.caps[1] + _MOST_DROPPED:
        seed[(held != 0) & (seed == KEPT)] = CLOSED
        seed[seed == SOLD] = BOUGHT
    return seed
