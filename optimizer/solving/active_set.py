"""A primal active-set method for least linear · x + ½ price · aᵀ Σ a, with a = w(x) − origin.

With the free columns F and the tight rows W, each step solves

    [ H_FF + δ    A_WFᵀ ] [ d ]   [ −gradient ]
    [ A_WF       −give  ] [ y ] = [    room    ]

and goes as far as the first bound or row in its way. After a full step, the columns whose reduced
costs point inwards are freed. A row may be missed by give × y, so the method can start anywhere,
and from one point of a frontier it follows the critical line to the next in a few steps.
"""

import numpy as np
from scipy.linalg.lapack import dgesv

from optimizer.measures.volatility import VolatilityFunction
from optimizer.solving.clock import Clock
from optimizer.solving.master import linear_part, moves_of
from optimizer.solving.program import Program, Solution
from riskmodels.arrays import Array
from riskmodels.blas import one_thread

# With more free columns, Clarabel's sparse factors are quicker.
MOST_FREE = 400
_DELTA, _FIRM, _FIRST_FREED, _MOST_STEPS = 1e-10, 1e-12, 8, 3000
# Free columns that cannot meet a row would all run to their bounds, and be freed again one by one.
# So for this many steps, others are freed as soon as half of them have stopped.
_HASTY_STEPS = 300


class ActiveSet:
    """The point `x`, its `free` columns and `tight` shared rows, with their `duals`."""

    def __init__(
        self, function: VolatilityFunction, program: Program, clock: Clock, most: int = MOST_FREE
    ) -> None:
        self.function, self.clock, rows = function, clock, len(program.matrix.rows)
        self.x, self.free = np.zeros(len(program.floor)), np.zeros(len(program.floor), bool)
        self.tight, self.duals, self.reduced = np.zeros(rows, bool), np.zeros(rows), self.x
        self.variance, self._steps, self._most = 0.0, 0, most

    @one_thread()
    def minimise(self, program: Program, linear: Array, price: float, give: float = 0.0) -> bool:
        """Move to the optimum; False if that is not found. With `give`, rows are penalties."""
        lower, upper, equal = (
            program.lower,
            program.upper,
            program.matrix.equal[program.matrix.rows],
        )
        self.x = np.clip(self.x, lower, upper)
        self.free = (self.free | ((self.x > lower) & (self.x < upper))) & (lower < upper)
        room, self._steps, progress = program.room(self.x), 0, True
        self.tight = (self.tight & (room < 1e-9)) | equal | (room < -1e-13)
        centre, gradient, recentred = np.zeros(len(room)), self._gradient(program, linear, price), 0
        while self._steps < _MOST_STEPS and self.free.sum() <= self._most and self.clock.left() > 0:
            before = self.x.copy()
            if (is_full := self._descend(program, gradient, price, give, centre)) is None:
                return False
            gradient = self._gradient(program, linear, price)
            self.reduced = gradient + program.matrix.transposed @ self.duals
            noise = 1e-10 + 1e-14 * np.abs(self.duals).max(initial=0.0)
            inwards = np.where(self.reduced < 0, self.x < upper, self.x > lower) & ~self.free
            pulls = np.concatenate([np.abs(self.reduced) * inwards, -self.duals * ~equal])
            if len(wanted := np.flatnonzero(pulls > noise)):
                progress = self._steps == 1 or np.abs(self.x - before).max() > 1e-14
                count = max(_FIRST_FREED, self.free.sum() // 4) if progress else 1
                wanted = wanted[np.argsort(-pulls[wanted], kind="stable")[:count]]
                self.free[wanted[wanted < len(lower)]] = True
                self.tight[wanted[wanted >= len(lower)] - len(lower)] = False
            elif not is_full:
                continue
            elif give or np.abs(program.room(self.x)[self.tight]).max(initial=0.0) < 2e-11:
                return True
            elif (recentred := recentred + 1) < 3:
                centre = self.duals.copy()
            else:
                return False
        return False

    def _gradient(self, program: Program, linear: Array, price: float) -> Array:
        active = program.layout.weights(self.x) - self.function.origin
        slope = self.function.covariance.times(active)
        self.variance = max(float(active @ slope), 0.0)
        return np.asarray(linear + price * program.on_columns(slope))

    def _descend(
        self, program: Program, gradient: Array, price: float, give: float, centre: Array
    ) -> bool | None:
        """Step until a step is full, holding each bound and row that is met on the way.

        False if it stopped early for more columns, and None if the equations are singular.
        """
        is_hasty, is_full = not give and self._steps < _HASTY_STEPS, True
        columns, give = np.flatnonzero(self.free), give or _FIRM
        part, rows, _ = linear_part(
            program, gradient, self.x, columns, program.lower, program.upper
        )
        size, block, room = len(columns), part.blocks[0], part.rhs
        system = np.zeros((size + len(rows),) * 2)
        owner, sign, *_ = moves_of(program, columns)
        curvature = self.function.covariance.block(owner, owner)
        system[: len(owner), : len(owner)] = curvature * (price * sign[:, None] * sign)
        system[size + block.owners, block.columns] = block.values
        system[:size, size:] = system[size:, :size].T
        system.flat[:: len(system) + 1] += np.repeat([_DELTA, -give], [size, len(rows)])
        used, moved = np.concatenate([np.ones(size, bool), self.tight[rows]]), np.zeros(size)
        right = np.concatenate([-part.cost, room])
        shift = np.concatenate([moved, give * centre[rows]])
        while (places := np.flatnonzero(used)).size:
            self._steps += 1
            step, small = np.zeros(len(used)), system[places].take(places, axis=1)
            *_, step[places], fault = dgesv(small.T, (right - shift)[places], overwrite_a=True)
            if fault:
                return None
            d = step[:size]
            change = system[:, :size] @ d
            left = np.where(d > 0, part.upper - moved, moved - part.lower)
            rates = np.concatenate([np.abs(d), change[size:] * ~used[size:]])
            space = np.maximum(np.concatenate([left, right[size:]]), 0.0)
            if not len(blocking := np.flatnonzero(rates > space + 1e-15)):
                moved += d
                break
            shares = space[blocking] / rates[blocking]
            met = blocking[shares <= shares.min()]
            moved += shares.min() * d
            right -= shares.min() * change
            used[met] = met >= size
            stopped = met[met < size]
            moved[stopped] = np.where(d > 0, part.upper, part.lower)[stopped]
            is_thin = is_hasty and shares.min() > 0 and np.count_nonzero(used[:size]) < size / 2
            if is_thin and np.abs(right[size:][used[size:]]).max(initial=0.0) > 1e-6:
                is_full = False
                break
        self._arrive(program, columns, moved, used[:size])
        self.tight[rows] = used[size:]
        room = program.room(self.x)
        missed = np.where(self.tight & (np.abs(room) > 1e-13), room, 0.0)
        self.duals = (centre - missed / give) * self.tight
        if places.size:
            self.duals[rows] = step[size:]
        return is_full

    def _arrive(self, program: Program, columns: Array, moved: Array, still_free: Array) -> None:
        x, lower, upper = self.x[columns] + moved, program.lower[columns], program.upper[columns]
        nearest = np.where(x - lower < upper - x, lower, upper)
        self.x[columns] = np.where(~still_free & (np.abs(x - nearest) < 1e-12), nearest, x)
        self.free[columns] = still_free


def least_volatility(
    method: ActiveSet, program: Program, cost: Array, column: int, unit: float
) -> Solution | None:
    """The optimum when the risk in `column` is only in the objective; None if it is not found.

    A volatility σ has the same optimum as σ² / 2s at s = σ, and σ² is linear in s² between corners.
    """
    linear, squared = cost.copy(), method.function.squared
    linear[column], program, tried = 0.0, program.bounded(column, 0.0, 0.0), []
    guess, least = method.variance or unit**2, (1e-4 * unit) ** 2
    for _ in range(30):
        guess = max(guess, least)
        price = cost[column] / unit * (2 if squared else 1 / np.sqrt(guess))
        if program.is_empty or not method.minimise(program, linear, price):
            return None
        x, variance = method.x.copy(), method.variance
        x[column] = (variance if squared else np.sqrt(variance)) / unit
        objective = float(cost @ x)
        if not squared and x[column] < 1e-9:
            # No risk is less than none, but that proves nothing of a return.
            bound, duals = objective - cost[column] * x[column], np.zeros(len(program.rhs))
            is_alone = np.abs(linear).max() < 1e-5
            return Solution(x, objective, bound, duals, linear) if is_alone else None
        factor = 1.0 if squared else np.sqrt(guess / variance)
        duals, reduced = factor * method.duals, linear + factor * (method.reduced - linear)
        slack = np.abs(duals[method.tight] * program.room(method.x)[method.tight]).sum()
        bound = objective - program.gains(method.x, reduced).sum() - slack
        solution = Solution(x, objective, bound, program.row_duals(duals, reduced), reduced)
        if solution.gap < 1e-8 or squared or abs(factor - 1) < 1e-12 or guess == least > variance:
            return solution if solution.gap < 1e-7 else None
        tried.append((guess, variance))
        (early, before), guess = tried[-2:][0], variance
        if early != tried[-1][0] and (slope := (variance - before) / (tried[-1][0] - early)) < 1:
            guess = max((before - slope * early) / (1 - slope), variance / 100)
    return None
