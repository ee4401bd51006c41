"""A convex model that CVXPY compiles once, and that is then solved with changing data."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from problems.arithmetic import Array

_MARK = 0.7390851332151607e-77  # a right-hand side that no model has
ACCURATE = 1e-10
_SUPERNODAL_FROM = 100_000  # entries


class Entries(NamedTuple):
    """Of a sparse matrix; those at one place add up."""

    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, matrix: Any) -> "Entries":
        listed = sparse.coo_array(matrix)
        return cls(listed.row, listed.col, listed.data)

    def plus(self, *others: "Entries") -> "Entries":
        return Entries(*map(np.concatenate, zip(self, *others, strict=True)))


class Answer(NamedTuple):
    status: str  # solved, infeasible, unbounded or failed
    point: Array  # the model's own variables
    duals: Array  # one for each row
    gap: float  # between the primal and dual objectives, and what the residuals may hide


class ConeProgram:
    """min w'Pw/2 + q'w with b - Aw in a cone. w holds x, then `extra` slacks, then CVXPY's own.

    `model(x, slacks)` gives the objective and the constraints. Each slack stands in one row.
    """

    def __init__(self, n: int, model: Callable[[Any, Any], Any], extra: int = 0) -> None:
        import cvxpy as cp

        own = cp.Variable(n + extra)
        objective, constraints = model(own[:n], own[n:]) if extra else model(own, None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            marked = cp.Problem(cp.Minimize(objective), [own[0] == _MARK, *constraints])
            data = marked.get_problem_data("CLARABEL")[0]
        # The marked row shows where CVXPY has put our variable. It is dropped, as is each 0 = 0.
        A, b, dims = Entries.of(data["A"]), data["b"], data["dims"]
        mark = np.flatnonzero(np.abs(b) == _MARK)[0]
        first, width = A.columns[A.rows == mark][0], len(data["c"])
        kept = (A.rows != mark) & (A.values != 0)
        stays = (np.bincount(A.rows[kept], minlength=len(b)) > 0) | (b != 0)
        stays[dims.zero :], stays[mark] = True, False
        renumbered = stays.cumsum() - 1
        self.A = Entries(
            renumbered[A.rows[kept]], (A.columns[kept] - first) % width, A.values[kept]
        )
        P = Entries.of(data.get("P", (width, width)))
        self.P = Entries((P.rows - first) % width, (P.columns - first) % width, P.values)
        self.q, self.b = np.roll(data["c"], -first), b[stays]
        self.n, self.extra, self._dims = n, extra, dims
        self._equalities = int(stays[: dims.zero].sum())
        self._is_polyhedral = self._equalities + dims.nonneg == len(self.b)
        sizes = [1] * (self._equalities + dims.nonneg) + list(dims.soc)
        sizes += [side * (side + 1) // 2 for side in dims.psd] + [3] * (dims.exp + len(dims.p3d))
        sizes += [len(powers) + 1 for powers in getattr(dims, "pnd", ())] + [1] * extra
        self._cone_of_row = np.repeat(np.arange(len(sizes)), sizes)
        holds_extra = (self.A.columns >= n) & (self.A.columns < n + extra)
        self.slack_rows = self.A.rows[holds_extra][self.A.columns[holds_extra].argsort()]
        # The slacks are not negative, by the last rows.
        extras = np.arange(extra)
        self.A = self.A.plus(Entries(len(self.b) + extras, n + extras, -np.ones(extra)))
        self.b = np.append(self.b, np.zeros(extra))
        if dims.psd:
            self._substitute_fixed()

    def _substitute_fixed(self) -> None:
        """Put in the entries that equalities fix, so that Clarabel sees a matrix's zeros."""
        rows, columns, values = self.A
        fixing = (rows < self._equalities) & (np.bincount(rows)[rows] == 1)
        fixed = np.full(len(self.q), np.nan)
        fixed[columns[fixing]] = self.b[rows[fixing]] / values[fixing]
        known = ~np.isnan(fixed[columns]) & (rows >= self._equalities) & (columns < self.n)
        self.b -= np.bincount(rows[known], (values * fixed[columns])[known], len(self.b))
        self.A = Entries(rows[~known], columns[~known], values[~known])

    def _cones(self) -> list[Any]:
        import clarabel

        dims = self._dims
        return [
            clarabel.ZeroConeT(self._equalities),
            clarabel.NonnegativeConeT(dims.nonneg),
            *map(clarabel.SecondOrderConeT, dims.soc),
            *map(clarabel.PSDTriangleConeT, dims.psd),
            *(clarabel.ExponentialConeT() for _ in range(dims.exp)),
            *map(clarabel.PowerConeT, dims.p3d),
            *(clarabel.GenPowerConeT(powers, 1) for powers in getattr(dims, "pnd", ())),
            clarabel.NonnegativeConeT(self.extra),
        ]

    def slacks(self, x: Array) -> Array:
        """b - Aw at x, with all other variables at 0."""
        rows, columns, values = self.A
        return self.b - np.bincount(rows, values * self._padded(x)[columns], len(self.b))

    def _padded(self, own: Array) -> Array:
        return np.append(own, np.zeros(len(self.q) - len(own)))

    def solve(
        self,
        centre: Array,
        length: float,
        height: float,
        cost: Array,
        mu: float = 0.0,
        added: tuple[Entries, Array, Array] | None = None,
        accuracy: float = ACCURATE,
    ) -> Answer:
        """With cost·(x, slacks) + mu·‖x - centre‖²/2 in the objective.

        `added` holds more entries of A, which multiply x - centre; what to add to b; and how much
        each slack changes with x.
        `length` and `height` are the units of x and of the objective, to which `accuracy` refers.
        """
        n, width, shift = self.n, len(self.q), self._padded(centre)
        A, b, P = self.A, self.slacks(centre), self.P
        if added is not None:
            A, b = A.plus(added[0]), b + added[1]
        q = self.q + self._padded(cost) + np.bincount(P.rows, P.values * shift[P.columns], width)
        if mu:
            P = P.plus(Entries(np.arange(n), np.arange(n), np.full(n, mu)))
        by_row, by_column = self._scales(A, np.empty(0) if added is None else added[2])
        by_row, by_column = by_row / length, by_column * length
        upper = P.rows <= P.columns
        curvatures = (P.values * by_column[P.rows] * by_column[P.columns] / height)[upper]
        scaled = A.values * by_row[A.rows] * by_column[A.columns]
        data = (
            sparse.csc_array((curvatures, (P.rows[upper], P.columns[upper])), (width, width)),
            q * by_column / height,
            sparse.csc_array((scaled, (A.rows, A.columns)), (len(b), width)),
            b * by_row,
        )
        found = self._by_piqp(*data, accuracy) if self._is_polyhedral else None
        found = found or self._by_clarabel(data, accuracy)
        point = (shift + by_column * found.point)[: n + self.extra]
        return Answer(found.status, point, height * by_row * found.duals, height * found.gap)

    def _by_piqp(self, P: Any, q: Array, A: Any, b: Array, accuracy: float) -> Answer | None:
        """Quicker than Clarabel, and steadier on degenerate problems; but it proves no failure."""
        import piqp

        solver, k = piqp.SparseSolver(), self._equalities
        settings = solver.settings
        settings.eps_abs = settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = accuracy
        settings.eps_rel, settings.max_iter = accuracy / 100, 60
        solver.setup(P, q, A[:k], b[:k], A[k:], None, b[k:])
        if solver.solve() != piqp.PIQP_SOLVED:
            return None
        found = solver.result
        gap = abs(found.info.duality_gap) + found.info.dual_res
        return Answer("solved", found.x.copy(), np.append(found.y, found.z_u), gap)

    def _by_clarabel(self, data: tuple[Any, ...], accuracy: float) -> Answer:
        import clarabel

        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
        if data[2].nnz < _SUPERNODAL_FROM and not self._dims.psd:
            settings.direct_solve_method = "qdldl"
        settings.chordal_decomposition_merge_method = "none"
        # Refinement takes half of the time, and only the last digits need it.
        settings.iterative_refinement_enable = accuracy < 1e-6
        for _ in range(2):
            found = clarabel.DefaultSolver(*data, self._cones(), settings).solve()
            if status := _STATUSES.get(str(found.status).removeprefix("Almost")):
                break
            settings.max_step_fraction, settings.iterative_refinement_enable = 0.8, True
            settings.static_regularization_constant *= 100
        gap = abs(found.obj_val - found.obj_val_dual) + found.r_dual
        return Answer(status or "failed", np.array(found.x), np.array(found.z), gap)

    def _scales(self, A: Entries, slopes: Array) -> tuple[Array, Array]:
        """Factors that put every row and variable in the units of x, passed on link by link."""
        cones, sizes = self._cone_of_row[A.rows], np.abs(A.values)
        by_cone, by_column = np.zeros(len(self.b)), self._padded(np.append(np.ones(self.n), slopes))
        for _ in range(4):
            _settle(by_cone, cones, sizes * by_column[A.columns])
            if by_column.all():
                break
            _settle(by_column, A.columns, sizes * by_cone[cones])
        by_cone[by_cone == 0], by_column[by_column == 0] = 1.0, 1.0
        return by_cone[self._cone_of_row], by_column


_STATUSES = {"Solved": "solved", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def _settle(scales: Array, owners: Array, sizes: Array) -> None:
    """Give each scale that is still 0 the value that makes its largest entry 1."""
    largest = np.zeros(len(scales))
    np.maximum.at(largest, owners, sizes)
    np.divide(1, largest, out=scales, where=(scales == 0) & (largest > 0))
