"""A run of like problems, such as a frontier's points, on two cores.

A master problem is too small to gain much from threaded BLAS. So two solvers take the problems in
turns, on a thread each. Who takes which is fixed, so the answers do not depend on timing.
"""

from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from copy import copy

from optimizer.measures.cvar import CVaRFunction
from optimizer.solving.problem import Objective, Optimum, Problem
from riskmodels.blas import one_thread, pools

# With fewer returns than this, the time goes to Python and not to BLAS.
_LEAST_WORK, _LANES = 2e7, 2


def solve_each(problem: Problem, aims: list[Objective]) -> Generator[Optimum | None, None, None]:
    """What `problem.solve` gives for each aim, in order."""
    is_suited = problem.work >= _LEAST_WORK
    is_suited &= all(isinstance(function, CVaRFunction) for _, function, _ in problem.risks)
    is_suited &= len(aims) > _LANES and not len(problem.form.layout.whole)
    if not is_suited or max((pool.get_num_threads() for pool in pools()), default=1) < _LANES:
        yield from map(problem.solve, aims)
        return
    with ExitStack() as stack:
        stack.enter_context(one_thread())
        twins = [problem.twin(copy(problem.clock)) for _ in range(_LANES)]
        threads = [stack.enter_context(ThreadPoolExecutor(1)) for _ in twins]
        for thread, twin in zip(threads, twins, strict=True):
            stack.callback(thread.shutdown, wait=False, cancel_futures=True)
            stack.callback(twin.clock.stop)
        solutions = [
            threads[k % _LANES].submit(twins[k % _LANES].solution, aim)
            for k, aim in enumerate(aims)
        ]
        for aim, solution in zip(aims, solutions, strict=True):
            yield problem.optimum(aim, solution.result())
