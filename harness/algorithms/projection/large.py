"""The nearest point of a large sum of hulls and segments, as the dual of a sparse QP.

It stays because PIQP is 5 times as fast as `Combination` on 60 hulls, and 14 times on 200.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from harness.algorithms.qp.programme import Data, PrimalDualStep, Programme
from harness.algorithms.qp.sparse_qp import Levels, polished
from problems.arithmetic import Array
from problems.convex.linear_map import Matrix
from problems.convex.subgradient_set import Zonotope

_EXACT = 1e-14  # rounding, at data of size 1


def beyond_large_set(
    offset: Array, hulls: list[Matrix], segments: Zonotope, suffices: Callable[[Array], bool]
) -> tuple[Array, bool]:
    """The residual r, and whether it suffices or is exact to rounding.

    It minimises ‖r‖²/2 - <offset, r> plus the set's support function at r. It is recomputed from
    the multipliers, which give a point of the set however inexact they are.
    """
    rows, n = sparse.csr_array(segments.rows.by_rows), len(offset)
    # A segment is a maximum of two pieces. An endless side instead forbids r to point that way.
    no_lower, no_upper = np.isinf(segments.lower), np.isinf(segments.upper)
    ends = np.column_stack([segments.lower, segments.upper])
    ends = np.where(np.isinf(ends), 0, ends)
    pairs = sparse.diags_array(ends.ravel()) @ rows[np.arange(ends.size) // 2]
    vertices = np.vstack(hulls) if all(isinstance(h, np.ndarray) for h in hulls) else None
    parts = hulls if vertices is None else [vertices]
    slopes = sparse.vstack([*map(sparse.csr_array, parts), pairs], format="csr")
    widths = [hull.shape[0] for hull in hulls] + [2] * len(ends)
    unit = max(np.abs(offset).max(), np.abs(slopes.data).max(initial=0)) or 1.0
    endless, lower, upper = None, np.empty(0), np.empty(0)
    if len(limited := np.flatnonzero(no_lower | no_upper)):
        lengths = np.sqrt(segments.rows.row_squares[limited])
        endless = sparse.diags_array(1 / np.where(lengths > 0, lengths, 1)) @ rows[limited]
        lower = np.append(np.full(n, -np.inf), np.where(no_lower[limited], 0, -np.inf))
        upper = np.append(np.full(n, np.inf), np.where(no_upper[limited], 0, np.inf))
    programme = Programme(1.0, slopes / unit, np.repeat(np.arange(len(widths)), widths), endless)
    data = Data(-offset / unit, np.zeros(slopes.shape[0]), lower, upper)
    ranges = np.where(lower == 0, -np.inf, 0), np.where(upper == 0, np.inf, 0)

    def residual_of(answer: PrimalDualStep) -> Array:
        normal = answer.normals.clip(*ranges) @ programme.limited
        return offset - answer.weights @ slopes - unit * normal

    answer = Levels(programme).solve(data)
    if suffices(residual := residual_of(answer)):
        return residual, True
    residual = residual_of(answer := polished(programme, data, answer, _EXACT))
    # The error is quadratic in a short residual, so that must be short enough by itself.
    length = np.abs(residual).max() / unit
    return residual, length <= _EXACT or programme.error(data, answer) <= 1e-9 * length**2
