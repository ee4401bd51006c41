"""Each variable's own scale: how far it has to move to change the terms by a typical amount.

Nothing here has units of its own, so restating a variable in other units restates its scale.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from problems.arithmetic import Array, finite_or_zero, frozen
from problems.convex.feasible.relations import DcConstraint, constraint_rows
from problems.convex.term import Sum, Term

UNLIKE = 32  # a ratio between scales from which verdicts lose digits, and solvers slow down
VERY_UNLIKE = UNLIKE**2  # and from which that outweighs a copy of large data, or a changed solver
# A kink's slope counts for at most this many times the others, or a steep exact penalty would
# shrink its variables' scales, and so hide them.
_STEEPEST_KINK = 10
_ROUNDS = 8  # of probing, each of which may correct a scale by the next factor
_LARGEST_CORRECTION = 1e3  # so that one misleading probe is undone in one round
_FARTHEST = 1e6  # times a variable's size, for its first probe: two rounds undo that
_SHORTER = (1, 0.5, 1e-3, 1e-6, 1e-9)  # of a probe, until it neither overflows nor leaves a domain
_NEAR_ENOUGH = 4  # a factor by which a scale may be off
_VANISHING = 1e-6  # of one estimate of a change: where another stops following it down
_LINKS = 4  # of constraints, along which a scale is passed on to a variable that is not in f


def spread(scales: Array) -> float:
    return float(scales.max() / scales.min())


def irregular(n: int) -> Array:
    """A direction with no pattern, and the same in every run."""
    return np.sin(np.arange(n) ** 2 + 1)


def irregular_signs(n: int) -> Array:
    return np.sign(irregular(n))


def variable_scales(g: Sum, h: Sum, dc: Sequence[DcConstraint], x: Array, x0: Array) -> Array:
    """Near x, as powers of two, so that scaling by them is exact."""
    lower, upper = g.bounds(len(x))
    widths = np.where(upper > lower, upper - lower, np.inf)
    magnitudes = np.maximum(np.abs(x), np.abs(x0))
    with np.errstate(all="ignore"):
        objective = _Sensitivity(g, h, x, magnitudes, widths)
        scales = objective.scales(lower, upper)
        if not np.isfinite(scales).all():
            scales = _through_constraints(scales, constraint_rows(g, dc, x).gradients, magnitudes)
    return np.exp2(np.log2(scales).round().clip(-300, 300))


class _Sensitivity:
    """How fast the terms of g and h change with each variable."""

    def __init__(self, g: Sum, h: Sum, x: Array, magnitudes: Array, widths: Array) -> None:
        self._x, self._magnitudes, self._widths = x, magnitudes, widths
        self._slopes, self._kinks, self._curvatures, self._probed_slopes = np.zeros((4, len(x)))
        self._rates = np.zeros(len(x))  # at which atoms' arguments change, over their own sizes
        self._stated_slopes = np.zeros(len(x))
        self._probed: list[tuple[Term, Array]] = []  # with their slopes at x
        values = 0.0
        for term in g.finite.terms + h.terms:
            is_affine = self._add(term, in_g=term not in h.terms)
            values += 0.0 if is_affine else abs(float(term.value(x)))
        # A constant swells the first of these, a shift the second, and a loose bound the third.
        slopes = self._slopes + self._kinks + self._probed_slopes + self._stated_slopes
        over_x, over_box = slopes @ magnitudes, slopes @ np.where(slopes > 0, widths, 0)
        changes = sorted(float(size) for size in (values, over_x, over_box) if 0 < size < np.inf)
        # The least may be no more than rounding, at a solution where a value or x is 0.
        self._typical_change = max(changes[0], _VANISHING * changes[:2][-1]) if changes else 1.0

    def _add(self, term: Term, in_g: bool) -> bool:
        """Returns whether the term is affine."""
        x, smooth = self._x, term.as_smooth
        if smooth and (curvatures := smooth.curvatures(len(x))) is not None:
            self._slopes += np.abs(term.subgradient(x))
            self._curvatures += curvatures
            return not np.count_nonzero(curvatures)
        if term.as_minorant:  # its curvature is less than g's
            self._slopes += np.abs(term.subgradient(x))
        elif (form := term.as_conic) and form.is_only_form:
            # Its slopes mislead: a maximum has few, and a root has huge ones near 0.
            self._stated_slopes += finite_or_zero(np.abs(term.subgradient(x)))
            for rows, arguments in form.affine_parts(x):
                size = np.abs(arguments).mean() + _VANISHING * (abs(rows) @ self._magnitudes).mean()
                rates = abs(rows).max(axis=0).toarray().ravel() / (size or 1.0)
                self._rates = np.maximum(self._rates, rates)
        elif (bounds := term.slope_bounds(len(x))) is None:
            self._probed.append((term, slopes := finite_or_zero(np.abs(term.subgradient(x)))))
            self._probed_slopes += slopes
        elif in_g:
            self._kinks += bounds
        else:
            self._slopes += bounds
        return False

    def scales(self, lower: Array, upper: Array) -> Array:
        """Infinite for a variable that has no effect and no bounds."""
        scales = self._scales_for(self._probed_slopes)
        if not self._probed:
            return scales
        # The slope of any other term is read one scale away, until the two agree.
        tried = np.where(np.isfinite(scales), scales, self._magnitudes)
        tried[tried == 0] = 1.0
        # Near a variable's best value its slope is almost 0, which suggests a scale far too long.
        np.minimum(tried, _FARTHEST * self._magnitudes, out=tried, where=self._magnitudes > 0)
        damping, last = np.ones(len(tried)), np.zeros(len(tried))
        signs = irregular_signs(len(tried))
        for _ in range(_ROUNDS):
            ends = self._x + tried * signs, self._x - tried * signs
            moves = [end.clip(lower, upper) - self._x for end in ends]
            scales = self._scales_for(sum(self._steepest(*each, moves) for each in self._probed))
            errors = np.log((scales / tried).clip(1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION))
            errors[(np.abs(errors) <= np.log(_NEAR_ENOUGH)) | (scales == np.inf)] = 0
            if not errors.any():
                break
            damping[errors * last < 0] *= 2  # it has overshot, as it must for a curved term
            tried, last = np.minimum(tried * np.exp(errors / damping), self._widths), errors
        return np.where(np.isfinite(scales), tried, np.inf)

    def _steepest(self, term: Term, steepest: Array, moves: list[Array]) -> Array:
        for move in moves:
            for share in _SHORTER:
                probe = frozen(self._x + share * move)
                if (slopes := _slopes_at(term, probe)) is not None:
                    steepest = np.maximum(steepest, slopes)
                    break
        return steepest

    def _scales_for(self, probed_slopes: Array | int) -> Array:
        change = self._typical_change
        slopes = self._slopes + probed_slopes + np.sqrt(change * self._curvatures)
        slopes += change * self._rates
        slopes += np.where(
            slopes > 0, np.minimum(self._kinks, _STEEPEST_KINK * slopes), self._kinks
        )
        return np.minimum(change / slopes, self._widths)


def _slopes_at(term: Term, x: Array) -> Array | None:
    try:
        slopes = np.abs(term.subgradient(x)) if np.isfinite(term.value(x)) else None
    except (ArithmeticError, ValueError):  # a user's function, outside its domain
        return None
    return slopes if slopes is not None and np.isfinite(slopes).all() else None


def _through_constraints(scales: Array, rows: sparse.csr_array, magnitudes: Array) -> Array:
    """A variable that has no scale yet moves as far as it takes to offset the rest of its rows.

    That is weak evidence, so it keeps the usual scale unless its own is very unlike it.
    """
    entries, known = abs(rows).tocoo(), np.isfinite(scales)
    usual = np.median(scales[known]) if known.any() else magnitudes.max() or 1.0
    for link in range(_LINKS):
        sizes = abs(rows) @ (finite_or_zero(scales) if link or known.any() else magnitudes)
        lengths, found = sizes[entries.row] / entries.data, np.full(len(scales), np.inf)
        usable = np.isfinite(lengths) & (lengths > 0)
        np.minimum.at(found, entries.col[usable], lengths[usable])
        found[np.abs(np.log(found / usual)) < np.log(VERY_UNLIKE)] = usual
        scales = np.where(np.isfinite(scales), scales, found)
    return np.where(np.isfinite(scales), scales, usual)
