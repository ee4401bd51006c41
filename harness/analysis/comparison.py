"""Methods set side by side: one run of each on each of the same cases."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from harness.analysis.runs import in_order, scaled_gaps
from harness.analysis.statistics import SHIFTS, charged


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
        return charged(self.matrix(column), self.matrix("solved", bool), SHIFTS[column])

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
            return same | ~(self.matrix("solves") > 0).any(axis=1)
        return same if cost == "inner_iterations" else np.full(len(same), True)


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
