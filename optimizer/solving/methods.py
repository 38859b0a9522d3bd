"""Which method solves a master problem. If one stalls, the next is tried."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from optimizer.solving.clock import Clock
from optimizer.solving.conic import solve_conic
from optimizer.solving.interior import solve_interior
from optimizer.solving.master import MasterProblem, MasterSolution
from optimizer.solving.simplex import DualSimplex
from riskmodels.errors import SolverError, TimeLimitError

# The simplex basis has a row for each column, and gains nothing from dense rows. Beyond this many
# columns, Newton steps in BLAS are quicker; beyond the second figure they take too much memory.
DENSE_FROM, DENSE_UP_TO = 150, 6000


class Methods:
    """Solves one master after another. None means that the master has no feasible step."""

    def __init__(self, clock: Clock) -> None:
        self.clock, self.simplex = clock, DualSimplex()

    def solve(self, problem: MasterProblem, tolerance: float = 0.0) -> MasterSolution | None:
        """The best step; `tolerance` is how far from it a method may stop, in the objective."""
        for method in self._in_order(problem, tolerance):
            try:
                return method()
            except TimeLimitError:
                raise
            except SolverError:
                continue
        return self._flat(problem, solve_conic, capped=False)

    def _in_order(
        self, problem: MasterProblem, tolerance: float
    ) -> list[Callable[[], MasterSolution | None]]:
        """The methods to try before the conic solver, which takes any master."""
        quick, patient = (partial(self._by_simplex, problem, wait) for wait in (False, True))
        interior, size = partial(solve_interior, problem, self.clock, tolerance), len(problem.cost)
        if problem.cones or problem.squares:
            is_round = not any(cone.kinds for cone in problem.cones)
            return [interior] if problem.tails and is_round and size <= DENSE_UP_TO else []
        if not problem.tails:
            return [patient]
        if size > DENSE_UP_TO:
            return [quick]
        return [quick, interior, patient] if size < DENSE_FROM else [interior, patient]

    def _by_simplex(self, problem: MasterProblem, patient: bool) -> MasterSolution | None:
        return self._flat(problem, partial(self.simplex.solve, patient=patient), capped=True)

    def _flat(
        self,
        problem: MasterProblem,
        method: Callable[[MasterProblem, Clock], MasterSolution | None],
        capped: bool,
    ) -> MasterSolution | None:
        flat, tails = problem.flattened(capped)
        if (step := method(flat, self.clock)) is None:
            return None
        return replace(step, tail_duals=tuple(step.duals[rows] for rows in tails))


def has_step(problem: MasterProblem, clock: Clock) -> bool:
    """Whether any step meets the master's rows."""
    return Methods(clock).solve(replace(problem, cost=0 * problem.cost)) is not None
