"""Column generation: masters on a working set of columns, until the bounds on the optimum meet.

A master's duals y give every column the reduced cost r = cost + Aᵀ y + the risks' gradients. By
weak duality no feasible point is better than the master's optimum less Σ |r| × (the column's
distance from its far bound), summed over the columns that the master held still. That is the lower
bound; the true objective of the master's weights is the upper one.
"""

from dataclasses import replace

import numpy as np

from optimizer.solving.clock import Clock
from optimizer.solving.cvar import CVaRBlock
from optimizer.solving.master import Block, linear_part, moves_of
from optimizer.solving.methods import Methods, has_step
from optimizer.solving.program import Program, Solution
from optimizer.solving.trust_region import TrustRegion
from optimizer.solving.variance import VarianceBlock
from riskmodels.arrays import Array
from riskmodels.errors import TimeLimitError

ADMITTED, _MOST_ROUNDS, _MOST_DROPS = 40, 1000, 2
# Costs up to this size only break ties.
TIE_BREAK = 1e-7


class ManyInsideError(Exception):
    """A solve that only looks for a start has found `most_inside` columns between their bounds."""


class ColumnGeneration:
    """The state of a solve: the point `x`, the `working` columns and the risks' `blocks`."""

    def __init__(self, blocks: list[Block], clock: Clock) -> None:
        self.blocks, self.clock, self.methods = blocks, clock, Methods(clock)
        self.x, self.working = np.zeros(0), np.zeros(0, bool)
        self.may_drop, self.radius, self._accuracy = True, np.inf, 0.0
        self.most_inside, self.is_close = np.inf, False
        self._trust = TrustRegion(self.x, np.inf)

    def active(self, program: Program, cost: Array) -> list[Block]:
        """The blocks that the objective or a row depends on."""
        in_rows = program.matrix.by_column.lengths > 0
        return [block for block in self.blocks if cost[block.column] or in_rows[block.column]]

    def inside(self, program: Program) -> int:
        """How many columns of x are between their bounds."""
        if not len(self.x):
            return 0
        room = np.minimum(self.x - program.lower, program.upper - self.x)
        return int(np.count_nonzero(room > 1e-5))

    def stop_if_many(self, program: Program) -> None:
        """Raise `ManyInsideError` once `most_inside` is reached."""
        if self.inside(program) >= self.most_inside:
            raise ManyInsideError

    def move_to(self, program: Program, x: Array, blocks: list[Block]) -> None:
        """Make x the current point, with each risk at its true value."""
        x = np.clip(x, program.lower, program.upper)
        weights, paid = program.layout.weights(x), program.layout.cost(x)
        x[[block.column for block in blocks]] = -np.inf
        for block in blocks:
            block.move_to(weights, paid)
            x[block.column] = max(x[block.column], block.value)
        self.x = program.completed(x)

    def run(
        self, program: Program, cost: Array, tolerance: float, enough: float | None = None
    ) -> Solution | None:
        """The best solution found; None if the working columns allow none.

        Given `enough`, it stops as soon as the optimum is known to be above or below that.
        """
        self._best: Solution | None = None
        self._bound, self._duals = -np.inf, np.zeros(len(program.rhs))
        self._reduced = np.zeros(len(cost))
        if program.holds(self.x):
            self._best = Solution(self.x, float(cost @ self.x), -np.inf, self._duals, self._reduced)
        try:
            if not self._rounds(program, cost, tolerance, enough):
                return None
        except TimeLimitError:
            if self._best is None:
                raise
        best = self._best
        return best and Solution(best.x, best.objective, self._bound, self._duals, self._reduced)

    def _rounds(
        self, program: Program, cost: Array, tolerance: float, enough: float | None
    ) -> bool:
        blocks, drops = self.active(program, cost), np.zeros(len(cost), int)
        self._trust = TrustRegion(self.x, self.radius if _pooled(blocks) else np.inf)
        costly, self._accuracy = any(block.costly for block in blocks), 1e-5 * (not self.is_close)
        for count in range(_MOST_ROUNDS):
            if (result := self._trusted_round(program, cost, blocks)) is None:
                return False
            modelled, duals, short = result
            latest = Solution(self.x, float(cost @ self.x), modelled, duals, self._reduced)
            feasible, reduced, gains = program.holds(self.x), None, np.zeros(len(cost))
            # Close to the optimum, the first round finds nearly every column that is wanted.
            may_wait = costly or (self.is_close and count > 0)
            put_off = may_wait and short and (not feasible or latest.gap > tolerance)
            if self.clock.late or not put_off:
                reduced = self._reduced_costs(program, cost, duals, blocks)
                held = ~self.working | self._trust.holds_back(program, self.x)
                gains = program.gains(self.x, reduced) * held
                latest = replace(latest, bound=modelled - gains.sum())
                self._bound = max(self._bound, latest.bound)
                self._duals, self._reduced = program.row_duals(duals, reduced), reduced
            done = feasible and reduced is not None and latest.gap <= tolerance
            if feasible and (done or not self._best or latest.objective < self._best.objective):
                self._best = latest
            best = self._best.objective if self._best else np.inf
            decided = enough is not None and (self._bound > enough or best < -enough)
            if done or decided or self.clock.late:
                break
            self.stop_if_many(program)
            self._trust.update(program, cost, self.x, modelled, duals)
            refined, was_rough = [block.refine() for block in short], self._accuracy > 0
            # While the model is far from the truth, a master need not be solved closely.
            self._accuracy = min(1e-3 * (latest.objective - latest.bound), 1e-5) * was_rough
            if not (progress := any(refined) or (gains > 1e-11).any()) or self._accuracy < 1e-8:
                self._accuracy = 0.0
            if not progress and not was_rough:
                break
            if reduced is not None:
                self._exchange(program, blocks, reduced, gains, drops)
        if reduced is not None and enough is None and not all(map(_is_pooled, blocks)):
            self._polish(program, cost, reduced)
        return True

    def _trusted_round(
        self, program: Program, cost: Array, blocks: list[Block]
    ) -> tuple[float, Array, list[Block]] | None:
        """A round, in a box that is widened until it holds a feasible step."""
        trust = self._trust
        while (result := self._round(program, cost, blocks)) is None and trust.radius < np.inf:
            trust.radius *= 8 if trust.radius < 0.1 else np.inf
        return result

    def _round(
        self, program: Program, cost: Array, blocks: list[Block]
    ) -> tuple[float, Array, list[Block]] | None:
        """Step to the master's optimum.

        Returns its objective, the duals of the rows, and the blocks that understated their risk.
        """
        prices, free = _prices(program, cost, blocks), self.working.copy()
        free[program.layout.priced :] = True
        free[[block.column for block in self.blocks]] = False
        free &= program.lower < program.upper
        free[[block.column for block in blocks if block.column not in prices]] = True
        columns, bounds = np.flatnonzero(free), self._trust.bounds(program)
        problem, rows, possible = linear_part(program, cost, self.x, columns, *bounds)
        # Infeasibility is far quicker to find before the scenarios are added.
        if possible and _pooled(blocks) and not program.holds(self.x):
            possible = has_step(problem, self.clock)
        if not possible:
            return None
        for block in blocks:
            variable = (int(np.searchsorted(columns, block.column)), self.x[block.column])
            block.state(problem, moves_of(program, columns), prices.get(block.column, variable))
        if (step := self.methods.solve(problem, self._accuracy)) is None:
            return None
        x, duals = self.x.copy(), np.zeros(len(program.matrix.rows))
        x[columns] += step.values[: len(columns)]
        self.move_to(program, x, blocks)
        duals[rows] = step.duals[: len(rows)]
        for block in blocks:
            risk, factor = block.read(step)
            duals *= factor
            x[block.column] = risk if block.column in prices else x[block.column]
        short = [block for block in blocks if block.value > x[block.column] + 1e-10]
        return float(cost @ x) - step.slack, duals, short

    def _reduced_costs(
        self, program: Program, cost: Array, duals: Array, blocks: list[Block]
    ) -> Array:
        reduced = cost + program.matrix.transposed @ duals
        for block in blocks:
            reduced += program.on_columns(block.gradient())
        reduced[program.layout.priced :] = 0.0
        return np.asarray(reduced)

    def _settled(self, program: Program, reduced: Array) -> tuple[Array, Array]:
        """The working columns that their reduced cost presses to a bound, and those bounds."""
        pressed = np.where(reduced > 0, program.lower, program.upper)
        near = np.abs(self.x - pressed) < np.minimum(1e-6 + self._accuracy, 1e-2 * np.abs(reduced))
        return self.working & near & (np.abs(reduced) > 1e-8), pressed

    def _exchange(
        self, program: Program, blocks: list[Block], reduced: Array, gains: Array, drops: Array
    ) -> None:
        """Admit the most promising columns, and hold the least promising ones again."""
        wanted = np.flatnonzero((gains > 1e-11) & ~self.working)
        settled, pressed = self._settled(program, reduced)
        inside = np.count_nonzero(self.working & ~settled)
        costly = any(block.costly for block in self.blocks)
        count = max(ADMITTED * (4 if costly else 1), inside // 2)
        idle = np.flatnonzero(settled & (drops < _MOST_DROPS) & self.may_drop & (not costly))
        idle = idle[np.argsort(np.abs(reduced[idle]), kind="stable")[ADMITTED:]]
        drops[idle] += 1
        self.working[idle] = False
        if np.abs(self.x - pressed)[idle].any():
            x = self.x.copy()
            x[idle] = pressed[idle]
            self.move_to(program, x, blocks)
        self.working[wanted[np.argsort(-np.abs(reduced[wanted]), kind="stable")[:count]]] = True

    def _polish(self, program: Program, cost: Array, reduced: Array) -> None:
        """An interior point leaves dust beside the bounds: hold it there and solve again."""
        (settled, pressed), best = self._settled(program, reduced), self._best
        if best is None or best.x is not self.x or not np.abs(self.x - pressed)[settled].any():
            return
        blocks, working = self.active(program, cost), self.working.copy()
        self.move_to(program, np.where(settled, pressed, self.x), blocks)
        self.working &= ~settled
        solved = self._round(program, cost, blocks) is not None and program.holds(self.x)
        self.working = working
        clean = replace(best, x=self.x, objective=float(cost @ self.x))
        if solved and clean.gap <= best.gap + 1e-8:
            self._best = clean


def _prices(program: Program, cost: Array, blocks: list[Block]) -> dict[int, float]:
    """The risk that needs no variable, as it is alone and only in the objective."""
    block = blocks[0]
    if len(blocks) != 1 or program.matrix.by_column.lengths[block.column]:
        return {}
    is_norm = isinstance(block, VarianceBlock) and not block.function.squared
    if is_norm and np.count_nonzero(np.abs(cost) > 100 * TIE_BREAK) > 1:
        return {}
    return {block.column: float(cost[block.column])}


def _is_pooled(block: Block) -> bool:
    return isinstance(block, CVaRBlock)


def _pooled(blocks: list[Block]) -> bool:
    return any(map(_is_pooled, blocks))
