"""Steps with a volatility in them, through Clarabel."""

import clarabel
import numpy as np
from scipy import sparse

from optimizer.solving.program import Restricted, Step

# On rows of scenarios QDLDL takes half the time of the default factorisation.
_ALWAYS = {"verbose": False, "direct_solve_method": "qdldl"}
_TIGHT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}
_ACCEPTABLE = {"reduced_tol_gap_abs": 1e-7, "reduced_tol_gap_rel": 1e-7, "reduced_tol_feas": 1e-8}
_ATTEMPTS: tuple[dict[str, float], ...] = (
    _TIGHT,
    {"tol_feas": 1e-9, "equilibrate_enable": False, "max_step_fraction": 0.9},
    {"static_regularization_constant": 1e-7, "max_step_fraction": 0.8},
)


def solve_conic(problem: Restricted) -> Step | None:
    """The best step, or None if none is found. No row may have a cap."""
    size, matrix = len(problem.cost), sparse.vstack(list(map(problem.widened, problem.blocks)))
    equal, unequal = np.flatnonzero(problem.equal), np.flatnonzero(~problem.equal)
    floors, caps = (np.flatnonzero(np.isfinite(x)) for x in (problem.lower, problem.upper))
    unit, matrix = sparse.eye_array(size, format="csr"), matrix.tocsr()
    squared, centre = problem.squares or (unit[:0], np.zeros(0))
    blocks = [problem.widened(squared), matrix[equal], matrix[unequal], -unit[floors], unit[caps]]
    rhs = [-centre, problem.rhs[equal], problem.rhs[unequal]]
    rhs += [-problem.lower[floors], problem.upper[caps]]
    cones = [
        clarabel.ZeroConeT(len(centre) + len(equal)),
        clarabel.NonnegativeConeT(len(unequal) + len(floors) + len(caps)),
    ]
    heads = []
    for block, offset in problem.cones:
        heads.append(sum(map(len, rhs)))
        blocks.append(-problem.widened(block))
        rhs.append(offset)
        cones.append(clarabel.SecondOrderConeT(len(offset)))
    stacked = sparse.vstack(blocks, format="csc")
    # Each squared term gets a variable of its own, which keeps the factor form sparse.
    stacked = sparse.hstack([stacked, -sparse.eye_array(stacked.shape[0], len(centre))], "csc")
    curvature = sparse.diags_array(np.r_[np.zeros(size), np.ones(len(centre))], format="csc")
    cost = np.r_[problem.cost, np.zeros(len(centre))]
    for options in _ATTEMPTS:
        settings = clarabel.DefaultSettings()
        for name, value in (_ALWAYS | _ACCEPTABLE | options).items():
            setattr(settings, name, value)
        solver = clarabel.DefaultSolver(
            curvature, cost, stacked, np.concatenate(rhs), cones, settings
        )
        answer = solver.solve()
        if (status := str(answer.status)).endswith("PrimalInfeasible"):
            return None
        if status.endswith("Solved"):
            multipliers, duals = np.array(answer.z), np.zeros(len(problem.rhs))
            duals[np.r_[equal, unequal]] = multipliers[len(centre) :][: len(duals)]
            return Step(np.array(answer.x)[:size], duals, tuple(multipliers[heads]))
    # A problem on the edge of feasibility ends like this too; the caller finds out which it is.
    return None
