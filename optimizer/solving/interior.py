"""Mehrotra's primal-dual interior point, for a master whose scenario rows are dense.

With v = (d, u), where u is each scenario's excess loss, the master is

    least c · v + ½ dᵀ H d    with    C v + s = h,  s ≥ 0    and    E v = e.

A Newton step solves (H + Cᵀ D C) Δv + Eᵀ Δy = r for a positive diagonal D. Each u is in two rows
of C, A d − u ≤ −loss and −u ≤ 0, with weights D₁ and D₂, so it can be eliminated. That leaves
Aᵀ diag(D₁ D₂ / (D₁ + D₂)) A, a matrix of columns × columns that one `syrk` builds.

A limit on a volatility adds rows whose s lies in a second-order cone, and whose D is W⁻².
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from optimizer.solving.clock import Clock
from optimizer.solving.cones import Pairs
from optimizer.solving.master import MasterProblem, MasterSolution
from optimizer.solving.sparse_rows import Rows
from riskmodels.arrays import Array
from riskmodels.errors import SolverError

_MOST_STEPS, _TIGHTEST, _ACCEPTABLE = 80, 2e-11, 2e-9
# Single precision halves the time of a step. Under this gap the heaviest rows need double.
_SINGLE_UNTIL = 3e-5
Step = tuple[Array, Array, Array]


class _System:
    """C, h, E, e and c. The rows of C are the `plain` ones, the bounds, A's, u ≥ 0, then cones."""

    def __init__(self, problem: MasterProblem) -> None:
        linked = [tail for tail in problem.tails if isinstance(tail.epigraph, tuple)]
        given, self.size = len(problem.cost), len(problem.cost) + len(linked)
        # A row that ties a tail to its variable has a slack column, and so joins the equalities.
        self.lower = np.r_[problem.lower, np.zeros(len(linked))]
        self.upper = np.r_[problem.upper, np.full(len(linked), np.inf)]
        floors, caps = (np.flatnonzero(np.isfinite(x)) for x in (self.lower, self.upper))
        self.bounded, self.at = np.r_[floors, caps], np.r_[self.lower[floors], self.upper[caps]]
        self.sides = np.r_[-np.ones(len(floors)), np.ones(len(caps))]
        self.rows, equal = Rows.stacked(problem.blocks).matrix(self.size).toarray(), problem.equal
        self.plain, self.hessian, first = self.rows[~equal], problem.hessian, int(equal.sum())
        self.ends = np.cumsum([0, *(len(tail.losses) for tail in problem.tails)])
        count = self.ends[-1]
        self.dense, self.shares = np.zeros((count, self.size)), np.zeros(count)
        self.e = np.r_[problem.rhs[equal], np.zeros(len(linked))]
        self.equalities = np.zeros((len(self.e), self.size + count))
        self.equalities[:first, : self.size] = self.rows[equal]
        self.c, link = np.r_[problem.cost, np.zeros(len(linked) + count)], 0
        for tail, start, end in zip(problem.tails, self.ends, self.ends[1:], strict=False):
            self.dense[start:end, tail.columns], self.shares[start:end] = tail.slopes, tail.shares
            excess = slice(self.size + start, self.size + end)
            if isinstance(tail.epigraph, tuple):
                row, self.e[first + link] = self.equalities[first + link], tail.epigraph[1]
                row[[tail.epigraph[0], tail.columns[-1], given + link]] = -1, 1, 1
                row[excess], link = tail.shares, link + 1
            else:
                self.c[excess] = tail.epigraph * tail.shares
        self.narrow = self.dense.astype(np.float32)
        limits = [problem.rhs[~equal], self.sides * self.at, *(-t.losses for t in problem.tails)]
        offsets = [cone.offset for cone in problem.cones]
        self.h = np.concatenate([*limits, np.zeros(count), *offsets])
        self.cones = [-cone.rows.matrix(self.size).toarray() for cone in problem.cones]
        cuts = np.cumsum([0, len(self.plain), len(self.at), count, count, *map(len, offsets)])
        slices = [slice(*pair) for pair in pairwise(cuts)]
        self.parts, self.spans = slices[:4], slices[4:]

    def times(self, v: Array, on_dense: Array | None = None) -> Array:
        d, u = v[: self.size], v[self.size :]
        on_dense = self.dense @ d if on_dense is None else on_dense
        linear = [self.plain @ d, self.sides * d[self.bounded], on_dense - u, -u]
        return np.concatenate([*linear, *(rows @ d for rows in self.cones)])

    def on_step(self, z: Array, on_rows: Array) -> Array:
        """The part of Cᵀ z that belongs to d, with `on_rows` for the scenarios' duals."""
        bounds = np.bincount(self.bounded, self.sides * z[self.parts[1]], self.size)
        cones = sum(z[span] @ rows for span, rows in zip(self.spans, self.cones, strict=True))
        return np.asarray(z[self.parts[0]] @ self.plain + bounds + on_rows @ self.dense + cones)

    def residual(self, v: Array, y: Array, z: Array) -> Array:
        """c + H v + Cᵀ z + Eᵀ y."""
        rows, signs = z[self.parts[2]], z[self.parts[3]]
        total = self.c + np.concatenate([self.on_step(z, rows), -rows - signs])
        if self.hessian is not None:
            total[: len(self.hessian)] += self.hessian @ v[: len(self.hessian)]
        return np.asarray(total + y @ self.equalities)

    def newton(self, pairs: Pairs, precise: int) -> Callable[[Array, Array, Array], Step]:
        """A function of r, z and q that solves (H + Cᵀ D C) Δv + Eᵀ Δy = r − Cᵀ z with E Δv = q.

        It returns Δv, Δy and C Δv. The heaviest rows, `precise` of them, are in double precision.
        """
        plain, bounds, first, second = (pairs.z[part] / pairs.s[part] for part in self.parts)
        size, both = self.size, first + second
        passed, root = first / both, np.sqrt(first * second / both)
        heavy = np.argsort(-root)[:precise]
        wide = [self.plain * np.sqrt(plain)[:, None], self.dense[heavy] * root[heavy, None]]
        wide += [w.solved(rows) for (_, w), rows in zip(pairs.cones, self.cones, strict=True)]
        whole = _gram(np.vstack(wide))
        extra = np.bincount(self.bounded, bounds, size) + 1e-15 * np.diag(whole) + 1e-12
        root[heavy] = 0.0
        if root.any():
            light = _gram(self.narrow * root.astype(np.float32)[:, None])
            whole, extra = whole + light, extra + 1e-6 * np.diag(light)
        on_u, rows = self.equalities[:, size:], self.equalities[:, :size].copy()
        for link in np.flatnonzero(on_u.any(axis=1)):
            rows[link] += (on_u[link] * passed) @ self.dense
        matrix = np.empty((size + len(rows),) * 2, order="F")
        top = matrix[:size, :size]
        top[:] = whole.T
        top[np.diag_indices(size)] += extra
        if self.hessian is not None:
            top[: len(self.hessian), : len(self.hessian)] += self.hessian.T
        matrix[size:, :size], matrix[:size, size:] = rows, rows.T
        matrix[size:, size:] = -(on_u / both) @ on_u.T - 1e-13 * np.eye(len(rows))
        factors, pivots, _ = dgetrf(matrix, overwrite_a=True)

        def solve(r: Array, z: Array, q: Array) -> Step:
            own = (r[size:] + z[self.parts[2]] + z[self.parts[3]]) / both
            right = r[:size] - self.on_step(z, z[self.parts[2]] - first * own)
            both_parts = dgetrs(factors, pivots, np.concatenate([right, q - on_u @ own]))[0]
            d, y = both_parts[:size], both_parts[size:]
            on_dense = self.dense @ d
            v = np.concatenate([d, own + passed * on_dense - y @ on_u / both])
            return v, y, self.times(v, on_dense)

        return solve

    def start(self, threshold_columns: list[int]) -> Step:
        """v, s and z near the step 0, with the scenarios' rows on the central path."""
        count, plain = self.ends[-1], self.parts[2].start
        width = np.minimum((self.upper - self.lower) / 4, 0.1 / self.size)
        d = np.clip(0.0, self.lower + width, self.upper - width)
        beyond, typical = self.dense @ d - self.h[self.parts[2]], np.zeros(count)
        for column, start, end in zip(threshold_columns, self.ends, self.ends[1:], strict=False):
            part = beyond[start:end]
            order = np.argsort(-part)
            edge = int(np.searchsorted(np.cumsum(self.shares[start:end][order]), 1.0))
            d[column] += (shift := part[order[min(edge, len(order) - 1)]])
            part -= shift
            typical[start:end] = np.median(np.abs(part)) + 1e-3
        price = np.where(self.c[self.size :] > 0, self.c[self.size :], self.shares)
        mu = 10 * float(np.median(price * typical)) if count else 1 / self.size
        # u − t = beyond, and μ / t + μ / u is the price of u.
        half = mu / price
        u = beyond / 2 + half + np.hypot(beyond / 2, half)
        slack = self.h - self.times(np.r_[d, u])
        room = np.abs(slack[:plain])
        room[self.parts[0]] += 0.15 / self.size * np.abs(self.plain).max(axis=1, initial=0.0)
        s = np.maximum(np.concatenate([room, u - beyond, u]), 1e-12)
        cones = [slack[span] for span in self.spans]
        for cone in cones:
            cone[0] = max(cone[0], 1.5 * float(np.linalg.norm(cone[1:])), 1e-3)
        # A volatility's price is about 1 in its unit. From a dual near μ, the first steps run away.
        z = np.concatenate([mu / s, *(np.eye(1, len(cone))[0] for cone in cones)])
        return np.r_[d, u], np.concatenate([s, *cones]), z


def solve_interior(problem: MasterProblem, clock: Clock, tolerance: float) -> MasterSolution:
    """The best step, to within `tolerance`. A master with no feasible step is a `SolverError`."""
    system = _System(problem)
    # A volatility's part of the bound is its slope at the step, which holds only at the optimum.
    tolerance *= not problem.cones
    for is_careful in (False, True):
        with np.errstate(all="ignore"):
            point, error = _path(system, problem, clock, tolerance, is_careful)
        if error <= max(tolerance, _ACCEPTABLE):
            return _solution(problem, system, *point)
    raise SolverError("The interior point stalled.")


def _path(
    system: _System, problem: MasterProblem, clock: Clock, tolerance: float, is_careful: bool
) -> tuple[tuple[Array, ...], float]:
    """The best v, s, z and y along the central path, and their error."""
    v, s, z = system.start([tail.columns[-1] for tail in problem.tails])
    z = z * (10 if is_careful else 1)
    y, best, least, stalled = np.zeros(len(system.e)), (v, s, z, np.zeros(0)), np.inf, 0
    for _ in range(_MOST_STEPS):
        clock.check()
        dual, gap = system.residual(v, y, z), float(s @ z)
        primal, missed = system.times(v) + s - system.h, system.equalities @ v - system.e
        infeasible = max(np.abs(primal).max(), np.abs(missed).max(initial=0.0))
        error = max(gap, 0.01 * np.abs(dual).max(), infeasible * max(1.0, 1e8 * tolerance))
        stalled = 0 if error < 0.98 * least else stalled + 1
        if error < least:
            best, least = (v, s, z, y), error
        if not error > max(tolerance, _TIGHTEST) or stalled > (1 if least < _ACCEPTABLE else 12):
            break
        precise = len(s) if is_careful or stalled > 2 else system.size * (gap < _SINGLE_UNTIL)
        pairs = Pairs(s, z, system.spans)
        solve, target, sizes = system.newton(pairs, precise), -pairs.product(s, z), (1.0, 1.0)
        for predicting in (True, False):
            dv, dy, moved = solve(-dual, pairs.dual_step(target, -primal), -missed)
            ds = -primal - moved
            dz = pairs.dual_step(target, ds)
            sizes = pairs.longest(s, ds), pairs.longest(z, dz)
            if is_careful or system.hessian is not None or system.cones:
                sizes = min(sizes), min(sizes)
            if predicting:
                left = max((s + sizes[0] * ds) @ (z + sizes[1] * dz) / gap, 0.0)
                centring = max(left**2.5, 0.2 * is_careful) * gap / pairs.unit.sum() * pairs.unit
                damping = min(sizes) ** (0.5 + 1.5 * is_careful)
                target = target - damping * pairs.product(ds, dz) + centring
        share = 0.9 if is_careful else 0.99
        forward, back = (share * size if size < 1 or is_careful else 0.9995 for size in sizes)
        v, s, y, z = v + forward * dv, s + forward * ds, y + back * dy, z + back * dz
    return best, least


def _gram(rows: Array) -> Array:
    return np.asarray(rows.T @ rows)


def _solution(
    problem: MasterProblem, system: _System, v: Array, s: Array, z: Array, y: Array
) -> MasterSolution:
    (plain, _, scenarios, _), equal = system.parts, problem.equal
    duals, step = np.zeros(len(problem.rhs)), v[: system.size]
    duals[~equal], duals[equal] = z[plain], y[: equal.sum()]
    # Sweeping would shift a cone's edge, so there the dust goes by solving again.
    step = step if problem.cones else _swept(system, equal, step, s, z)
    tails = tuple(np.split(z[scenarios], system.ends[1:-1]))
    cones = tuple(z[span] for span in system.spans)
    return MasterSolution(step[: len(problem.cost)], duals, cones, tails, float(s @ z))


def _swept(system: _System, equal: Array, step: Array, s: Array, z: Array) -> Array:
    """Columns within dust of a bound are put on it, and the rest make up for that in the rows."""
    (plain, bounds, *_), tight = system.parts, equal.copy()
    tight[~equal], pressed = s[plain] < 1e-6, ((s < 1e-8) & (s < 1e-2 * z))[bounds]
    exact, rows = step.copy(), system.rows[tight]
    exact[system.bounded[pressed]] = system.at[pressed]
    free = np.minimum(exact - system.lower, system.upper - exact) > 1e-6
    exact[free] += np.linalg.lstsq(rows[:, free], rows @ (step - exact), rcond=1e-9)[0]
    # Where the rows are nearly dependent, making up for dust can take a long step, out of bounds.
    is_near = np.abs(step - exact).max() <= 1e-6
    return exact if is_near and np.abs(rows @ (step - exact)).max(initial=0.0) <= 1e-10 else step
