"""A mandate that can be solved for any objective, and whose answers are measured again."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimizer.limits.rules import Rule
from optimizer.portfolio.data import Measure, Position, ProblemData
from optimizer.portfolio.rewards import Reward, expected_return
from optimizer.solving.branching import branch_and_bound
from optimizer.solving.clock import Clock
from optimizer.solving.costs import CostCap
from optimizer.solving.formulation import Formulation
from optimizer.solving.program import Program, Solution
from optimizer.solving.solver import Risks, Solver
from riskmodels.arrays import Array
from riskmodels.blas import one_pool
from riskmodels.errors import SolverError, TimeLimitError, listing

# An answer with a wider gap is marked so: time ran out, or a limit is not convex.
LARGEST_GAP = 1e-6


@dataclass(frozen=True)
class Objective:
    """Least `risk` × risk − `gain` × reward + `cost_weight` × costs, at a reward of `target`."""

    risk: float = 0.0
    gain: float = 0.0
    cost_weight: float = 0.0
    target: float | None = None


@dataclass(frozen=True, eq=False)
class Optimum:
    """A portfolio that has been measured against every rule. `bound` is under its aim's optimum.

    `reduced` has the reduced costs of the solver's columns.
    """

    position: Position
    aim: Objective
    gap: float
    bound: float
    shadow_prices: dict[str, Array]
    reduced: Array
    is_late: bool


class Problem:
    """`rules` ends with the budget. `risk` and `reward` are what objectives refer to."""

    def __init__(
        self,
        data: ProblemData,
        rules: list[Rule],
        risk: Measure | None,
        clock: Clock,
        reward: Reward | None = None,
    ) -> None:
        self.data, self.rules, self.risk, self.clock = data, rules, risk, clock
        self.reward = reward or expected_return(data)
        self.form = Formulation(data, rules, risk, self.reward)
        self.risks: Risks = [
            (column, function, data.unit(measure))
            for measure, column in self.form.risk_columns.items()
            for function in data.risk_functions(measure)
        ]
        self.solver = Solver(self.risks, clock)
        if self.untraded is not None:
            self.form.admit(self.untraded)

    def with_rules(self, rules: list[Rule], clock: Clock | None = None) -> "Problem":
        """The same objectives under other rules."""
        return Problem(self.data, rules, self.risk, clock or self.clock, self.reward)

    def twin(self, clock: Clock) -> "Problem":
        """The same problem with a solver of its own, which starts where this one stands."""
        twin = copy(self)
        twin.clock, twin.solver = clock, Solver(self.risks, clock)
        twin.solver.follow(self.solver)
        return twin

    @property
    def measure(self) -> Measure:
        """The risk of a problem that has one."""
        assert self.risk is not None
        return self.risk

    @cached_property
    def untraded(self) -> Position | None:
        """Today's book, if it meets every rule as it stands."""
        if not self.data.has_holdings:
            return None
        position, rules = self.position(self.data.held), self.rules
        ordered = sorted(rules, key=lambda rule: rule.measure is not None)
        return position if all(rule.holds_in_full(position) for rule in ordered) else None

    @property
    def work(self) -> int:
        """The size of a solve. Effort is set by it, as a time would differ between machines."""
        sets = [getattr(function, "scenarios", None) for _, function, _ in self.risks]
        return len(self.data.ids) * max([50, *(len(s.probabilities) for s in sets if s)])

    def position(self, weights: Array) -> Position:
        """Measure plain weights; if the reward is the cash left over, that too."""
        position = self.data.position(weights)
        if not self.reward.leaves_cash:
            return position
        rooms = [r.amount(position) - r.lower for r in self.rules if r.uses_cash and not r.penalty]
        return replace(position, spare=max(min(position.cash, *map(np.min, rooms), np.inf), 0.0))

    def solve(self, aim: Objective, near: bool = False) -> Optimum | None:
        """The best portfolio, or None if there is none. `near` says that it is like the last."""
        return self.optimum(aim, self.solution(aim, near))

    @one_pool()
    def solution(self, aim: Objective, near: bool = False) -> Solution | None:
        """The first half of `solve`: the solver's own answer."""
        cost, program = self.cost(aim)[0], self._program(aim)
        try:
            return self._solved(program, cost, near)
        except TimeLimitError:
            if aim.target is not None or self.untraded is None:
                raise
            return Solution(cost, np.inf, -np.inf, np.zeros(len(program.rhs)), cost)

    def optimum(self, aim: Objective, solution: Solution | None) -> Optimum | None:
        """The second half of `solve`: the answer measured again, and set against not trading."""
        if solution is None:
            return None
        cost, scale, fixed = self.cost(aim)
        untraded = self.untraded if aim.target is None else None
        if not aim.gain and not (self.risk and self.risk.is_loss):
            solution = replace(solution, bound=max(solution.bound, 0.0))
        if untraded is not None and cost @ (x := self.form.point(untraded)) <= solution.objective:
            position, solution = untraded, replace(solution, x=x, objective=float(cost @ x))
        else:
            position = self.position(self.weights(solution.x))
        self._check(position, solution)
        prices = self.form.shadow_prices(solution.duals * scale, position)
        bound, late = solution.bound * scale + fixed, self.clock.late
        return Optimum(position, aim, solution.gap, bound, prices, solution.reduced, late)

    def penalty(self, position: Position) -> float:
        """What the soft limits charge."""
        return sum(float(r.penalty * r.breaches(position).sum()) for r in self.rules if r.penalty)

    def score(self, aim: Objective, position: Position) -> float:
        """The objective at plain weights; lower is better."""
        risk = aim.risk * position.risk(self.risk) if aim.risk and self.risk else 0.0
        return float(risk - aim.gain * self.reward.of(position) + self.penalty(position))

    def cost(self, aim: Objective) -> tuple[Array, float, float]:
        """The objective is scale × cost · x + a constant. Returns those three."""
        form, gain, layout = self.form, aim.gain * self.reward.scale, self.form.layout
        cost = gain * form.loss_row + aim.risk * form.risk_row + form.penalties
        cost[layout.cost_column] += aim.cost_weight * layout.cost_unit
        risk = aim.risk * self.data.unit(self.risk) if self.risk else 0.0
        scale = max(risk, gain) or float(cost.max()) or 1.0
        return cost / scale, scale, aim.risk * form.base_risk - gain * form.base_reward

    def _program(self, aim: Objective) -> Program:
        program = self.form.program
        if aim.target is None:
            return program
        most = self.form.base_reward - aim.target / self.reward.scale
        return replace(program, rhs=np.r_[program.rhs[:-1], most])

    def weights(self, x: Array) -> Array:
        """The weights at x, without the solver's dust."""
        weights, held = self.form.layout.weights(x), self.data.held
        weights = np.where(np.abs(weights - held) < 1e-11, held, weights)
        weights[np.where(self.data.may_short, np.abs(weights), weights) < 1e-11] = 0.0
        return weights

    def _spent(self, x: Array) -> float:
        return float(self.data.costs.of(self.form.layout.weights(x) - self.data.held).sum())

    def _measured(self, x: Array) -> Array:
        return self.form.point(self.position(self.weights(x)))

    def _solved(self, program: Program, cost: Array, near: bool) -> Solution | None:
        costs = CostCap(self.solver, self._spent, self._measured, self.form.rate_row)
        if not len(program.layout.whole):
            return costs.solve(program, cost, near)

        def relaxed(node: Program) -> Solution | None:
            return costs.solve(node, cost, near or node is not program)

        def needed(x: Array) -> Array:
            position, x = self.data.position(self.weights(x)), x.copy()
            for rule, own in zip(self.rules, self.form.own_columns, strict=True):
                x[own] = rule.own_values(position)
            return x

        nodes = int(np.clip(5e6 / self.work, 16, 400)), int(np.clip(2e8 / self.work, 32, 1500))
        return branch_and_bound(program, relaxed, needed, nodes, self.clock)

    def _check(self, position: Position, solution: Solution) -> None:
        if broken := [rule.name for rule in self.rules if not rule.holds(position)]:
            raise SolverError(f"The solver's answer breaks {listing(broken)} when measured again.")
        if solution.gap > LARGEST_GAP and not (self.clock.late or len(self.form.layout.whole)):
            raise SolverError(f"The solver stalled with a gap of {solution.gap:.2g}.")
