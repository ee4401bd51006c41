"""Samples each term for a fault in its convexity, gradient, prox, dual or Lipschitz constant.

Every test is an inequality that a correct convex term obeys at any step length, so only rounding
can raise a false alarm. A violation counts when it is well above the noise measured around it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.linalg import norm

from problems.arithmetic import Array, finite_or_zero
from problems.convex import Term
from problems.convex.views import DualForm, Proximable
from problems.problem import Problem

Kind = Literal["evaluation", "convexity", "gradient", "prox", "lipschitz", "dual"]

_ROUNDING = 1e-13  # of a value, relative
_ACCURACY = 1e-6  # granted to a gradient or a prox, which may be computed in single precision
_LARGEST = 1e100  # beyond this, terms overflow or cap their exponentials so as not to
_MARGIN = 8  # by which a violation must exceed the measured noise
_STEPS = (1e-5, 1e-2, 1e-8, 1.0)  # relative to the size of the point


@dataclass(frozen=True)
class Finding:
    """One fault. `term` counts from 1 within its side; `coordinate` is an index into `point`."""

    side: str
    term: int
    name: str
    kind: Kind
    detail: str
    point: tuple[float, ...]
    coordinate: int | None = None

    def __str__(self) -> str:
        where = f"term {self.term} of {self.side} ({self.name})"
        return f"{where}, at x = {_show(np.array(self.point))}: {self.detail}"


def check(problem: Problem, seed: int = 0) -> list[Finding]:
    """The faults found in g and h, inside the constraint set. None found is not a proof."""
    findings = []
    for side, total in (("g", problem.g), ("h", problem.h)):
        for position, term in enumerate(total.terms, start=1):
            findings += _faults(_Probe(side, position, term, problem, seed))
    return findings


class _Probe:
    """Evaluates one term around sample points. What cannot be evaluated comes back as NaN."""

    def __init__(self, side: str, position: int, term: Term, problem: Problem, seed: int) -> None:
        self.side, self.position, self.term = side, position, term
        self.rng, self.n, self.project = np.random.default_rng(seed), problem.n, problem.g.project
        x0, size = problem.x0, _size(problem.x0)
        radii = (1.0, 0.1, 3.0, 1.0, 10.0, 1e-3, 100.0, 1e-6)
        points: list[Array] = [radius * self.random() for radius in radii]
        points += [x0 + radius * size * self.random() for radius in radii[:6]]
        points += [x0 * (1 + self.random()), np.abs(self.random()), -np.abs(self.random())]
        points += [np.zeros(self.n), np.round(self.random())]  # where kinks tend to be
        self.points = [x0, *map(self.project, points)]
        if problem.g.constraints:  # off the boundary, where a term like x log x has no gradient
            middle = np.mean(self.points, axis=0)
            self.points[1:] = [self.project(0.9 * x + 0.1 * middle) for x in self.points[1:]]

    def fault(self, kind: Kind, detail: str, x: Array, coordinate: int | None = None) -> Finding:
        point = tuple(x.tolist())
        return Finding(self.side, self.position, self.term.name, kind, detail, point, coordinate)

    def random(self) -> Array:
        return self.rng.standard_normal(self.n)

    def value(self, x: Array) -> float:
        value = float(_attempt(self.term.value, x)[0])
        return value if abs(value) < _LARGEST else np.nan

    def gradient(self, x: Array) -> Array:
        return np.broadcast_to(_attempt(self.term.subgradient, x)[0], x.shape)

    def values(self, x: Array, y: Array, pieces: int) -> Array:
        return np.array([self.value(z) for z in np.linspace(x, y, pieces + 1)])

    def axes(self, count: int) -> list[Array]:
        """Some coordinate directions, always with the first and the last."""
        indices = dict.fromkeys([0, self.n - 1, *self.rng.permutation(self.n)[:count].tolist()])
        return [np.eye(1, self.n, index)[0] for index in indices]

    def noise(self, x: Array, y: Array) -> float:
        """The rounding in the values near x: a convex function has no other downward bend."""
        direction, noise = _size(x) * (y - x) / norm(y - x), 0.0
        for length in 10.0 ** np.arange(-10, 1):
            left, right = (self.project(x + sign * length * direction) for sign in (-1, 1))
            noise = max(noise, _bends(self.values(left, right, pieces=24)).max())
        return max(noise, self._least_change(x, direction), self._least_change(x, -direction))

    def _least_change(self, x: Array, direction: Array) -> float:
        """The first jump of the value, which shows rounding where it has made the term flat."""
        start, change, low, high = self.value(x), 0.0, -16.0, 32.0  # exponents of the step
        for _ in range(40):
            middle = (low + high) / 2
            value = self.value(self.project(x + 10**middle * direction))
            if value == start:
                low = middle
            else:
                high, change = middle, abs(value - start)
        return change if np.isfinite(change) else 0.0

    def extreme_curvatures(self, x: Array) -> list[Array]:
        """The directions of least and greatest curvature near x, by Rayleigh-Ritz."""
        step, start = 1e-3 * _size(x), self.gradient(x)
        basis, images = np.empty((2, 0, self.n))
        direction = self.random()
        for _ in range(min(self.n, 50)):
            for _ in range(2):  # twice, against rounding
                direction = direction - basis @ direction @ basis
            if not 0 < norm(direction) < np.inf:
                break
            basis = np.vstack([basis, direction / norm(direction)])
            direction = self.gradient(x + step * basis[-1]) - start
            images = np.vstack([images, direction])
        hessian = finite_or_zero(basis @ images.T)
        return list(np.linalg.eigh(hessian + hessian.T)[1].T[[0, -1]] @ basis)


def _attempt(oracle: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """The oracle's finite answer, or NaN with the reason. Leaving float64's range is no fault."""
    flags: list[str] = []
    try:
        with np.errstate(
            all="ignore", over="call", under="call", call=lambda f, _: flags.append(f)
        ):
            answer = np.asarray(oracle(*arguments), dtype=float)
    except OverflowError:
        return np.nan, ""
    except Exception as error:  # a user's callable may raise anything
        return np.nan, f"raised {type(error).__name__}: {' '.join(str(error).split())}"
    if np.isfinite(answer).all():
        return answer, ""
    return np.nan, "" if flags else "is not finite"


def _faults(probe: _Probe) -> list[Finding]:
    """At most one fault of each kind, and none that another explains."""
    term = probe.term
    with np.errstate(all="ignore"):
        if not term.is_constraint and (fault := _failure(probe) or _nonconvexity(probe)):
            return [fault]
        gradient = None if term.is_constraint else _wrong_gradient(probe)
        stated = term.as_smooth.lipschitz if term.as_smooth and not gradient else None
        constant = None if stated is None else _small_lipschitz(probe, stated)
        prox = _wrong_prox(probe, term.as_prox) if term.as_prox else None
        dual = _wrong_dual(probe, term.as_dual) if term.as_dual and not prox else None
    return [fault for fault in (gradient, constant, prox, dual) if fault]


def _failure(probe: _Probe) -> Finding | None:
    oracles = {"value": probe.term.value, _derivative(probe): probe.term.subgradient}
    for x in probe.points:
        for name, oracle in oracles.items():
            answer, reason = _attempt(oracle, x)
            if reason or (x is probe.points[0] and np.isnan(answer).any()):
                return probe.fault("evaluation", f"the {name} {reason or 'overflows'}", x)
    return None


def _nonconvexity(probe: _Probe) -> Finding | None:
    # A jump this large is no rounding, however short the step over which it happens.
    nearby = np.nan_to_num([probe.value(x) for x in probe.points[:6]])
    largest_noise = max(1e-4 * np.ptp(nearby), _ACCURACY * np.abs(nearby).max(), 1e-9)
    # Along a flat valley the values are near 0, yet carry the rounding of its walls.
    least_size = 1e-2 * np.median(np.abs(nearby))
    for x, y in _chords(probe):
        line, values = np.linspace(x, y, 9), probe.values(x, y, pieces=8)
        for stride in (4, 2, 1):
            bends = _bends(values[::stride])
            left, middle, right = stride * (bends.argmax() + np.arange(3))
            if bends.max() <= _ROUNDING * np.abs(values[[left, middle, right]]).max(
                initial=least_size
            ):
                continue
            fine = probe.values(line[left], line[right], pieces=128)
            noise = min(_bends(fine).max(), max(largest_noise, _ACCURACY * np.abs(fine).max()))
            if bends.max() > _MARGIN * noise:
                detail = (
                    f"not convex: the value is {bends.max():.3g} above the chord "
                    f"from {_show(line[left])} to {_show(line[right])}"
                )
                return probe.fault("convexity", detail, line[middle], _only_coordinate(y - x))
            break
    return None


def _chords(probe: _Probe) -> Iterator[tuple[Array, Array]]:
    for number, x in enumerate(probe.points):
        for direction in probe.axes(1) + (probe.extreme_curvatures(x) if number < 3 else []):
            step = _size(x) * direction * probe.rng.choice([0.1, 2.0])
            yield probe.project(x - step), probe.project(x + step)
        yield x, probe.points[number - 1]


def _wrong_gradient(probe: _Probe) -> Finding | None:
    for number, x in enumerate(probe.points):
        tangent = _Tangent(probe, x)
        signs = np.sign(probe.random())
        for direction in [*probe.axes(20 if number == 0 or not x.any() else 2), signs]:
            if slopes := tangent.contradiction(direction):
                direction, slopes = _narrow(tangent, direction, slopes)
                coordinate = _only_coordinate(direction)
                along = _show(direction) if coordinate is None else f"x[{coordinate}]"
                claimed, found = np.array(slopes) * (1 if coordinate is None else direction.sum())
                detail = (
                    f"wrong {_derivative(probe)}: along {along} it gives the slope {claimed:.7g}, "
                    f"but the values give {found:.7g}"
                )
                return probe.fault("gradient", detail, x, coordinate)
    return None


class _Tangent:
    """The plane that the subgradient at x lays under the term."""

    def __init__(self, probe: _Probe, x: Array) -> None:
        self.probe, self.x, self.noise = probe, x, 0.0
        self.value, self.gradient = probe.value(x), probe.gradient(x)
        self.slack = _ACCURACY * np.abs(self.gradient) + _ROUNDING * norm(self.gradient)

    def contradiction(self, direction: Array) -> tuple[float, float] | None:
        """The claimed and the measured slope, if the term dips below the plane along here."""
        for step in _size(self.x) * np.outer(_STEPS, (1, -1)).ravel():
            y = self.probe.project(self.x + step * direction)
            claimed, found = self.gradient.dot(y - self.x), self.probe.value(y) - self.value
            rounding = _ROUNDING * (abs(self.value) + abs(found) + np.abs(self.gradient) @ abs(y))
            dip = claimed - found - rounding - self.slack.dot(np.abs(y - self.x))
            if dip > _MARGIN * self.noise:
                self.noise = max(self.noise, self.probe.noise(self.x, y))
                if dip > _MARGIN * self.noise:
                    return claimed / step, found / step
        return None


def _narrow(
    tangent: _Tangent, direction: Array, slopes: tuple[float, float]
) -> tuple[Array, tuple[float, float]]:
    """Halves the direction's coordinates for as long as the contradiction stays."""
    support = np.flatnonzero(direction)
    for half in np.array_split(support, 2) if len(support) > 1 else ():
        part = np.zeros_like(direction)
        part[half] = direction[half]
        if found := tangent.contradiction(part):
            return _narrow(tangent, part, found)
    return direction, slopes


def _small_lipschitz(probe: _Probe, stated: float) -> Finding | None:
    needed, worst = stated, None
    # A jump this large is a kink, not rounding.
    largest_noise = 1e-3 * np.nanmax([norm(probe.gradient(x)) for x in probe.points[:6]])
    for x in probe.points:
        steepest = probe.extreme_curvatures(x)[1]
        for length in _size(x) * np.array([1e-3, -1e-3, 1, -1]):
            y = probe.project(x + length * steepest)
            ends = probe.gradient(x), probe.gradient(y)
            change, size = norm(ends[1] - ends[0]), max(map(norm, ends))
            excess = change - 1.0001 * needed * norm(y - x) - _ROUNDING * size
            if not excess > 0:
                continue
            fine = np.array([probe.gradient(z) for z in np.linspace(x, y, 129)])
            jitter = norm(np.diff(fine, 2, axis=0), axis=1).max()
            if excess > _MARGIN * min(jitter, largest_noise):
                needed = float(change / norm(y - x))
                detail = (
                    f"lipschitz={stated:.6g} is too small: from here to {_show(y)} "
                    f"the gradient changes at the rate {needed:.6g}"
                )
                worst = probe.fault("lipschitz", detail, x, _only_coordinate(y - x))
    return worst


def _wrong_prox(probe: _Probe, term: Proximable) -> Finding | None:
    for number, start in enumerate(probe.points):
        x = start + _size(start) * probe.random() if probe.term.is_constraint else start
        # With this t the prox moves x by about its own size, however the term is scaled.
        natural = _size(x) / (np.nan_to_num(np.abs(probe.gradient(x)).max()) or 1.0)
        for t in (0.5, float(natural * (0.03, 0.3, 3)[number % 3])):
            answer, reason = _attempt(term.prox, x.copy(), t)
            if not reason and np.shape(answer) == x.shape:
                reason = _better_than_prox(probe, x, t, answer)
            if reason:
                return probe.fault("prox", f"with t = {t:.6g} the prox {reason}", x)
    return None


def _wrong_dual(probe: _Probe, term: DualForm) -> Finding | None:
    """`best_dual` and `project_dual` must describe one set: the scorer relies on both."""
    for x in probe.points:
        best, image = term.best_dual(x), term.image(x)
        if not (size := np.abs(best).max()) or not image.any():
            continue
        # Exactly the maximisers project back onto themselves from the direction of the image.
        for reach in (0.0, 1.0, 100.0):
            back, reason = _attempt(term.project_dual, best + reach * size / _size(image) * image)
            if reason or np.shape(back) != best.shape:
                return probe.fault("dual", f"project_dual {reason or 'changes the shape of y'}", x)
            if np.abs(back - best).max() > _ACCURACY * size * (1 + reach):
                wrong = "is not the best y of" if reach else "lies outside"
                detail = f"best_dual {wrong} the set that project_dual describes"
                return probe.fault("dual", detail, x)
    return None


def _better_than_prox(probe: _Probe, x: Array, t: float, answer: Array) -> str:
    """Looks for a point at which t·value(z) + ‖z - x‖²/2 is lower than at the prox's answer."""
    value, pull = probe.value(answer), (x - answer) / t
    if probe.term.is_constraint and np.isnan(value):
        return f"returns {_show(answer)}, which is outside the set"
    error = _ACCURACY * (norm(x) + norm(answer))
    allowed = error * (norm(pull) + norm(probe.gradient(answer)) + error / t)
    allowed += _ROUNDING * abs(value)
    size = max(np.abs(x).max(), np.abs(answer).max()) or 1.0
    directions = [t * (pull - probe.gradient(answer)), x - answer, -answer]
    directions += [size * axis for axis in probe.axes(2)]
    noise = 0.0
    for direction in directions:
        for step in (1, -1, 0.1, -0.1, 0.003, -0.003):
            z = answer + step * direction
            z = probe.project(z) if probe.term.is_constraint else z
            gain = value - probe.value(z) + (z - answer).dot(pull - (z - answer) / (2 * t))
            if gain > allowed + _MARGIN * noise:
                noise = max(noise, probe.noise(answer, z))
            if gain > allowed + _MARGIN * noise:
                return (
                    f"returns {_show(answer)}, but t·value(z) + ‖z - x‖²/2 is "
                    f"{t * gain:.3g} lower at z = {_show(z)}"
                )
    return ""


def _bends(values: Array) -> Array:
    """How far each value lies above the mean of its neighbours, or 0."""
    return np.fmax(-np.diff(values, 2) / 2, 0)


def _size(x: Array) -> float:
    return float(np.abs(x).max()) or 1.0


def _only_coordinate(direction: Array) -> int | None:
    moved = np.flatnonzero(direction)
    return int(moved[0]) if len(moved) == 1 else None


def _derivative(probe: _Probe) -> str:
    return "gradient" if probe.term.smooth else "subgradient"


def _show(x: Array) -> str:
    return f"[{', '.join(f'{entry:.6g}' for entry in x[:6])}{', ...' if len(x) > 6 else ''}]"
