"""Box QP: maximise x'Qx/2 + c'x on [0, 1]ⁿ. f is that objective, negated."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from problems.arithmetic import Array
from problems.convex import Box, Linear, Quadratic, SquaredNorm
from problems.families.family import ReadsTable, at_least, check_size, fingerprint
from problems.problem import Problem
from problems.readers.formats.spar import read_spar

_LARGEST_ENUMERATED = 12
# The proven maxima of instances by Vandenbussche, Nemhauser and Burer, by their numbers.
_PUBLISHED = {
    "2abd25fbf666390a": ("spar020-100-1", 706.5),
    "3152c381153d88dd": ("spar030-060-1", 706.0),
    "ae850da63cb13f9e": ("spar050-050-1", 26365 / 22),  # published as 1198.40909
    "af765126b381bfb3": ("spar100-050-1", 5490.0),
}


@dataclass(frozen=True, kw_only=True)
class BoxQp(ReadsTable):
    """Read from the spar file at `path`, or else generated with whole entries in [-50, 50]."""

    name = "boxqp"
    published: ClassVar[dict[str, Callable[[float], float]]] = {"maximum": lambda value: -value}
    n: int = 10
    seed: int = 0
    path: str | None = None

    def check(self) -> None:
        check_size(self.n, 3 * self.n**2)
        at_least(0, seed=self.seed)
        if self.path is None:
            self.refuse_unused(tuple(self.reading), "a generated Box QP")
        else:
            self.refuse_unused(("n", "seed", "header"), "problem.path")

    def standard(self) -> Problem:
        if self.path is None:
            rng = np.random.default_rng([self.seed, self.n])
            upper = np.triu(rng.integers(-50, 51, (self.n, self.n))).astype(float)
            c, Q = rng.integers(-50, 51, self.n).astype(float), upper + np.triu(upper, 1).T
        else:
            c, Q = read_spar(self.path, decimal=self.decimal, encoding=self.encoding)
        n, source, f_star = len(c), self.path or "generated", None
        if published := _PUBLISHED.get(fingerprint(np.append(c, Q))):
            source, f_star = f"{published[0]}, Vandenbussche, Nemhauser and Burer", -published[1]
        elif n <= _LARGEST_ENUMERATED:
            source, f_star = f"{source}; f* by enumerating the faces", -_greatest(c, Q)
        rho = max(-np.linalg.eigvalsh(Q)[0], 0.0)
        g, h = SquaredNorm(rho) + Linear(-c) + Box(0, 1), Quadratic(rho * np.eye(n) + Q)
        x0, data = np.full(n, 0.5), {"Q": Q, "c": c, "rho": rho}
        return Problem(g, h, x0, f_star, "proven", source, lambda rng: rng.random(n), data=data)


def _greatest(c: Array, Q: Array) -> float:
    """Some maximiser is the stationary point of a face on which Q is negative definite."""
    best = -np.inf
    for pattern in product([False, True], repeat=len(c)):
        free = np.array(pattern)
        if free.any() and np.linalg.eigvalsh(Q[np.ix_(free, free)])[-1] > -1e-9:
            continue
        corners = np.arange(2 ** (~free).sum())
        x = np.zeros((len(corners), len(c)))
        x[:, ~free] = (corners[:, None] >> np.arange((~free).sum())) & 1
        x[:, free] = np.linalg.solve(Q[np.ix_(free, free)], -(x @ Q + c)[:, free].T).T.clip(0, 1)
        best = max(best, ((x @ Q / 2 + c) * x).sum(axis=1).max())
    return best
