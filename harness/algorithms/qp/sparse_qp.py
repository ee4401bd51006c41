"""A large or sparse programme, by PIQP's interior-point method, or by HiGHS if it is linear."""

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog
from scipy.sparse.linalg import splu

from harness.algorithms.qp.programme import Data, PrimalDualStep, Programme, QpFailure
from problems.arithmetic import Array
from problems.backends.piqp import Piqp, PiqpTolerances
from problems.backends.program import QuadraticProgram
from problems.convex import sizes
from problems.convex.linear_map import Matrix, dense

# Close enough to tell which pieces and limits are active; `polished` adds the last digits.
_TOLERANCES = PiqpTolerances(residual=1e-10, relative_residual=1e-11, gap=1e-11, relative_gap=1e-11)
# The finest that HiGHS takes.
_LP_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_DENSE_FROM = 1 / 4  # the share of nonzeros at which sparse factors fill in anyway
_REGULARISATION = 1e-9  # lets the equations be factorised without pivoting
_REFINEMENTS = 4  # of their solution, which undo the regularisation


class Levels:
    """The programme as a QP for PIQP, set up once. Each maximum has a variable, its level.

    With two pieces the level is measured from the second, which thereby becomes a bound.
    """

    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        self._piqp: Piqp | None = None
        owners, slopes = programme.owners, sparse.csr_array(programme.slopes)
        self._paired = np.bincount(owners) == 2
        self._seconds = programme.firsts[self._paired] + 1
        self._kept = np.delete(np.arange(len(owners)), self._seconds)
        self._is_first = self._paired[owners[self._kept]]
        below = sparse.diags_array(1.0 * self._is_first) @ slopes[self._kept + self._is_first]
        self._pieces = sparse.hstack([slopes[self._kept] - below, -_members(programme)[self._kept]])
        self._base = slopes[self._seconds].sum(axis=0)

    def solve(self, data: Data) -> PrimalDualStep:
        n, kept, levels = self._programme.n, self._kept, len(self._paired)
        free = np.full(n, np.inf)
        lower, upper = (data.lower, data.upper) if len(data.lower) else (-free, free)
        room = data.gaps[kept] - self._is_first * data.gaps[kept + self._is_first]
        cost = np.append(data.p + self._base, np.ones(levels))
        # The limits are on the step, the levels, the pieces and the programme's own rows.
        floors = np.where(self._paired, 0, -np.inf)
        lower = np.concatenate([lower[:n], floors, np.full(len(kept), -np.inf), lower[n:]])
        upper = np.concatenate([upper[:n], np.full(levels, np.inf), room, upper[n:]])
        if self._piqp is None:
            self._piqp = self._set_up(cost, lower, upper)
        else:
            self._piqp.update(cost, lower, upper)
        found = self._piqp.solve()  # whatever its status, the answer is judged by its error
        ends = np.cumsum([n, levels, len(kept)])
        of_step, of_levels, of_pieces, of_rows = np.split(found.multipliers, ends)
        weights = np.zeros(len(data.gaps))
        weights[kept], weights[self._seconds] = of_pieces, -of_levels[self._paired]
        normals = np.append(of_step, of_rows) if len(data.lower) else np.empty(0)
        return PrimalDualStep(found.x[:n], self._programme.on_simplices(weights), normals)

    def _set_up(self, cost: Array, lower: Array, upper: Array) -> Piqp:
        programme, size = self._programme, len(cost)
        P, rows = sparse.triu(programme.sparse_hessian), programme.limited[programme.n :]
        P.resize(size, size)
        rows.resize(rows.shape[0], size)
        A = sparse.vstack([self._pieces, rows], format="csr")
        # Only the inequalities are folded into the matrix that the dense solver factorises.
        ranged = (lower < upper)[size:]
        count, entries = int(ranged.sum()), P.nnz + np.diff(A.indptr)[ranged].sum()
        crowded = entries > _DENSE_FROM * size * (size / 2 + count)
        fits = size * (size + count) <= sizes.MOST_DENSE_ENTRIES
        return Piqp(QuadraticProgram(P, cost, A, lower, upper), _TOLERANCES, dense=crowded and fits)


def _members(programme: Programme) -> Matrix:
    """A row for each piece, with a 1 in its maximum's column."""
    return sparse.eye_array(len(programme.firsts), format="csr")[programme.owners]


def polished(
    programme: Programme, data: Data, answer: PrimalDualStep, good: float, most: int = 4
) -> PrimalDualStep:
    """An interior point only nears the kinks and limits. This lands on those that it points to.

    It stays for accuracy: on a total variation PIQP alone ends 3e-9 from the solution, and this
    at least 300 times nearer.

    It also solves a programme from the answer to a similar one, if the same ones are active.
    It takes at most `most` steps, and stops at an error of `good`.
    """
    best, least = answer, programme.error(data, answer)
    for _ in range(most):
        try:
            answer = _on_active_set(programme, data, answer)
        except RuntimeError:  # singular
            break
        cleaned = answer._replace(weights=programme.on_simplices(answer.weights))
        if (error := programme.error(data, cleaned)) <= max(least, good):
            best, least = cleaned, error
        if error <= good:
            break
    return best


def _on_active_set(programme: Programme, data: Data, start: PrimalDualStep) -> PrimalDualStep:
    """One step of the primal-dual active-set method."""
    n, slopes, owners = programme.n, sparse.csr_array(programme.slopes), programme.owners
    leaders = programme.best_of_each(start.weights)
    tied = start.weights >= programme.depths(data, start.step)
    tied[leaders] = False
    followers = np.flatnonzero(tied)
    followed = leaders[owners[followers]]
    at = programme.limited @ start.step
    high = start.normals > data.upper - at
    low = -start.normals > at - data.lower
    held = np.flatnonzero(high | low | (data.lower == data.upper))
    C = (slopes[followers] - slopes[followed]).tocoo()
    if len(held):
        C = sparse.vstack([C, programme.limited[held].tocoo()])
    ends = np.where(high, data.upper, data.lower)[held]
    cost = data.p + np.bincount(leaders, minlength=len(owners)) @ slopes
    right = np.concatenate([-cost, data.gaps[followers] - data.gaps[followed], ends])
    guess = np.concatenate([start.step, start.weights[followers], start.normals[held]])
    unknowns = _saddle_point(programme.sparse_hessian.tocoo(), C, right, guess)
    weights, normals = np.zeros(len(owners)), np.zeros(len(at))
    step, weights[followers], normals[held] = np.split(unknowns, [n, n + len(followers)])
    weights[leaders] = 1 - np.bincount(owners, weights)
    return PrimalDualStep(step, weights, normals)


def _saddle_point(H: Matrix, C: Matrix, right: Array, guess: Array) -> Array:
    """Solves [[H, C'], [C, 0]]·v = right from a guess. H and C are in coordinate form."""
    n, diagonal = H.shape[0], np.arange(len(right))
    shift = np.where(diagonal < n, _REGULARISATION, -_REGULARISATION)
    rows = np.concatenate([H.row, C.row + n, C.col, diagonal])
    columns = np.concatenate([H.col, C.col, C.row + n, diagonal])
    system = sparse.csc_array((np.concatenate([H.data, C.data, C.data, shift]), (rows, columns)))
    factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    for _ in range(_REFINEMENTS):
        guess = guess + factors.solve(right - system @ guess + shift * guess)
    return guess


def by_simplex_method(programme: Programme, data: Data) -> PrimalDualStep:
    """For H = 0. HiGHS scales a badly conditioned programme."""
    found, above, below = _linear(programme, data)
    if not found.success:
        raise QpFailure(found.message)
    pieces, normals = len(data.gaps), np.zeros(len(data.lower))
    weights, at_upper, at_lower = np.split(-found.ineqlin.marginals, [pieces, pieces + above.sum()])
    normals[above] += at_upper
    normals[below] -= at_lower
    return PrimalDualStep(found.x[: programme.n], programme.on_simplices(weights), normals)


def is_unbounded(programme: Programme, data: Data) -> bool:
    """Whether the objective falls for ever along a direction that H and the limits leave open."""
    H = programme.sparse_hessian
    row_sizes = dense(abs(H).max(axis=1)).ravel()
    H = sparse.diags_array(1 / np.where(row_sizes > 0, row_sizes, 1)) @ H
    cone = (np.where(np.isfinite(limit), 0, limit) for limit in (data.lower, data.upper))
    found = _linear(programme, Data(data.p, 0 * data.gaps, *cone), flat=H)[0]
    if not found.success or found.fun > -1e-9:  # no fall beyond HiGHS's tolerance
        return False
    ray = found.x[: programme.n]
    # HiGHS takes a slight curvature for none. Only that of rounding is none.
    return bool(np.abs(H @ ray).max() <= 1e-13 * (abs(H) @ np.abs(ray)).max())


def _linear(
    programme: Programme, data: Data, flat: Matrix | None = None
) -> tuple[OptimizeResult, Array, Array]:
    """The programme without H, and which limits are finite. With `flat`: flat·d = 0, |d| <= 1."""
    n, members = programme.n, _members(programme)
    above, below, size = np.isfinite(data.upper), np.isfinite(data.lower), n + members.shape[1]
    limits = sparse.vstack([programme.limited[above], -programme.limited[below]], format="csr")
    limits.resize(limits.shape[0], size)
    bounds, equalities = np.full((size, 2), (-np.inf, np.inf)), {}
    if flat is not None:
        bounds[:n] = -1, 1
        wide = sparse.hstack([flat, sparse.csr_array((n, size - n))])
        equalities = {"A_eq": wide, "b_eq": np.zeros(n)}
    found = linprog(
        np.append(data.p, np.ones(size - n)),
        A_ub=sparse.vstack([sparse.hstack([sparse.csr_array(programme.slopes), -members]), limits]),
        b_ub=np.concatenate([data.gaps, data.upper[above], -data.lower[below]]),
        bounds=bounds,
        options=_LP_TOLERANCES,
        **equalities,
    )
    return found, above, below
