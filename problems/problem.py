"""A DC problem: minimise g - h from x0."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar
from problems.convex import Sum, Term, arguments
from problems.errors import require

Sampler = Callable[[np.random.Generator], Array]


class Problem:
    """g and h are terms or sums of terms; h may be None. g may hold one constraint set.

    `f_star_kind` says what `f_star` is: "proven", "best known", or "given" by the user.
    `sampler` draws a start; by default they are uniform on the cube that just holds x0.
    `restart` draws one that suits the problem, for solving from many starts.
    `describe` puts a point in the user's own terms, and `exhibit` holds what a drawing of that
    needs besides. `notes` are lines for the user, such as what was read from a file.
    `rtol` replaces the default tolerances, where they do not suit the problem's size.
    """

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
        restart: Sampler | None = None,
        describe: Callable[[Array], Mapping[str, Any]] | None = None,
        exhibit: Mapping[str, Array] | None = None,
        notes: Sequence[str] = (),
        rtol: float | None = None,
    ) -> None:
        self.g, self.h = Sum([g]), Sum([] if h is None else [h])
        require(not self.h.constraints, "h must be finite everywhere: move its constraint set to g")
        require(len(self.g.constraints) <= 1, "g may hold only one constraint set")
        self.x0 = self._checked_start(x0)
        self.f_star = None if f_star is None else arguments.as_number(f_star, "f_star")
        self.f_star_kind = "" if f_star is None else f_star_kind
        self.source, self._sampler = source, sampler
        self._restart, self._describe, self.exhibit = restart, describe, dict(exhibit or {})
        self.notes, self.rtol = tuple(notes), rtol
        self.dc_constraints: list[Any] = []

    @property
    def n(self) -> int:
        return len(self.x0)

    def value(self, x: Any) -> Scalar:
        point = np.asarray(x, dtype=float)
        return float(self.g.value(point) - self.h.value(point))

    def solution(self, x: Array) -> dict[str, Any]:
        """x in the user's own terms."""
        return {"x": x} if self._describe is None else dict(self._describe(x))

    def deliver(self, x: Array) -> None:
        """Hand the answer back to the model that this problem was made from, if any."""

    def starting_at(self, x0: Any) -> "Problem":
        twin = copy.copy(self)
        twin.x0 = self._checked_start(x0)
        require(twin.n == self.n, f"x0 has {twin.n} entries, but the problem has n = {self.n}")
        return twin

    def seeded_start(self, number: int) -> Array:
        """Start `number`, the same for every method."""
        rng = np.random.default_rng([number, self.n])
        if self._sampler is not None:
            return self._sampler(rng)
        return self.g.project(max(np.abs(self.x0).max(), 1.0) * rng.uniform(-1, 1, self.n))

    def drawn_start(self, number: int) -> Array:
        """Start `number` of those that suit the problem."""
        if self._restart is None:
            return self.seeded_start(number)
        return self._restart(np.random.default_rng([number, self.n]))

    def _checked_start(self, x0: Any) -> Array:
        start = np.array(arguments.as_array(x0, "x0", 0, 1), ndmin=1)
        for side, total in (("g", self.g), ("h", self.h)):
            for position, term in enumerate(total.terms, start=1):
                require(
                    term.dimension in (None, len(start)),
                    f"x0 has {len(start)} entries, but term {position} of {side} ({term.name}) "
                    f"has dimension {term.dimension}",
                )
        for constraint in self.g.constraints:
            outside = np.abs(start - constraint.prox(start, 1.0))
            require(
                constraint.value(start) == 0,
                f"x0 lies outside the constraint set ({constraint.name}), "
                f"by {outside.max():.3g} in entry {outside.argmax() + 1}",
            )
        return start
