"""From a convex program to its optimum: a feasible start, a small sample, then all scenarios.

Risk limits are first met by the least common excess e, with risk ≤ limit + e. If that is above
zero, so that its lower bound is too, the program is infeasible.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from optimizer.limits.convex import ConvexFunction
from optimizer.measures.cvar import CVaRFunction
from optimizer.measures.volatility import VolatilityFunction
from optimizer.portfolio.data import RiskFunction
from optimizer.solving.active_set import MOST_FREE, ActiveSet, least_volatility
from optimizer.solving.clock import Clock
from optimizer.solving.column_generation import ColumnGeneration, ManyInsideError
from optimizer.solving.convex import ConvexBlock
from optimizer.solving.cvar import BAND, CVaRBlock
from optimizer.solving.master import Block, linear_part
from optimizer.solving.methods import Methods, has_step
from optimizer.solving.program import Program, Solution
from optimizer.solving.smoothing import MANY, approach
from optimizer.solving.variance import VarianceBlock
from riskmodels.arrays import Array
from riskmodels.errors import InputError, SolverError, TimeLimitError

TOLERANCE, _SAMPLE_TOLERANCE = 1e-8, 1e-3
_THINNING, _SMALLEST_SAMPLE = 8, 1500
# Risk limits that are missed by less than this share of their unit are met.
_EDGE = 2e-8
# The first steps from a good start are this share of its average weight.
_FIRST_STEP = 0.15
# After Newton steps, this many scenarios on each side of the VaR get a row for each name.
_ROWS_PER_NAME = 3.5
Risks = list[tuple[int, RiskFunction, float]]


def blocks_of(risks: Risks) -> list[Block]:
    """A block for each risk, which is given by its column, function and unit."""
    blocks: list[Block] = []
    for key, (column, function, unit) in enumerate(risks, 1):
        if isinstance(function, CVaRFunction):
            blocks.append(CVaRBlock(function, column, unit, key))
        elif isinstance(function, VolatilityFunction):
            blocks.append(VarianceBlock(function, column, unit))
        elif isinstance(function, ConvexFunction):
            blocks.append(ConvexBlock(function, column, unit, key))
        else:
            raise InputError("A measure must be made of those given; else write a Constraint.")
    return blocks


class Solver:
    """Solves variants of one program, each from where the last one ended."""

    def __init__(self, risks: Risks, clock: Clock) -> None:
        self._risks, self.clock = risks, clock
        self._rounds = ColumnGeneration(blocks_of(risks), clock)
        self._sample: Solver | None = None
        self._active_set: ActiveSet | None = None
        self._failures = 0

    def solve(
        self, program: Program, cost: Array, near: bool = False, tolerance: float = TOLERANCE
    ) -> Solution | None:
        """The optimum, or None if the program is infeasible.

        `near` says that it is close to the last one, so that the working sets are kept.
        """
        rounds = self._rounds
        if not (blocks := rounds.active(program, cost)):
            return self._vertex(program, cost)
        if solution := self._by_active_set(program, cost, blocks):
            return solution
        for block in blocks:
            if isinstance(block, CVaRBlock):
                block.function.scenarios.prepare()
        near = near and len(rounds.x) > 0
        if not near and not self._start(program, cost, blocks):
            return None
        rounds.stop_if_many(program)
        rounds.move_to(program, rounds.x, blocks)
        self._recentre([b for b in blocks if not near or (isinstance(b, CVaRBlock) and not b.rows)])
        limited = (program.matrix.gives == program.layout.excess_column).any()
        rounds.may_drop = not rounds.is_close
        if not limited or near or program.holds(rounds.x):
            solution = rounds.run(program, cost, tolerance)
            if solution is not None and (solution.gap < 50 * tolerance or self.clock.late):
                return solution
        return self._from_feasible(program, cost, blocks, tolerance)

    def follow(self, other: "Solver") -> None:
        """Take the point and the working columns of another solver, if it has any."""
        if len((theirs := other._rounds).x):
            self._rounds.x, self._rounds.working = theirs.x.copy(), theirs.working.copy()

    def _by_active_set(self, program: Program, cost: Array, blocks: list[Block]) -> Solution | None:
        """A volatility that is only in the objective needs no masters, if few names are held."""
        block, rounds = blocks[0], self._rounds
        alone = len(blocks) == 1 and not program.matrix.by_column.lengths[block.column]
        if not (alone and isinstance(block, VarianceBlock)) or self._failures > 2:
            return None
        if rounds.inside(program) > MOST_FREE:
            return None
        method = self._active_set or ActiveSet(block.function, program, self.clock)
        solution = least_volatility(method, program, cost, block.column, block.unit)
        self._active_set, self._failures = (method, 0) if solution else (None, self._failures + 1)
        if solution or not len(rounds.x):
            rounds.x, rounds.working = method.x.copy(), method.free.copy()
        return solution

    def _recentre(self, blocks: list[Block]) -> None:
        for block in blocks:
            self._rounds.methods.simplex.forget()
            block.recentre()

    def _start(self, program: Program, cost: Array, blocks: list[Block]) -> bool:
        """Begin at the optimum of a small sample, else at the last point, else at a vertex.

        From a point of many names, Newton steps come closer than the sample can.
        """
        rounds = self._rounds
        tails = [block for block in blocks if isinstance(block, CVaRBlock) and not block.costly]
        many = MANY if len(tails) == len(blocks) else np.inf
        if (sample := self._thinned(blocks)) and rounds.inside(program) < many:
            sample._rounds.most_inside = many
            if rounds.is_close:
                sample.follow(self)
            with suppress(SolverError, ManyInsideError):
                sample.solve(program, cost, tolerance=_SAMPLE_TOLERANCE)
            self.follow(sample)
        if len(rounds.x):
            self._reach(program, cost, tails)
            rounds.radius = _FIRST_STEP / (np.count_nonzero(program.layout.weights(rounds.x)) or 1)
            is_many = sample is not None and many <= rounds.inside(program) < rounds.most_inside
            rounds.is_close = is_many and approach(rounds, program, cost, tails)
            rows = int(_ROWS_PER_NAME * rounds.inside(program)) if rounds.is_close else 0
            for block in tails:
                block.band = max(BAND, rows)
            return True
        if (start := self._vertex(program, _linearised(program, cost, blocks))) is None:
            return False
        rounds.x = start.x
        rounds.working = (start.x > program.lower + 1e-12) & (start.x < program.upper - 1e-12)
        return True

    def _reach(self, program: Program, cost: Array, tails: list[CVaRBlock]) -> None:
        """If the working columns cannot meet the rows, admit those of a promising vertex."""
        rounds, bounds = self._rounds, (program.lower, program.upper)
        x = np.clip(rounds.x, *bounds)
        if not tails or not program.layout.long_only or program.holds(x):
            return
        free = rounds.working | (np.arange(len(x)) >= program.layout.priced)
        problem, _, possible = linear_part(program, cost, x, np.flatnonzero(free), *bounds)
        if possible and has_step(problem, self.clock):
            return
        rounds.move_to(program, x, list(tails))
        slopes = sum(block.slopes(block.tail.mass) for block in tails) + 0 * program.layout.base
        linear = _linearised(program, cost, []) + program.on_columns(slopes)
        if (vertex := self._vertex(program, linear)) is not None:
            rounds.working |= np.abs(vertex.x - x) > 1e-12

    def _thinned(self, blocks: list[Block]) -> "Solver | None":
        tails = [block.function for block in blocks if isinstance(block, CVaRBlock)]
        sizes = [len(tail.scenarios.probabilities) for tail in tails]
        if not sizes or min(sizes) < _THINNING * _SMALLEST_SAMPLE:
            return None
        if self._sample is None:
            risks = [(column, _thinner(function), unit) for column, function, unit in self._risks]
            self._sample = Solver(risks, self.clock)
        return self._sample

    def _from_feasible(
        self, program: Program, cost: Array, blocks: list[Block], tolerance: float
    ) -> Solution | None:
        """Move to a point that meets every row, and solve from there."""
        rounds, excess = self._rounds, program.layout.excess_column
        if (start := self._vertex(program, _linearised(program, cost, []))) is None:
            return None
        rounds.working |= np.abs(start.x - rounds.x) > 1e-12
        rounds.may_drop, rooms = False, [0.0]
        if not (program.matrix.gives == excess).any():
            rounds.x = start.x
        elif (least := self._least_excess(program)) is None:
            return None
        else:
            # A limit that leaves a single portfolio has no dual; a sliver of room gives it one.
            rounds.x, rooms = least.x, [max(least.objective + k * _EDGE, 0.0) for k in (0.5, 3)]
        begin, best = rounds.x, None
        for room in dict.fromkeys(rooms):
            widened = program.bounded(excess, room, room)
            rounds.move_to(widened, begin, blocks)
            self._recentre(blocks)
            best = rounds.run(widened, cost, tolerance) or best
            if best is not None and (best.gap < 50 * tolerance or self.clock.late):
                break
        if best is None:
            raise SolverError("The solver met numerical trouble, though the limits can be met.")
        return best

    def _least_excess(self, program: Program) -> Solution | None:
        """A point that meets the risk limits; None if there is none."""
        rounds, excess = self._rounds, program.layout.excess_column
        elastic, cost = program.bounded(excess, -1e-2, np.inf), np.zeros(len(program.floor))
        cost[excess] = 1.0
        rounds.move_to(elastic, rounds.x, rounds.active(elastic, cost))
        least = rounds.run(elastic, cost, TOLERANCE, enough=_EDGE)
        if least is not None and least.objective <= _EDGE:
            return least
        if self.clock.late and (least is None or least.bound <= _EDGE):
            raise TimeLimitError("Time ran out before any portfolio met the risk limits.")
        if least is None or least.bound <= 0:
            raise SolverError("The solver met numerical trouble while seeking a feasible start.")
        return None

    def _vertex(self, program: Program, cost: Array) -> Solution | None:
        """The optimum over all columns when risks are free to take any value."""
        lower, upper = program.lower, program.upper
        x, columns = np.clip(0.0, lower, upper), np.flatnonzero(lower < upper)
        problem, rows, possible = linear_part(program, cost, x, columns, lower, upper)
        if not possible or (step := Methods(self.clock).solve(problem)) is None:
            return None
        x[columns] += step.values
        x, duals = np.clip(x, lower, upper), np.zeros(len(program.matrix.rows))
        duals[rows], objective = step.duals, float(cost @ x)
        reduced = cost + program.matrix.transposed @ duals
        return Solution(x, objective, objective, program.row_duals(duals, reduced), reduced)


def _thinner(function: RiskFunction) -> RiskFunction:
    if isinstance(function, CVaRFunction):
        return replace(function, scenarios=function.scenarios.thinned(_THINNING))
    return function


def _linearised(program: Program, cost: Array, blocks: list[Block]) -> Array:
    """The cost with each risk replaced by its slope at equal weights."""
    linear, size = np.where(np.isfinite(program.floor), cost, 0.0), len(program.layout.base)
    if not program.layout.long_only:
        return np.zeros(len(cost))
    for block in blocks:
        if cost[block.column]:
            slope = block.function.gradient(np.full(size, 1 / size)) / block.unit
            linear += cost[block.column] * program.on_columns(slope)
    return linear
