"""What all problem families share: the start, size limits, and data files."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from problems.arithmetic import Array
from problems.errors import require
from problems.problem import Problem

MAX_DIMENSION = 1_000_000
MAX_ROWS = 10_000_000
MAX_ENTRIES = 500_000_000  # 4 GB of float64


@dataclass(frozen=True, kw_only=True)
class Family(ABC):
    """Making one checks its options and allocates nothing; `build` makes the problem."""

    name: ClassVar[str]
    label_order: ClassVar[tuple[str, ...]] = ()  # the keys that come first in a label
    generated: ClassVar[str | None] = None  # the value of `data` that asks for generated data
    bundled: ClassVar[tuple[str, ...]] = ()  # and those that name data from scikit-learn
    x0: list[float] | float | None = None
    start: int = 0
    draw: int = 0

    def __post_init__(self) -> None:
        at_least(0, start=self.start, draw=self.draw)
        require(self.x0 is None or not self.start, "set problem.x0 or problem.start, not both")
        alone = self.x0 is None and not self.start
        require(alone or not self.draw, "problem.draw excludes problem.x0 and problem.start")
        self.check()

    def check(self) -> None:  # noqa: B027  # a family without options has nothing to check
        """Refuse options that are out of range."""

    def refuse_unused(self, keys: tuple[str, ...], given: str) -> None:
        """A key that `given` overrules must not look as if it had an effect."""
        for key in keys:
            unchanged = getattr(self, key) == getattr(type(self), key)
            require(unchanged, f"problem.{key} has no effect with {given}; leave it out")

    @abstractmethod
    def standard(self) -> Problem:
        """The problem, at its standard start."""

    def files(self) -> list[Path]:
        """The file that the key `path` or `data` names, in a family that has one of them."""
        named: Any = vars(self).get("path", vars(self).get("data"))
        is_file = isinstance(named, str) and named not in (self.generated, *self.bundled)
        return [Path(named).expanduser()] if is_file else []

    def build(self) -> Problem:
        problem = self.standard()
        if self.draw:
            return problem.starting_at(problem.drawn_start(self.draw))
        if self.start:
            return problem.starting_at(problem.seeded_start(self.start))
        return problem if self.x0 is None else problem.starting_at(self.x0)


@dataclass(frozen=True, kw_only=True)
class ReadsTable(Family):
    """The keys that settle an ambiguous data file."""

    decimal: Literal["point", "comma"] | None = None
    header: bool | None = None
    encoding: str | None = None

    @property
    def reading(self) -> dict[str, Any]:
        return {"decimal": self.decimal, "header": self.header, "encoding": self.encoding}


def at_least(bound: float, **options: float | None) -> None:
    for key, value in options.items():
        require(value is None or value >= bound, f"problem.{key}={value} breaks {key} >= {bound}")


def check_size(n: int, entries: float, rows: int = 0) -> None:
    """`rows` is the length of any dense vector besides x, which even a sparse problem needs."""
    at_least(1, n=n)
    require(n <= MAX_DIMENSION, f"problem.n={n} is past the limit of {MAX_DIMENSION:,} variables")
    require(rows <= MAX_ROWS, f"this problem needs {rows:,} rows; the limit is {MAX_ROWS:,}")
    require(
        entries <= MAX_ENTRIES,
        f"this problem (n={n}) needs {round(entries):,} matrix entries; "
        f"the limit is {MAX_ENTRIES:,}",
    )


def check_random_design(rows: int, n: int, density: float) -> None:
    """For a matrix from `scipy.sparse.random_array`, or a dense one if the density is 1."""
    require(0 < density <= 1, f"problem.density={density} breaks 0 < density <= 1")
    check_size(n, 0, rows)
    # Above a density of 1/50, NumPy draws the places from a list of them all.
    check_size(n, rows * n * (1 if density > 0.02 else 4 * density))


def fingerprint(numbers: Array) -> str:
    """Recognises published data by its numbers, whatever the file is called."""
    return hashlib.sha256((np.ascontiguousarray(numbers, "<f8") + 0.0).tobytes()).hexdigest()[:16]


def random_symmetric(rng: np.random.Generator, eigenvalues: Array) -> Array:
    basis = np.linalg.qr(rng.standard_normal((len(eigenvalues),) * 2))[0]
    matrix = (basis * eigenvalues) @ basis.T
    return (matrix + matrix.T) / 2
