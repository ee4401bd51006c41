"""The least-variance portfolio of at most k assets (Gotoh, Takeda and Tono 2018)."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from problems.arithmetic import Array
from problems.convex import AtMost, Linear, LinearConstraint, Quadratic, Simplex, SumLargest
from problems.convex.linear_map import dense
from problems.errors import require
from problems.families.family import at_least, check_size
from problems.families.tabular import ReadsColumns
from problems.problem import Problem
from problems.readers.or_library import is_or_library, read_or_library
from problems.readers.source import Source

_HELD = 1e-6  # the least weight that counts as a holding


@dataclass(frozen=True, kw_only=True)
class Portfolio(ReadsColumns):
    """`path` is an OR-Library file, or a table of returns with a column for each asset.

    With `prices` the table holds prices, oldest first.
    """

    name = "portfolio"
    usual_method: ClassVar[str] = "recommended"
    n: int = 30
    seed: int = 0
    path: str | None = None
    prices: bool | None = None
    k: int = 5
    min_return: float | None = None

    def check(self) -> None:
        check_size(self.n, 3 * self.n**2)
        at_least(0, seed=self.seed)
        at_least(1, k=self.k)
        if self.path is None:
            self.refuse_unused((*self.file_keys, "prices"), "generated data")
        else:
            self.refuse_unused(("n", "seed"), "problem.path")

    def standard(self) -> Problem:
        means, covariance, names, notes = self._generated() if self.path is None else self._read()
        n, best = len(means), means.argmax()
        constraints: list[Any] = [Simplex()]
        start = np.full(n, 1 / n)
        if self.min_return is not None:
            constraints.append(LinearConstraint(means, self.min_return))
            if means.mean() < self.min_return <= means[best]:
                share = (self.min_return - means.mean()) / (means[best] - means.mean())
                start = (1 - share) * start + share * (np.arange(n) == best)
        if self.k < n:  # on the simplex, ‖x‖₁ is linear
            constraints.append(AtMost(Linear(np.ones(n)), SumLargest(self.k)))
        problem = Problem(
            Quadratic(2 * covariance),
            None,
            start,
            source=self.path or "generated",
            sampler=lambda rng: rng.dirichlet(np.ones(n)),
            constraints=constraints,
            describe=partial(_holdings, means, covariance, names),
            notes=notes,
            data={"means": means, "S": covariance, "k": self.k, "min_return": self.min_return},
        )
        if problem.infeasible:
            problem.infeasible = f"min_return is above the best asset's mean, {means[best]:.6g}"
        return problem

    def _generated(self) -> tuple[Array, Array, list[str] | None, list[str]]:
        """A market factor, two lesser ones, and each asset's own risk."""
        rng = np.random.default_rng([self.seed, self.n])
        loadings = rng.normal([0.02, 0, 0], 0.008, (self.n, 3))
        covariance = loadings @ loadings.T + np.diag(rng.uniform(0.015, 0.04, self.n) ** 2)
        return 0.15 * loadings[:, 0] + rng.normal(0, 0.002, self.n), covariance, None, []

    def _read(self) -> tuple[Array, Array, list[str] | None, list[str]]:
        path = Path(str(self.path)).expanduser()
        if is_or_library(source := Source(path, decimal=self.decimal, encoding=self.encoding)):
            self.refuse_unused(
                ("header", "sheet", "ignore", "keep", "prices"), "an OR-Library file"
            )
            means, covariance = read_or_library(source)
            return means, covariance, None, [f"read {len(means)} assets from {path.name}"]
        table = self.read(str(self.path))
        periods, n = table.features.shape
        require(periods > 1, f"{path.name} has one row; a covariance needs two or more")
        check_size(n, n * (3 * n + periods))
        returns, note = dense(table.features), table.note
        if self.prices:
            require(periods > 2, f"{path.name} has two rows; a covariance needs three prices")
            require((returns > 0).all(), f"{path.name} holds a price that is not positive")
            returns = returns[1:] / returns[:-1] - 1
            note += "; prices, taken as oldest first, turned to returns"
        require(
            self.prices is not None or not _look_like_prices(returns),
            f"{path.name}: these look like prices, not returns; set problem.prices=true if they "
            "are, with the oldest row first, or else problem.prices=false",
        )
        return returns.mean(axis=0), np.atleast_2d(np.cov(returns.T)), table.names, [note]


def _look_like_prices(table: Array) -> bool:
    """Most columns stay positive, and are too high for returns or wander instead of jumping."""
    wanders = (np.diff(table, axis=0).std(axis=0) < table.std(axis=0) / 2) & (len(table) >= 10)
    high = np.median(table, axis=0) > 0.5
    return bool(((table > 0).all(axis=0) & (high | wanders)).mean() >= 0.5)


def _holdings(means: Array, covariance: Array, names: list[str] | None, x: Array) -> dict[str, Any]:
    weights = x if names is None else dict(zip(names, x.tolist(), strict=True))
    held, variance = int((x > _HELD).sum()), float(x @ covariance @ x)
    return {"weights": weights, "assets": held, "return": float(means @ x), "variance": variance}
