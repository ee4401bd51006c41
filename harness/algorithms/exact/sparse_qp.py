"""A large or sparse programme, by PIQP's interior-point method, or by HiGHS if it is linear."""

from typing import Any

import numpy as np
import piqp
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import splu

from harness.algorithms.exact.programme import Answer, Data, Programme, QpFailure
from problems.arithmetic import Array
from problems.convex.linear_map import dense

_TOLERANCES = {"eps_abs": 1e-10, "eps_rel": 1e-11, "eps_duality_gap_abs": 1e-11}
_LP_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_MOST_DENSE_ENTRIES = 4 * 10**7


class Piqp:
    """Set up once; a solve only updates vectors. Each maximum has a variable, its level.

    With two pieces the level is measured from the second, which thereby becomes a bound.
    """

    def __init__(self, programme: Programme) -> None:
        self._programme, self._solver = programme, None
        owners, slopes = programme.owners, sparse.csr_array(programme.slopes)
        self._paired = np.bincount(owners) == 2
        self._seconds = programme.firsts[self._paired] + 1
        self._kept = np.delete(np.arange(len(owners)), self._seconds)
        self._is_first = self._paired[owners[self._kept]]
        below = sparse.diags_array(1.0 * self._is_first) @ slopes[self._kept + self._is_first]
        self._pieces = sparse.hstack([slopes[self._kept] - below, -_members(programme)[self._kept]])
        self._base = slopes[self._seconds].sum(axis=0)

    def solve(self, data: Data) -> Answer:
        n, kept, levels = self._programme.n, self._kept, len(self._paired)
        free = np.full(n, np.inf)
        lower, upper = (data.lower, data.upper) if len(data.lower) else (-free, free)
        room = data.gaps[kept] - self._is_first * data.gaps[kept + self._is_first]
        if self._solver is None:
            self._equal = lower[n:] == upper[n:]
            self._ranged = ~self._equal & (np.isfinite(lower[n:]) | np.isfinite(upper[n:]))
        vectors = {
            "c": np.append(data.p + self._base, np.ones(levels)),
            "b": upper[n:][self._equal],
            "h_l": np.append(np.full(len(room), -np.inf), lower[n:][self._ranged]),
            "h_u": np.append(room, upper[n:][self._ranged]),
            "x_l": np.append(lower[:n], np.where(self._paired, 0, -np.inf)),
            "x_u": np.append(upper[:n], np.full(levels, np.inf)),
        }
        solver: Any = self._solver
        if solver is None:
            solver = self._solver = self._set_up(vectors)
        else:
            solver.update(**vectors)
        solver.solve()  # whatever its status, the answer is judged by its error
        found, weights = solver.result, np.zeros(len(data.gaps))
        weights[kept], weights[self._seconds] = found.z_u[: len(kept)], found.z_bl[n:][self._paired]
        normals = np.zeros(len(data.lower))
        if len(normals):
            normals[:n] = (found.z_bu - found.z_bl)[:n]
            normals[n:][self._equal] = found.y
            normals[n:][self._ranged] = (found.z_u - found.z_l)[len(kept) :]
        return Answer(found.x[:n].copy(), self._programme.on_simplices(weights), normals)

    def _set_up(self, vectors: dict[str, Array]) -> Any:
        programme, size = self._programme, len(vectors["c"])
        P, rows = sparse.triu(programme.sparse_hessian), programme.limited[programme.n :]
        P.resize(size, size)
        rows.resize(rows.shape[0], size)
        G = sparse.vstack([self._pieces, rows[self._ranged]])
        crowded = 4 * (P.nnz + G.nnz) > size * (size / 2 + G.shape[0])
        is_dense = crowded and size * (size + G.shape[0]) <= _MOST_DENSE_ENTRIES
        solver = piqp.DenseSolver() if is_dense else piqp.SparseSolver()
        for name, value in _TOLERANCES.items():
            setattr(solver.settings, name, value)
        solver.settings.eps_duality_gap_rel = _TOLERANCES["eps_rel"]
        convert = (lambda M: M.toarray(order="F")) if is_dense else sparse.csc_matrix
        solver.setup(P=convert(P), A=convert(rows[self._equal]), G=convert(G), **vectors)
        return solver


def _members(programme: Programme) -> Any:
    """A row for each piece, with a 1 in its maximum's column."""
    return sparse.eye_array(len(programme.firsts), format="csr")[programme.owners]


def polished(
    programme: Programme, data: Data, answer: Answer, good: float, most: int = 4
) -> Answer:
    """An interior point only nears the kinks and limits. This lands on those that it points to.

    It also solves a programme from the answer to a similar one, if the same ones are active.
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


def _on_active_set(programme: Programme, data: Data, start: Answer) -> Answer:
    """One step of the primal-dual active-set method, from regularised and refined equations."""
    n, slopes, owners = programme.n, sparse.csr_array(programme.slopes), programme.owners
    leaders = programme.best_of_each(start.weights)
    tied = start.weights >= programme.depths(data, start.step)
    tied[leaders] = False
    followers = np.flatnonzero(tied)
    followed = leaders[owners[followers]]
    at = programme.limited @ start.step
    high = start.normals > data.upper - at
    held = np.flatnonzero(high | (-start.normals > at - data.lower) | (data.lower == data.upper))
    C = (slopes[followers] - slopes[followed]).tocoo()
    if len(held):
        C = sparse.vstack([C, programme.limited[held].tocoo()])
    ends = np.where(high, data.upper, data.lower)[held]
    cost = data.p + np.bincount(leaders, minlength=len(owners)) @ slopes
    right = np.concatenate([-cost, data.gaps[followers] - data.gaps[followed], ends])
    H, each = programme.sparse_hessian.tocoo(), np.arange(len(right))
    shift = np.where(each < n, 1e-9, -1e-9)
    places = ([H.row, C.row + n, C.col, each], [H.col, C.col, C.row + n, each])
    entries = np.concatenate([H.data, C.data, C.data, shift])
    system = sparse.csc_array((entries, tuple(map(np.concatenate, places))))
    factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    unknowns = np.concatenate([start.step, start.weights[followers], start.normals[held]])
    for _ in range(4):
        unknowns += factors.solve(right - system @ unknowns + shift * unknowns)
    weights, normals = np.zeros(len(owners)), np.zeros(len(at))
    step, weights[followers], normals[held] = np.split(unknowns, [n, n + len(followers)])
    weights[leaders] = 1 - np.bincount(owners, weights)
    return Answer(step, weights, normals)


def by_simplex_method(programme: Programme, data: Data) -> Answer:
    """For H = 0. HiGHS scales a badly conditioned programme."""
    found, above, below = _linear(programme, data)
    if not found.success:
        raise QpFailure(found.message)
    pieces, normals = len(data.gaps), np.zeros(len(data.lower))
    weights, pushes, pulls = np.split(-found.ineqlin.marginals, [pieces, pieces + above.sum()])
    normals[above] += pushes
    normals[below] -= pulls
    return Answer(found.x[: programme.n], programme.on_simplices(weights), normals)


def is_unbounded(programme: Programme, data: Data) -> bool:
    """Whether the objective falls for ever along a direction that H and the limits leave open."""
    H = programme.sparse_hessian
    heights = dense(abs(H).max(axis=1)).ravel()
    H = sparse.diags_array(1 / np.where(heights > 0, heights, 1)) @ H
    cone = (np.where(np.isfinite(limit), 0, limit) for limit in (data.lower, data.upper))
    found = _linear(programme, Data(data.p, 0 * data.gaps, *cone), flat=H)[0]
    if not found.success or found.fun > -1e-9:
        return False
    ray = found.x[: programme.n]
    return bool(np.abs(H @ ray).max() <= 1e-13 * (abs(H) @ np.abs(ray)).max())


def _linear(programme: Programme, data: Data, flat: Any = None) -> tuple[Any, Array, Array]:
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
