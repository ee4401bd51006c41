"""How two contenders are timed, and how the outcome is worded."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np

import harness
from problems import Problem
from problems.arithmetic import Array
from problems.errors import InputError

TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)


class MissingData(InputError):
    """Published files that the project does not ship."""


class Comparison(NamedTuple):
    """A table, its header first, and the verdict on its target."""

    rows: list[list[str]]
    verdict: str
    met: bool


class Speed(NamedTuple):
    """Ours over the peer's: by the median times, and in the worst and the best round."""

    typical: float
    least: float
    most: float

    @classmethod
    def of(cls, ours: Array, theirs: Array) -> "Speed":
        rounds = theirs / ours
        return cls(float(np.median(theirs) / np.median(ours)), rounds.min(), rounds.max())

    def __str__(self) -> str:
        return f"{self.typical:.3g} ({self.least:.3g} to {self.most:.3g})"


def alternating_times(contenders: Sequence[Callable[[], object]], repeats: int) -> Array:
    """A row of seconds for each, taking turns, after one untimed round to warm up."""
    samples: list[list[float]] = [[] for _ in contenders]
    for _ in range(repeats + 1):
        for contender, seconds in zip(contenders, samples, strict=True):
            started = perf_counter()
            contender()
            seconds.append(perf_counter() - started)
    return np.array(samples)[:, 1:]


def recommended(problem: Problem, tol: float, escape: bool = False) -> Array:
    """Our side, timed whole. Like the peers, it stops at a critical point unless told to escape."""
    return harness.solve(problem, "recommended", trace="none", tol=tol, escape=escape).x


def loosest_tolerance(problem: Problem, solve: Callable[[float], Array], target: float) -> float:
    """At which `solve` reaches the objective `target`; the tightest if it never does."""
    reaching = (tol for tol in TOLERANCES if problem.value(solve(tol)) <= target)
    return next(reaching, TOLERANCES[-1])


def data_folder(name: str) -> Path:
    folder = Path(os.environ.get("DC_HARNESS_DATA", ""), name)
    if not folder.is_dir():
        raise MissingData(f"set DC_HARNESS_DATA to a folder that holds the folder {name}")
    return folder


def milliseconds(seconds: Array) -> str:
    """The median."""
    return f"{1e3 * np.median(seconds):.1f}"
