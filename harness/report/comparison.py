"""Methods set side by side: one run of each on each of the same cases."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from harness.algorithms.result import Status
from harness.report.runs import in_order
from harness.report.statistics import SHIFTS, charged, objective_weights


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

    @cached_property
    def weights(self) -> np.ndarray:
        return objective_weights(self.cases["objective"])

    @property
    def objectives(self) -> int:
        return self.cases["objective"].nunique()

    def costs(self, column: str) -> np.ndarray:
        return charged(self.matrix(column), self.matrix("solved", bool), SHIFTS[column])

    @cached_property
    def targets(self) -> pd.DataFrame:
        """`targets` for each case."""
        return targets(self.runs).loc[self.cases["objective"]]

    def scaled_gaps(self, f: np.ndarray) -> np.ndarray:
        """(f - f*)/max(1, |f*|), by case. It is infinite for no f, and NaN for no target."""
        target = self.targets["f"].to_numpy().reshape(-1, *[1] * (f.ndim - 1))
        return (np.where(np.isnan(f), np.inf, f) - target) / np.maximum(1, np.abs(target))


def targets(runs: pd.DataFrame) -> pd.DataFrame:
    """By objective, `f` is f* if that is `known`, or else the best f that these runs found.

    An objective that proved unbounded has no best f.
    """
    grouped = runs.assign(unbounded=runs["status"] == Status.UNBOUNDED).groupby("objective")
    f_star, best = grouped["f_star"].min(), grouped["f"].min().mask(grouped["unbounded"].any())
    return pd.DataFrame({"f": f_star.fillna(best), "known": f_star.notna()})


def compare(chosen: pd.DataFrame, methods: Iterable[str]) -> Comparison | None:
    """These methods on the cases that all of them ran, if any. `chosen` is `representatives`."""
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
