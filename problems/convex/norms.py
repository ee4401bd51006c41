"""Norms."""

from typing import Any

import numpy as np

from problems.arithmetic import Array, Scalar, norm
from problems.convex import arguments
from problems.convex.polyhedral import AbsAffine
from problems.convex.subgradient_set import SubgradientSet
from problems.convex.term import Choices, SupportFunction, Term
from problems.errors import require


def along_axis(like: Array, index: int, length: Scalar) -> Array:
    vector = like - like
    vector[index] = length
    return vector


class L1(SupportFunction):
    """Σ weight_i·|x_i - center_i|."""

    has_prox = True
    any_arithmetic = True

    def __init__(self, weight: Any = 1.0, center: Any = 0.0) -> None:
        self.weight = arguments.as_coordinates(weight, "weight")
        require(np.min(self.weight) >= 0, "weight must not be negative")
        self.center = arguments.as_coordinates(center, "center")
        self.dimension = arguments.common_length(weight=self.weight, center=self.center)

    def value(self, x: Array) -> Scalar:
        return (self.weight * np.abs(x - self.center)).sum()

    def subgradient(self, x: Array) -> Array:
        return self.weight * np.sign(x - self.center)

    def difference(self, x: Array, z: Array) -> Scalar:
        return (self.weight * (np.abs(z - self.center) - np.abs(x - self.center))).sum()

    def prox(self, x: Array, t: Scalar) -> Array:
        offset, reach = x - self.center, t * self.weight
        return self.center + (offset - np.minimum(np.maximum(offset, -reach), reach))

    def maxima(self, n: int) -> int:
        return n

    def slope(self, x: Array) -> float:
        return float(np.ravel(self.weight).max())

    def _gaps(self, x: Array) -> Array:
        """How far the lower of each coordinate's two pieces lies below the upper."""
        return 2 * self.weight * np.abs(x - self.center)

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        kinked = self._gaps(x) <= tolerance
        into.add_point(np.where(kinked, 0, self.subgradient(x)))
        width = np.where(kinked, self.weight, 0)
        into.add_box(-width, width)

    def choices(self, x: Array, tolerance: float) -> list[Choices]:
        gaps, chosen = self._gaps(x), self.subgradient(x)
        weights = np.broadcast_to(self.weight, x.shape)
        return [
            [
                (float(gaps[i]) * (slope != chosen[i]), along_axis(x, i, slope - chosen[i]))
                for slope in (weights[i], -weights[i])
            ]
            for i in np.flatnonzero((gaps <= tolerance) & (weights > 0)).tolist()
        ]

    def as_maxima(self, n: int) -> AbsAffine:
        """The same function as n maxima of two pieces, in float64."""
        weights = np.broadcast_to(self.weight, n).astype(float)
        return AbsAffine(np.diag(weights), -weights * np.asarray(self.center, dtype=float))

    def image(self, x: Array) -> Array:
        return x - self.center

    def adjoint(self, y: Array) -> Array:
        return y

    def project_dual(self, y: Array) -> Array:
        return np.minimum(np.maximum(y, -self.weight), self.weight)

    def best_dual(self, x: Array) -> Array:
        return self.subgradient(x)

    def dual_gap(self, x: Array, y: Array) -> Scalar:
        return (self.subgradient(x) - y).dot(x - self.center)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return cp.sum(cp.multiply(self.weight, cp.abs(x - self.center)))


class L2(SupportFunction):
    """weight·‖x‖₂."""

    has_prox = True

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = arguments.as_weight(weight)

    def value(self, x: Array) -> Scalar:
        return self.weight * norm(x)

    def subgradient(self, x: Array) -> Array:
        return self.weight * x / (norm(x) or 1.0)

    def difference(self, x: Array, z: Array) -> Scalar:
        return self.weight * (z + x).dot(z - x) / ((norm(z) + norm(x)) or 1.0)

    def prox(self, x: Array, t: Scalar) -> Array:
        return x * max(1 - t * self.weight / (norm(x) or 1.0), 0.0)

    def slope(self, x: Array) -> float:
        return self.weight

    def add_subdifferential(self, x: Array, tolerance: Scalar, into: SubgradientSet) -> None:
        if 2 * self.value(x) <= tolerance:
            into.radius += self.weight
        else:
            into.add_point(self.subgradient(x))

    def image(self, x: Array) -> Array:
        return x

    def adjoint(self, y: Array) -> Array:
        return y

    def project_dual(self, y: Array) -> Array:
        return y - self.prox(y, 1.0)

    def best_dual(self, x: Array) -> Array:
        return self.subgradient(x)

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        return self.weight * cp.norm(x, 2)


class SumLargest(Term):
    """weight times the sum of the k largest |x_i|."""

    def __init__(self, k: int, weight: float = 1.0) -> None:
        count = arguments.as_number(k, "k")
        require(count >= 1 and count == int(count), f"k must be a whole number >= 1, not {k}")
        self.k, self.weight = int(count), arguments.as_weight(weight)

    def value(self, x: Array) -> Scalar:
        return self.weight * np.sort(np.abs(x))[-self.k :].sum()

    def subgradient(self, x: Array) -> Array:
        sizes, k = np.abs(x), min(self.k, len(x))
        cut = np.sort(sizes)[-k]
        above, tied = sizes > cut, sizes == cut
        return self.weight * np.sign(x) * (above + tied * (k - above.sum()) / tied.sum())

    def expression(self, x: Any) -> Any:
        import cvxpy as cp

        if self.k >= x.size:
            return self.weight * cp.norm1(x)
        return self.weight * cp.sum_largest(cp.abs(x), self.k)
