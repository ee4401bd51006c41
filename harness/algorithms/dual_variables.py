"""Dual variables for terms max <y, Kx + b>, and projected gradient steps on them."""

from functools import reduce
from operator import add

from problems.arithmetic import Arithmetic, Array, Scalar
from problems.convex.views import DualForm


class DualVariables:
    """One y for each term. `values` is replaced and never changed, so iterates may hold it."""

    def __init__(self, terms: list[DualForm], values: list[Array], arithmetic: Arithmetic) -> None:
        self.terms, self.values = terms, values
        # Steps in proportion to these keep badly scaled terms in balance.
        norms = [len(terms) * term.squared_operator_norm or 1.0 for term in terms]
        self._rates = [1 / arithmetic.number(size) for size in norms]

    def images(self, z: Array) -> list[Array]:
        return [term.image(z) for term in self.terms]

    def ascend(self, starts: list[Array], images: list[Array], step: Scalar) -> None:
        parts = zip(self.terms, self._rates, starts, images, strict=True)
        self.values = [
            term.project_dual(start + (step * rate) * image) for term, rate, start, image in parts
        ]

    def distance(self, others: list[Array]) -> float:
        """From other dual values, weighted by ‖K‖."""
        parts = zip(self.values, others, self._rates, strict=True)
        return sum(float(((y - other) ** 2).sum() / rate) for y, other, rate in parts) ** 0.5

    def opposition(self, starts: list[Array], before: list[Array]) -> Scalar:
        """Positive if the step from `starts` ran against the whole move from `before`."""
        parts = zip(starts, self.values, before, self._rates, strict=True)
        return sum(((start - y) * (y - old)).sum() / rate for start, y, old, rate in parts)


def total_adjoint(terms: list[DualForm], duals: list[Array]) -> Array:
    """Σ K'y, for at least one term."""
    return reduce(add, (term.adjoint(y) for term, y in zip(terms, duals, strict=True)))


def total_gap(terms: list[DualForm], duals: list[Array], z: Array) -> Scalar:
    """The ε for which Σ K'y is an ε-subgradient of the terms at z."""
    return sum(term.dual_gap(z, y) for term, y in zip(terms, duals, strict=True))


def widest_spread(terms: list[DualForm], duals: list[Array], z: Array) -> Scalar:
    """A tolerance at which Σ K'y lies in the terms' strict subdifferential at z."""
    return max(term.spread(z, y) for term, y in zip(terms, duals, strict=True))
