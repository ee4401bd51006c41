"""Seeded cases. Their data are small binary fractions, so ties are exact in every arithmetic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import cycle, islice
from typing import Any

import numpy as np

from harness.paper.claims.pieces import ExactPieces, exact
from problems.arithmetic import Array
from problems.problem import Problem

POLYHEDRAL, QUADRATIC = "polyhedral", "quadratic"
KINKED_QUADRATIC, MAX_QUADRATIC = "quadratic plus polyhedral", "maximum of quadratics"
# Those whose ε-subdifferential the harness can project onto, and all that meet Assumption 5.
EPSILON_KINDS = (POLYHEDRAL, KINKED_QUADRATIC, POLYHEDRAL, QUADRATIC)
STRICT_KINDS = (POLYHEDRAL, KINKED_QUADRATIC, MAX_QUADRATIC)


class Draw:
    """Random rationals."""

    def __init__(self, *seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def grid(self, *shape: int, reach: int = 2) -> Array:
        """Multiples of 1/8 in [-reach, reach]."""
        return exact(self._rng.integers(-8 * reach, 8 * reach + 1, shape) / 8)

    def direction(self, n: int) -> Array:
        return exact(self._rng.integers(1, 9, n) * self._rng.choice([-1, 1], n) / 8)

    def one_of(self, *options: Any) -> Any:
        return options[self._rng.integers(len(options))]

    def within(self, vertices: Array) -> Array:
        """A point of their hull."""
        shares = self._rng.multinomial(16, np.full(len(vertices), 1 / len(vertices)))
        return exact(shares / 16).dot(vertices)

    def semidefinite(self, n: int, rank: int) -> Array:
        root = np.array([self.direction(n) for _ in range(rank)])
        return root.T.dot(root)


@dataclass(frozen=True)
class Case:
    """Pieces of g tie at `kink`, unless g is one quadratic, and one lies `epsilon` below them."""

    label: str
    g: ExactPieces
    kink: Array
    epsilon: Fraction
    draw: Draw

    def subgradient_at(self, x: Array) -> Array:
        return self.draw.within(self.g.strict_vertices(x))

    def near_kink(self) -> Array:
        return self.kink + self.draw.direction(self.g.n) * self.draw.one_of(0, 1, 2, 8) / 8

    def dc_problem(self) -> tuple[ExactPieces, Problem]:
        """An h that grows more slowly than g, so that f is bounded below, and their problem."""
        g, draw = self.g, self.draw
        slopes = [draw.within(g.b) * 3 / 4 for _ in range(3)]
        h = ExactPieces(g.Q[0] / 4 if len(g.Q) == 1 else 0 * g.Q[0], slopes, draw.grid(3) / 4)
        return h, Problem(g.terms, h.terms, (self.kink + 2 * draw.direction(g.n)).astype(float))


def cases(stream: int, count: int, kinds: Sequence[str] = STRICT_KINDS) -> Iterator[Case]:
    """Each claim has its own `stream`, so that no two are tried on the same cases."""
    for seed, kind in enumerate(islice(cycle(kinds), count)):
        draw = Draw(stream, seed)
        n = draw.one_of(1, 2, 2, 3)
        kink, epsilon = draw.grid(n), Fraction(1, draw.one_of(1, 4, 16))
        g = _tied_pieces(kind, kink, epsilon, draw)
        yield Case(f"Seed {stream}.{seed} ({kind} g, n = {n})", g, kink, epsilon, draw)


def _tied_pieces(kind: str, kink: Array, epsilon: Fraction, draw: Draw) -> ExactPieces:
    n = len(kink)
    # Two pieces leave g with a prox, which ISTA and FISTA need.
    count = {QUADRATIC: 1, KINKED_QUADRATIC: draw.one_of(2, 4)}.get(kind, n + 2)
    slopes = np.array([2 * draw.direction(n) for _ in range(count)])
    if count > 1:
        slopes[-1] = -slopes[:-1].sum(axis=0)  # their hull holds 0, so g is bounded below
    Q = np.array(
        [
            draw.semidefinite(n, n) + exact(np.eye(n) / 2)
            for _ in range(count if kind == MAX_QUADRATIC else 1)
        ]
    ) * int(kind != POLYHEDRAL)
    gaps = [0, 0, epsilon, draw.one_of(0, 2), draw.one_of(epsilon / 2, 3)][:count]
    return ExactPieces(Q, slopes, -ExactPieces(Q, slopes, [0] * count).values(kink) - gaps)
