"""The double bundle method (Joki, Bagirov, Karmitsa, Mäkelä and Taheri 2018).

f has no constraints. With cutting-plane models G and H of the changes in g and h, d minimises
G(d) - H(d) + ‖d‖²/(2t). Where d is short, an escape step tries to leave the critical point.

The formulas were checked against the authors' program (kjjoki/DBDC), not against the paper. Every
default and constant is that program's, unless it is marked as ours.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, cycle
from typing import NamedTuple

import numpy as np

from harness.algorithms.methods.method import Method
from harness.algorithms.projection.hull import least_norm_point
from harness.algorithms.qp.epigraph_qp import EpigraphQp
from harness.algorithms.qp.programme import QpFailure
from harness.algorithms.result import RunEnded, Status
from harness.algorithms.run import Run, Step
from harness.algorithms.structure import Structure
from problems.arithmetic import Array, frozen, norm
from problems.problem import Problem

_MOST_CUTS_OF_G, _CUTS_OF_H = 1000, 3
_PROBE, _CLOSER_PROBE, _ROUNDS_BEFORE_CLOSER = 1e-4, 1e-6, 100  # the escape's η
_LEAST_ESCAPE_GAIN = 1e-4  # in f
_TILT = 1e-6  # ours: it takes a probe off any kink, where two subgradients may cancel


@dataclass(frozen=True, kw_only=True)
class Dbdc(Method):
    """It needs only values and subgradients.

    The authors stop at the first escape that fails. Whether it fails hangs on its first direction,
    and their δ is too coarse for the shared stopping rule. So up to `retries` times, the search
    goes on with steps ten times shorter, and later escapes begin in random directions.
    """

    name = "dbdc"
    any_arithmetic = False
    aims_beyond_criticality = True
    delta: float | None = None  # δ, the stopping tolerance; unset, 1e-5, or 1e-4 if n > 200
    epsilon: float = 5e-5  # ε, the proximity measure, which sets the least t
    descent: float = 0.2  # m, the share of the predicted decrease that a step must gain
    escape_descent: float = 0.01  # m₂, the same for an escape
    shrink: float | None = None  # r, t's cut after a step to above f(x_0); unset, it depends on n
    null_shrink: float = 0.1  # c, t's cut after a poor null step
    enlargement: float = 1e7  # R, the largest t over the least
    retries: int = 7  # ours: failed escapes that it goes on from
    seed: int = 0  # ours: of the escapes' random directions

    def __post_init__(self) -> None:
        self.demand(self.delta is None or self.delta > 0, "δ > 0", "delta")
        self.demand(self.epsilon > 0, "ε > 0", "epsilon")
        self.demand(self.enlargement > 1, "R > 1", "enlargement")
        self.demand(self.retries >= 0, "retries >= 0", "retries")
        self.demand(self.seed >= 0, "seed >= 0", "seed")
        for key in ("descent", "escape_descent", "shrink", "null_shrink"):
            share = getattr(self, key)
            self.demand(share is None or 0 < share < 1, f"0 < {key} < 1", key)

    def obstacle(self, problem: Problem, structure: Structure) -> str | None:
        return "takes no constraints" if problem.g.constraints else None

    def steps(self, run: Run) -> Iterator[Step]:
        search = _Search(self, run)
        while search.failures <= self.retries:
            if (y := search.next_centre()) is None:
                search.failures += 1
            else:
                yield Step(y)
                search.move_to(y)


def _usual_shrink(n: int) -> float:
    if n < 10:
        return 0.75
    if n >= 300:
        return 0.99
    return 100 * n // (n + 5) / 100  # n/(n + 5), cut to two decimals


class _Bundle:
    """Cuts of one convex function: at x + d it is at least its value at x plus slope·d - error.

    Row 0 is the centre's own. The others are overwritten in turn.
    """

    def __init__(self, slope: Array, capacity: int) -> None:
        self.slopes, self.errors = slope[None].copy(), np.zeros(1)
        self._turns = cycle(range(1, capacity))

    def add(self, slope: Array, error: float, spared: int = 0) -> None:
        row = next(row for row in self._turns if row != spared)
        if row == len(self.errors):
            self.slopes, self.errors = np.vstack([self.slopes, slope]), np.append(self.errors, 0)
        self.slopes[row], self.errors[row] = slope, max(error, 0.0)

    def recentre(self, move: Array, change: float, slope: Array) -> None:
        self.errors = np.maximum(self.errors + change - self.slopes @ move, 0.0)
        self.add(self.slopes[0], self.errors[0])
        self.slopes[0], self.errors[0] = slope, 0.0


class _Direction(NamedTuple):
    d: Array
    predicted: float  # Δ
    cut_of_h: int


class _Search:
    """The state of a run: the centre x, and the two bundles around it."""

    def __init__(self, method: Dbdc, run: Run) -> None:
        self._method, self._run, self._x, n = method, run, run.x0, len(run.x0)
        self._delta = method.delta or (1e-5 if n <= 200 else 1e-4)
        self._shrink = method.shrink or _usual_shrink(n)
        xi, u = self._subgradients(self._x)
        self._g, self._h = _Bundle(xi, min(n + 5, _MOST_CUTS_OF_G)), _Bundle(u, _CUTS_OF_H)
        self._aggregate = xi, 0.0  # one more cut of g
        self._rng = np.random.default_rng(method.seed)
        self.failures = 0  # of the escape
        self._tried = self._x, (0.0, 0.0)  # the last trial point, and its changes in g and h
        self._total_decrease = 0.0  # f(x_0) - f(x)

    def next_centre(self) -> Array | None:
        """None once the escape finds no way down."""
        method, x, g, h = self._method, self._x, self._g, self._h
        delta = self._delta * 0.1**self.failures  # ours
        if norm(g.slopes[0] - h.slopes[0]) <= delta:
            return self._escape(np.ones(len(x)))
        least = self._least_t()
        t = 0.8 * (1 + method.enlargement) * least
        rounds = count()
        while True:
            self._check_budget(next(rounds))
            try:
                d, predicted, winner = self._direction(t)
            except QpFailure:  # the cuts have become parallel to rounding
                return self._escape(np.ones(len(x)))
            if norm(d) < delta or predicted >= 0:
                return self._escape(d if d.any() else np.ones(len(x)))
            y = frozen(x + d)
            g_change, h_change = self._changes(y)
            change = g_change - h_change
            if change <= method.descent * predicted:
                return y
            if not change <= self._total_decrease and norm(d) > method.epsilon:
                t -= self._shrink * (t - least)
                continue
            if change > -method.descent * predicted:
                t -= method.null_shrink * (t - least)
            xi = self._g_subgradient(y)
            g.add(xi, xi @ d - g_change)
            if h.errors[winner] >= h.slopes[winner] @ d:
                u = self._run.h_subgradient(y)
                h.add(u, u @ d - h_change, spared=winner)
                least = min(least, self._least_t())

    def move_to(self, y: Array) -> None:
        g_change, h_change = self._changes(y)
        move, (xi, u) = y - self._x, self._subgradients(y)
        self._g.recentre(move, g_change, xi)
        self._h.recentre(move, h_change, u)
        slope, error = self._aggregate
        self._aggregate = slope, max(error + g_change - slope @ move, 0.0)
        self._x = y
        self._total_decrease -= g_change - h_change

    def _least_t(self) -> float:
        steepness = norm(self._g.slopes[0]) + max(map(norm, self._h.slopes))
        return self._shrink * self._method.epsilon / (2 * steepness)

    def _direction(self, t: float) -> _Direction:
        """The global minimiser of the DC model plus ‖d‖²/(2t): one QP for each cut of h."""
        slopes = np.vstack([self._g.slopes, self._aggregate[0]])
        errors = np.append(self._g.errors, self._aggregate[1])
        model = EpigraphQp(None, 1 / t, slopes, np.zeros(len(errors), dtype=int))
        candidates = []
        for row, (u, beta) in enumerate(zip(self._h.slopes, self._h.errors, strict=True)):
            self._run.counts.solves += 1
            d, weights = model.solve(-u, errors, self._x)
            predicted = (slopes @ d - errors).max() - u @ d + beta
            candidates.append((predicted + d @ d / (2 * t), _Direction(d, predicted, row), weights))
        _, best, weights = min(candidates, key=lambda candidate: candidate[0])
        self._aggregate = weights @ slopes, weights @ errors
        return best

    def _escape(self, d: Array) -> Array | None:
        """Gathers gradients of f around x until they show a way down, or surround 0."""
        run, x, slope = self._run, self._x, self._method.escape_descent
        gradients: deque[Array] = deque(maxlen=2 * len(x))
        if self.failures:
            d = self._rng.standard_normal(len(x))
        e, size = -d / norm(d), np.inf
        for done in count():
            self._check_budget(done)
            eta = _PROBE if done < _ROUNDS_BEFORE_CLOSER else _CLOSER_PROBE
            probe = frozen(x + eta * (e + _TILT * self._rng.standard_normal(len(x))))
            gradients.append(np.subtract(*self._subgradients(probe)))
            run.counts.solves += 1
            w = least_norm_point(np.array(gradients))
            before, size = size, norm(w)
            stalled = done > _ROUNDS_BEFORE_CLOSER and size >= before  # ours
            if size < self._delta or stalled:
                return None
            e = -w / size
            if run.f_change(x, frozen(x + eta * e)) <= -slope * eta * size:
                break
        s = 1.0
        while s >= (1e-6 if len(x) < 50 else 1e-5):
            y = frozen(x + s * e)
            if np.subtract(*self._changes(y)) <= -max(slope * s * size, _LEAST_ESCAPE_GAIN):
                return y
            s /= 2
        return None

    def _check_budget(self, done: int) -> None:
        if done == self._run.stop.max_inner:
            raise RunEnded(Status.INNER_CAP, f"no way down was found in {done} rounds")
        self._run.check_time()

    def _changes(self, y: Array) -> tuple[float, float]:
        """In g and h from x to y. Those of a point that becomes the centre are not found twice."""
        run, x = self._run, self._x
        if y is not self._tried[0]:
            run.counts.g_values += 1
            run.counts.h_values += 1
            self._tried = y, (run.g.difference(x, y), run.h.difference(x, y))
        return self._tried[1]

    def _subgradients(self, y: Array) -> tuple[Array, Array]:
        return self._g_subgradient(y), self._run.h_subgradient(y)

    def _g_subgradient(self, y: Array) -> Array:
        self._run.counts.g_gradients += 1
        return self._run.g.subgradient(y)
