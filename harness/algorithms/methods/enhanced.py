"""Enhanced DCA (Pang, Razaviyayn and Alvarado), exact or, as by Lu et al., solved to (AP)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import numpy as np

from harness.algorithms.acceptance import Exactness
from harness.algorithms.inner.solver import Needs
from harness.algorithms.methods.method import ProximalMethod
from harness.algorithms.methods.pldca import Ap
from harness.algorithms.methods.souza import SouzaTol
from harness.algorithms.run import Run, Step
from problems.arithmetic import Arithmetic, Array
from problems.convex import Sum
from problems.convex.term import Choices
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Enhanced(ProximalMethod):
    """One subproblem for each piece of h within `epsilon` of the top, and the best result wins.

    A sum of maxima has exponentially many such pieces. Where there are over `max_pieces`, it tries
    the highest half of that number and draws the rest. Every piece can be drawn, so limit points
    are still d-stationary, almost surely. The `randomized` form draws just one.
    """

    name = "enhanced"
    any_arithmetic = False
    aims_beyond_criticality = True
    epsilon: float = 0.1
    max_pieces: int = 16
    randomized: bool = False
    subproblem: Literal["exact", "ap"] = "exact"
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.epsilon > 0, "ε > 0", "epsilon")
        self.demand(self.max_pieces >= 1, "max_pieces >= 1", "max_pieces")
        self.demand(self.seed >= 0, "seed >= 0", "seed")

    def obstacle(self, problem: Problem, arithmetic: Arithmetic) -> str | None:
        for term in problem.h.terms:
            if term.choices(problem.x0, 0.0) is None:
                return f"needs the smooth pieces of h, and {term.name} does not list them"
        return None

    def needs(self, problem: Problem, arithmetic: Arithmetic) -> Needs:
        return replace(super().needs(problem, arithmetic), exact=self.subproblem == "exact")

    def steps(self, run: Run) -> Iterator[Step]:
        x, rng, ap = run.x0, np.random.default_rng(self.seed), Ap(activity=SouzaTol.activity)
        for k in count():
            inexact = self.subproblem == "ap"
            test = ap.test(k, run.arithmetic, run.g.maxima(len(x))) if inexact else Exactness()
            u, maxima = run.h_subgradient(x), near_ties(run.h, x, self.epsilon)
            shifts = highest_pieces(maxima, x, self.epsilon, self.max_pieces + 1)
            tries_all = len(shifts) <= (1 if self.randomized else self.max_pieces)
            if len(shifts) > self.max_pieces:
                kept, tried = (0, 1) if self.randomized else (self.max_pieces // 2, self.max_pieces)
                shifts[kept:] = [drawn_piece(maxima, self.epsilon, rng) for _ in range(kept, tried)]
            elif self.randomized:
                shifts = [shifts[rng.integers(len(shifts))]]
            run.counts.h_subgradients += len(shifts) - 1
            points = [run.solve(x, u + shift, self.lam, test).x for shift in shifts]
            merits = [run.f_change(x, z) + (z - x).dot(z - x) / (2 * self.lam) for z in points]
            best = int(np.argmin(merits))
            if tries_all and not inexact and (points[best] == x).all():
                return
            # A top piece cannot ascend but by rounding, which must not hold the method back.
            if tries_all or merits[best] <= 0 or not np.any(shifts[best]):
                x = points[best]
            yield Step(x)


def near_ties(h: Sum, x: Array, epsilon: float) -> list[Choices]:
    return [choices for term in h.terms for choices in term.choices(x, epsilon) or []]


def highest_pieces(maxima: list[Choices], x: Array, epsilon: float, most: int) -> list[Array]:
    """For the highest pieces within `epsilon` of h(x): their gradients minus h's subgradient."""
    pieces = [(0.0, 0 * x)]
    for choices in maxima:
        pairs = [
            (gap + extra, shift, change)
            for gap, shift in pieces
            for extra, change in choices
            if gap + extra <= epsilon
        ]
        pairs.sort(key=lambda pair: pair[0])
        pieces = [(gap, shift + change) for gap, shift, change in pairs[:most]]
    return [shift for _, shift in pieces]


def drawn_piece(maxima: list[Choices], epsilon: float, rng: np.random.Generator) -> Array:
    """The same for a random piece: each maximum, in random order, spends what is left of ε."""
    changes = []
    for index in rng.permutation(len(maxima)):
        within = [choice for choice in maxima[index] if choice[0] <= epsilon]
        gap, change = within[rng.integers(len(within))]
        epsilon -= gap
        changes.append(change)
    return np.sum(changes, axis=0)
