"""A DC problem: minimise g - h from x0."""

import copy
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import Sum, Term, arguments
from problems.convex.feasible.intersection import merged
from problems.convex.feasible.linear import EmptySet
from problems.convex.feasible.relations import DcConstraint, Relation, constraint_rows
from problems.convex.matrix_variable import fitted_constraint, fitted_sum
from problems.convex.rescaling import can_rescale, rescaled_map, rescaled_sum
from problems.convex.scales import variable_scales
from problems.data import InstanceData
from problems.errors import require

Sampler = Callable[[np.random.Generator], Array]
_ROW_ACCURACY = 1e-6  # far more than a projection leaves in well-scaled variables


class Problem:
    """g and h are terms or sums of terms; h may be None.

    `constraints` holds sets, `LinearConstraint`, `AtMost` and `EqualTo`; sets may also be added to
    g. All that are convex become one term of g, and the rest `dc_constraints`. `x0` is
    `given_start` projected on that term's set. If the set is empty, `infeasible` says so.

    `f_star_kind` says what `f_star` is: "proven", "best known", or "given" by the user.
    `sampler` draws a start; by default they are uniform on the cube that just holds x0.
    `restart` draws one that suits the problem, for solving from many starts.
    `describe` puts a point in the user's own terms, and `exhibit` holds what a drawing of that
    needs besides. `notes` are lines for the user, such as what was read from a file.
    `rtol` replaces the default tolerances, where they do not suit the problem's size.
    `data` holds the arrays and weights that define it, for code that does not use its terms.

    x0 may be a matrix. `x0`, g and h then work on its entries, row by row, and `shape` is its own.
    """

    is_translated = False  # its terms come from another statement of it

    def __init__(
        self,
        g: Term | Sum,
        h: Term | Sum | None,
        x0: Any,
        f_star: float | None = None,
        f_star_kind: str = "given",
        source: str = "",
        sampler: Sampler | None = None,
        *,
        constraints: Sequence[Term | Relation] = (),
        restart: Sampler | None = None,
        describe: Callable[[Array], Mapping[str, Any]] | None = None,
        exhibit: Mapping[str, Array] | None = None,
        notes: Sequence[str] = (),
        rtol: float | None = None,
        data: Mapping[str, Any] | None = None,
    ) -> None:
        self.g, self.h = Sum([g]), Sum([] if h is None else [h])
        require(not self.h.constraints, "h must be finite everywhere: move its constraint set to g")
        start = _as_start(x0)
        self.shape, start = start.shape, start.ravel()
        self.g, self.h = fitted_sum(self.g, self.shape), fitted_sum(self.h, self.shape)
        self.data = InstanceData({} if data is None else data)
        self._check_dimensions(len(start))
        self.dc_constraints: list[DcConstraint] = []
        self._constrain(constraints, start)
        self.notes, self.rtol = tuple(notes), rtol
        self._start_notes: tuple[str, ...] = ()
        self.infeasible: str | None = None
        self._start_at(start)
        self.f_star = None if f_star is None else arguments.as_number(f_star, "f_star")
        self.f_star_kind = "" if f_star is None else f_star_kind
        self.source, self._sampler = source, sampler
        self._restart, self._describe, self.exhibit = restart, describe, dict(exhibit or {})

    @property
    def n(self) -> int:
        return len(self.x0)

    def shaped(self, x: Array) -> Array:
        """A view of the vector x in the shape that x0 was given in."""
        return x.reshape(self.shape)

    def value(self, x: Any) -> Scalar:
        point = np.asarray(x, dtype=float).ravel()
        return float(self.g.value(point) - self.h.value(point))

    @property
    def has_own_formula(self) -> bool:
        """Whether a subclass has a `value` in which less cancels than in g - h."""
        return type(self).value is not Problem.value

    def stated(self, x: Array) -> tuple[float, float]:
        """f and the violation, from the user's own statement of the problem."""
        return float(self.g.finite.value(x) - self.h.value(x)), self.violation(x)

    def violation(self, x: Any) -> float:
        """The most by which x breaks a constraint."""
        point = np.asarray(x, dtype=float).ravel()
        outside = self.g.feasible_set.violation(point) if self.g.feasible_set else 0.0
        return max([outside, *(part.violation(point) for part in self.dc_constraints)])

    def solution(self, x: Array) -> dict[str, Any]:
        """x in the user's own terms."""
        return {"x": x} if self._describe is None else dict(self._describe(x))

    def deliver(self, x: Array | None, status: str = "") -> list[str]:
        """Hand a run's end back to the model that this was made from, if any. Returns notes."""
        return []

    def starting_at(self, x0: Any) -> "Problem":
        twin, start = copy.copy(self), _as_start(x0)
        fits = start.ndim == 1 or start.shape == self.shape
        require(fits, f"x0 has the shape {start.shape}, but the problem has {self.shape}")
        start = start.ravel()
        self._check_dimensions(n := len(start))
        require(n == self.n, f"x0 has {n} entries, but the problem has n = {self.n}")
        twin._start_at(start)
        return twin

    def scales(self, x: Array) -> Array:
        """Each variable's own, near x."""
        return variable_scales(self.g.fresh(), self.h.fresh(), self.dc_constraints, x, self.x0)

    def rescaled(self, scales: Array) -> "Problem":
        """The same problem in the variables x/scales. It needs `can_rescale(g)`."""
        twin = Problem(Sum(), None, self.x0 / scales, self.f_star, rtol=self.rtol)
        twin.g, twin.h = rescaled_sum(self.g, scales), rescaled_sum(self.h, scales)
        twin.dc_constraints = [
            DcConstraint(rescaled_map(g, scales), rescaled_map(h, scales), equal)
            for g, h, equal in self.dc_constraints
        ]
        twin.given_start = self.given_start / scales
        return twin

    def seeded_start(self, number: int) -> Array:
        """Start `number`, the same for every method."""
        rng = np.random.default_rng([number, self.n])
        if self._sampler is not None:
            return self._sampler(rng)
        start = max(np.abs(self.x0).max(), 1.0) * rng.uniform(-1, 1, self.n)
        return start if self.infeasible else self.g.project(start)

    def drawn_start(self, number: int) -> Array:
        """Start `number` of those that suit the problem."""
        if self._restart is None:
            return self.seeded_start(number)
        return self._restart(np.random.default_rng([number, self.n]))

    def _check_dimensions(self, n: int) -> None:
        for side, total in (("g", self.g), ("h", self.h)):
            for position, term in enumerate(total.terms, start=1):
                _check_dimension(term, n, f"term {position} of {side}")

    def _constrain(self, constraints: Sequence[Term | Relation], start: Array) -> None:
        require(isinstance(constraints, Sequence), "constraints must be a list")
        sets = list(self.g.constraints)
        for position, given in enumerate(constraints, start=1):
            place, given = f"constraint {position}", fitted_constraint(given, self.shape)
            if isinstance(given, Relation):
                for term in given.terms:
                    _check_dimension(term, len(start), f"a term of {place}")
                convex, rest = given.split(len(start))
                sets += convex
                self.dc_constraints += rest
            else:
                require(
                    isinstance(given, Term) and given.is_constraint,
                    f"{place} ({type(given).__name__}) is not a set, AtMost or EqualTo",
                )
                _check_dimension(given, len(start), place)
                sets.append(given)
        if sets and [whole := merged(sets, start)] != self.g.constraints:
            self.g = self.g.finite + whole

    def _start_at(self, start: Array) -> None:
        self.x0 = self.given_start = start
        self.notes = tuple(note for note in self.notes if note not in self._start_notes)
        if not self.g.constraints or self.infeasible:
            return
        try:
            self.x0 = self._placed(start)
        except EmptySet as error:
            self.infeasible = str(error)
        if moved := np.abs(self.x0 - start).max():
            note = f"x0 was projected onto the constraints, which moved an entry by {moved:.3g}"
            self._start_notes = (note,)
            self.notes += self._start_notes

    def _placed(self, start: Array) -> Array:
        """The nearest point of the set; by the variables' own scales, if they differ too much."""
        (feasible,) = self.g.constraints
        with suppress(ArithmeticError):
            point = start if feasible.value(start) == 0 else np.array(self.g.project(start))
            if _meets_each_row(self.g, point, np.abs(point) + np.abs(start)):
                return point
        if not can_rescale(self.g):
            return np.array(self.g.project(start))
        scales = self.scales(np.clip(start, *self.g.bounds(self.n)))
        return scales * rescaled_sum(Sum([feasible]), scales).project(start / scales)


def _meets_each_row(g: Sum, x: Array, sizes: Array) -> bool:
    """A projection's accuracy refers to the largest entry of x, which may be in no such row."""
    rows, values = constraint_rows(g, [], x)
    return not (values > _ROW_ACCURACY * (abs(rows) @ sizes)).any()


def _as_start(x0: Any) -> Array:
    return np.array(arguments.as_array(x0, "x0", 0, 1, 2), ndmin=1)


def _check_dimension(term: Term, n: int, place: str) -> None:
    require(
        term.dimension in (None, n),
        f"x0 has {n} entries, but {place} ({term.name}) has dimension {term.dimension}",
    )
