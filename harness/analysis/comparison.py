"""Methods set side by side: one run of each on each of the same cases."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from harness.analysis.runs import COMPARABLE, in_order, scaled_gaps
from harness.analysis.statistics import SHIFTS, charged

_MUCH_LARGER = 10  # a ratio of sizes, over which a ranking cannot be trusted to hold


@dataclass(frozen=True)
class Comparison:
    """Its matrices have a row for each case and a column for each method."""

    methods: list[str]
    runs: pd.DataFrame  # by case, then by method

    def matrix(self, column: str, kind: type = float) -> np.ndarray:
        return self.runs[column].to_numpy(kind).reshape(-1, len(self.methods))

    @cached_property
    def cases(self) -> pd.DataFrame:
        return self.runs.iloc[:: len(self.methods)]

    @property
    def objectives(self) -> int:
        return self.cases["objective"].nunique()

    def costs(self, column: str) -> np.ndarray:
        """With failures charged, so these are for ranking, and are no measurements."""
        charges = charged(self.matrix(column), self.finished, SHIFTS[column])
        return np.where(self._unknown(column), np.nan, charges)

    def _unknown(self, cost: str) -> np.ndarray:
        return np.isnan(self.matrix(cost)) & self.matrix("uncounted", bool)

    @cached_property
    def finished(self) -> np.ndarray:
        """Whether a run converged, or stopped at an f comparable to the best on its case."""
        near = self.matrix("stopped", bool) & (self.above_best <= COMPARABLE)
        return self.matrix("solved", bool) | near

    @cached_property
    def above_best(self) -> np.ndarray:
        """As `gaps`, but from the least f of these runs, which f* may lie far below."""
        best = self.runs.groupby("case")["f"].transform("min")
        return scaled_gaps(self.runs.assign(target=best)).reshape(-1, len(self.methods))

    @cached_property
    def gaps(self) -> np.ndarray:
        return scaled_gaps(self.runs).reshape(-1, len(self.methods))

    def comparable(self, cost: str) -> np.ndarray:
        """By case, whether one unit of this cost is the same work for every method.

        An inner step is that only with one inner solver. A whole solve counts as one oracle call,
        and an outer step hides any amount of work, which is why it is shown but never ranked by.
        """
        solvers = self.matrix("solver", str)
        same = (solvers == solvers[:, :1]).all(axis=1) & (solvers[:, 0] != "none")
        if cost == "oracle_calls":
            same = same | ~(self.matrix("solves") > 0).any(axis=1)
        elif cost != "inner_iterations":
            return np.full(len(same), True)
        return same & ~self._unknown(cost).any(axis=1)


def compare(chosen: pd.DataFrame, methods: Iterable[str]) -> Comparison | None:
    """These methods on the cases that all of them ran, if any. Each has one run a case."""
    methods = in_order(methods)
    runs = chosen[chosen["method"].isin(methods)]
    runs = runs[runs.groupby("case")["method"].transform("size") == len(methods)]
    if runs.empty:
        return None
    column = runs["method"].map({method: index for index, method in enumerate(methods)})
    return Comparison(methods, runs.iloc[np.lexsort([column, runs["case"]])])


def widest(chosen: pd.DataFrame) -> Comparison | None:
    """The comparison with the most methods × objectives, of two methods at least if it can be.

    Methods join in turn, always the one that keeps the most objectives. One that applies to few
    problems thus cannot shrink everyone's test set.
    """
    objective = dict(zip(chosen["case"].tolist(), chosen["objective"].tolist(), strict=True))
    ran = {method: set(cases) for method, cases in chosen.groupby("method")["case"]}
    rivals = chosen["case"].value_counts()
    common = set(rivals.index[rivals > 1]) or set(objective)
    waiting, joined = in_order(map(str, ran)), list[str]()
    best, largest = list[str](), 0
    while waiting:
        kept = {name: len({objective[case] for case in common & ran[name]}) for name in waiting}
        method = max(waiting, key=kept.__getitem__)
        if not kept[method]:
            break
        waiting.remove(method)
        joined, common = [*joined, method], common & ran[method]
        if len(joined) <= 2 or len(joined) * kept[method] >= largest:
            best, largest = joined, len(joined) * kept[method]
    return compare(chosen, best)


def beyond(chosen: pd.DataFrame, comparison: Comparison) -> Comparison | None:
    """The widest comparison on problems larger than any in this one, if it goes much further."""
    sizes, largest = chosen.groupby("case")["n"].transform("max"), comparison.runs["n"].max()
    reaching = chosen["method"][sizes >= _MUCH_LARGER * largest]
    found = widest(chosen[(sizes > largest) & chosen["method"].isin(reaching)])
    if found and len(found.methods) > 1 and found.runs["n"].max() >= _MUCH_LARGER * largest:
        return found
    return None
