"""Enhanced DCA (Pang, Razaviyayn and Alvarado 2017), for h a maximum of smooth pieces.

It solves (PP) with the gradient of each piece within ε of h(x_k), and moves to the solution z with
the least f(z) + ‖z - x_k‖²/(2λ). Limit points are d-stationary.

Its inexact form (Lu et al. 2019) solves to (AP), as Zhang and Yamada state that test. Neither form
was checked against its own paper.
"""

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
from harness.algorithms.structure import Structure
from problems.arithmetic import Array
from problems.convex import Sum
from problems.convex.views import Choices
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Enhanced(ProximalMethod):
    """A sum of maxima has exponentially many pieces. Where over `max_pieces` are within ε, it tries
    the highest half of that number and draws the rest. Every piece can be drawn, so limit points
    are still d-stationary, almost surely.
    """

    name = "enhanced"
    any_arithmetic = False
    aims_beyond_criticality = True
    epsilon: float = 0.1  # ε, in the units of h
    max_pieces: int = 16  # the most subproblems in one step
    randomized: bool = False  # try just one piece, drawn at random
    subproblem: Literal["exact", "ap"] = "exact"  # how far each is solved
    seed: int = 0  # of the draws

    def __post_init__(self) -> None:
        super().__post_init__()
        self.demand(self.epsilon > 0, "ε > 0", "epsilon")
        self.demand(self.max_pieces >= 1, "max_pieces >= 1", "max_pieces")
        self.demand(self.seed >= 0, "seed >= 0", "seed")

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        for term in problem.h.terms:
            if term.pieces.choices(problem.x0, 0.0) is None:
                return f"needs the smooth pieces of h, and {term.name} does not list them"
        return None

    def needs(self, structure: Structure) -> Needs:
        return replace(super().needs(structure), exact=self.subproblem == "exact")

    def steps(self, run: Run) -> Iterator[Step]:
        x, rng = run.x0, np.random.default_rng(self.seed)
        exact, ap = self.subproblem == "exact", Ap(activity=SouzaTol.activity)
        for k in count():
            test = Exactness() if exact else ap.test(k, run.arithmetic, run.g.maxima(len(x)))
            u = run.h_subgradient(x)
            shifts, tries_all = self._pieces_to_try(run.h, x, rng)
            run.counts.h_subgradients += len(shifts) - 1
            points = [run.solve(x, u + shift, self.lam, test).x for shift in shifts]
            merits = [run.f_change(x, z) + (z - x).dot(z - x) / (2 * self.lam) for z in points]
            best = int(np.argmin(merits))
            if tries_all and exact and (points[best] == x).all():
                return  # x is d-stationary
            # A top piece cannot ascend but by rounding, which must not hold the method back.
            is_top_piece = not np.any(shifts[best])
            if tries_all or is_top_piece or merits[best] <= 0:
                x = points[best]
            yield Step(x)

    def _pieces_to_try(
        self, h: Sum, x: Array, rng: np.random.Generator
    ) -> tuple[list[Array], bool]:
        """Their gradients minus h's subgradient, and whether they are all the pieces within ε."""
        maxima = near_ties(h, x, self.epsilon)
        shifts = highest_pieces(maxima, x, self.epsilon, self.max_pieces + 1)
        lists_all = len(shifts) <= self.max_pieces
        if lists_all and self.randomized:
            return [shifts[rng.integers(len(shifts))]], len(shifts) == 1
        if lists_all:
            return shifts, True
        if self.randomized:
            return [drawn_piece(maxima, self.epsilon, rng)], False
        kept = self.max_pieces // 2
        drawn = [drawn_piece(maxima, self.epsilon, rng) for _ in range(self.max_pieces - kept)]
        return shifts[:kept] + drawn, False


def near_ties(h: Sum, x: Array, epsilon: float) -> list[Choices]:
    """For each maximum in h, its pieces within `epsilon`: (gap to the top, change in gradient)."""
    return [choices for term in h.terms for choices in term.pieces.choices(x, epsilon) or []]


def highest_pieces(maxima: list[Choices], x: Array, epsilon: float, most: int) -> list[Array]:
    """For the highest pieces within `epsilon` of h(x): their gradients minus h's subgradient."""
    pieces = [(0.0, 0 * x)]  # (gap, shift), of the sum of the maxima so far
    for choices in maxima:
        pairs = [  # a shift and its change are added only if the pair is kept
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
