"""When a run ends: its tolerances and budgets."""

from dataclasses import dataclass
from typing import NamedTuple

from problems.errors import require

USUAL_TOL = USUAL_RTOL = 1e-6


@dataclass(frozen=True)
class Stop:
    """`tol` bounds criticality and `rtol` the same without units; each that is given must hold.

    With neither, the usual `rtol` gives the verdict, and the run goes on to the usual `tol` where
    rounding allows. `max_inner` applies to each outer step, and `max_inner_total` to the run.
    `escape` is the method's own choice unless it is given.
    """

    tol: float | None = None
    max_outer: int = 5000
    max_inner: int = 10000
    timeout: float | None = None
    rtol: float | None = None
    escape: bool | None = None
    max_inner_total: int | None = None

    def __post_init__(self) -> None:
        for key, value in (("tol", self.tol), ("rtol", self.rtol)):
            if value:
                require(value > 0, f"stop.{key}={value} breaks {key} >= 0")
                in_range = 1e-250 <= value <= 1e30
                require(in_range, f"stop.{key}={value} is neither 0 nor within 1e-250 to 1e30")
        require(self.max_outer >= 0, f"stop.max_outer={self.max_outer} breaks max_outer >= 0")
        require(self.max_inner >= 1, f"stop.max_inner={self.max_inner} breaks max_inner >= 1")
        total = self.max_inner_total
        require(total is None or total >= 1, f"stop.max_inner_total={total} breaks it being >= 1")
        positive = self.timeout is None or self.timeout > 0
        require(positive, f"stop.timeout={self.timeout} breaks timeout > 0")

    def tolerances(self, suited_rtol: float | None) -> "Tolerances":
        """Those that apply to a problem that brings this `rtol` of its own, or None."""
        if self.tol is not None or self.rtol is not None:
            return Tolerances(self.tol, self.rtol)
        if suited_rtol is not None:
            return Tolerances(None, suited_rtol)
        return Tolerances(USUAL_TOL, USUAL_RTOL, tol_is_aim=True)


class Tolerances(NamedTuple):
    """None does not apply, and 0 is never met. With `tol_is_aim`, `tol` is no condition."""

    tol: float | None
    rtol: float | None
    tol_is_aim: bool = False

    @property
    def binding_tol(self) -> bool:
        return self.tol is not None and not self.tol_is_aim

    def is_met(self, criticality: float, relative: float) -> bool:
        pairs = [(criticality, None if self.tol_is_aim else self.tol), (relative, self.rtol)]
        return all(bound is None or 0 < bound >= size for size, bound in pairs)
