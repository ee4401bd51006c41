"""When a run ends: its tolerances and budgets."""

from dataclasses import dataclass

from problems.errors import require

USUAL_TOL = USUAL_RTOL = 1e-6


@dataclass(frozen=True)
class Stop:
    """`tol` bounds criticality and `rtol` the same without units; each that is given must hold.

    With neither, the usual `rtol` gives the verdict, and the run goes on to the usual `tol` where
    rounding allows. `max_inner` applies to each outer step. `escape` is the method's own choice
    unless it is given.
    """

    tol: float | None = None
    max_outer: int = 5000
    max_inner: int = 10000
    timeout: float | None = None
    rtol: float | None = None
    escape: bool | None = None

    def __post_init__(self) -> None:
        for key, value in (("tol", self.tol), ("rtol", self.rtol)):
            if value:
                require(value > 0, f"stop.{key}={value} breaks {key} >= 0")
                in_range = 1e-250 <= value <= 1e30
                require(in_range, f"stop.{key}={value} is neither 0 nor within 1e-250 to 1e30")
        require(self.max_outer >= 0, f"stop.max_outer={self.max_outer} breaks max_outer >= 0")
        require(self.max_inner >= 1, f"stop.max_inner={self.max_inner} breaks max_inner >= 1")
        positive = self.timeout is None or self.timeout > 0
        require(positive, f"stop.timeout={self.timeout} breaks timeout > 0")
