"""The paper's examples, and three small ones where a critical point is not a minimum."""

from dataclasses import dataclass

import numpy as np

from problems.convex import L1, Hinge, Linear, MaxAffine, Quadratic, SquaredNorm
from problems.families.family import Family, check_size
from problems.problem import Problem

_PAPER = "Zhang and Yamada, arXiv 2305.06520"
_SMALL = "small example with a critical point that is no minimum"


@dataclass(frozen=True, kw_only=True)
class Toy(Family):
    """Section 7: g = a² + b² + ab + max(-a, 0) and h = (b - 1)²/2, least at (1, -2)."""

    name = "toy"

    def standard(self) -> Problem:
        g = Quadratic([[2, 1], [1, 2]]) + MaxAffine([[-1, 0], [0, 0]])
        h = Quadratic([[0, 0], [0, 1]], [0, -1], 0.5)
        return Problem(g, h, [2.5, 1.5], -1.5, "proven", f"{_PAPER}, Section 7")


@dataclass(frozen=True, kw_only=True)
class AbsExample(Family):
    """g = |x| and h = 0, from min{1/(2θ), λ} at the default θ = 1.1 and λ = 1."""

    name = "abs"

    def standard(self) -> Problem:
        return Problem(L1(), None, [1 / 2.2], 0.0, "proven", f"{_PAPER}, Examples 3.1 and 3.2")


@dataclass(frozen=True, kw_only=True)
class S1(Family):
    """Every point of {-1, 0}ⁿ is critical, and -e is the minimum."""

    name = "s1"
    n: int = 2

    def check(self) -> None:
        check_size(self.n, self.n)

    def standard(self) -> Problem:
        def sampler(rng: np.random.Generator) -> np.ndarray:
            return rng.uniform(-1.5, 1.5, self.n)

        g, h = SquaredNorm(3) + Linear(np.ones(self.n)), L1() + SquaredNorm()
        return Problem(g, h, sampler(np.random.default_rng(0)), -self.n, "proven", _SMALL, sampler)


@dataclass(frozen=True, kw_only=True)
class S2(Family):
    """PLDCA tends to the critical point 0; the minimum is at -1."""

    name = "s2"

    def standard(self) -> Problem:
        return Problem(SquaredNorm(), Hinge([[-1]]), [1], -0.5, "proven", _SMALL)


@dataclass(frozen=True, kw_only=True)
class S3(Family):
    """g is nonsmooth, and boosted DCA's direction ascends."""

    name = "s3"

    def standard(self) -> Problem:
        g = SquaredNorm(2) + Linear([-2.5, 0]) + L1()
        source = "small example on which boosted DCA's direction ascends"
        return Problem(g, SquaredNorm(), [0.5, 1], -1.125, "proven", source)
