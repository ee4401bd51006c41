"""Takes the features and the target from a table, and says what it took."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from problems.readers.columns import Columns, find, find_all, row_labels, setting
from problems.readers.gaps import Gaps
from problems.readers.source import Origin, counted, printable, quoted
from problems.readers.table import Matrix, Table

Fit = Literal["nothing", "numbers", "classes"]


class Dataset(NamedTuple):
    features: Matrix
    target: np.ndarray  # empty if nothing is to be fitted; ±1 for classes
    names: list[str]  # of the features: x1, x2, ... by their columns, where they have none
    note: str


@dataclass
class Selection:
    origin: Origin
    table: Table
    fit: Fit = "nothing"
    target: int | str | None = None
    ignore: Columns = None
    keep: Columns = None
    missing: str = "refuse"

    def __post_init__(self) -> None:
        origin, table = self.origin, self.table
        self._ignored = find_all(origin, table, "ignore", self.ignore)
        kept = find_all(origin, table, "keep", self.keep)
        self._row_labels = row_labels(table) - kept - self._ignored
        self._used = np.ones(table.values.shape[1], dtype=bool)
        self._used[list(self._ignored | self._row_labels)] = False
        self._column = self._target_column()
        if self._column is not None:
            self._used[self._column] = False
            self._row_labels.discard(self._column)
        if classes := sorted(j for j in table.categorical - kept if self._used[j]):
            raise origin.error(
                f"categories are not quantities: code {table.titles(classes)} with "
                f"pandas.get_dummies, or set {setting(table, 'ignore', classes)}, or set "
                f"{setting(table, 'keep', classes)} to use the numbers as they are"
            )
        if self._used.any():
            return
        if len(self._used) == 1 and self._column is not None:
            raise origin.error("only one column, where a target and a feature are needed")
        key = (
            setting(table, "keep", self._row_labels) if self._row_labels else "problem.ignore=null"
        )
        raise origin.error(f"no column of features is left; set {key}")

    def _target_column(self) -> int | None:
        """None if there is no target, or the format keeps it apart."""
        if self.fit == "nothing":
            return None
        if self.table.target is not None:
            if self.target is not None:
                raise self.origin.error("this data has its own target; set problem.target=null")
            return None
        if self.target is None:
            return int(np.flatnonzero(self._used).max(initial=0))
        column = find(self.origin, self.table, "target", self.target)
        if column in self._ignored:
            title = self.table.title(column)
            raise self.origin.error(f"the target {title} is also in problem.ignore")
        return column

    def dataset(self) -> Dataset:
        table, (target, title, labels) = self.table, self._target()
        gaps = Gaps(
            self.origin, table, self._used, self._column, np.flatnonzero(~np.isfinite(target))
        )
        gaps.check(self._ignored, self.missing == "drop", self.target is not None)
        kept = np.delete(np.arange(table.values.shape[0]), gaps.rows)
        if not len(kept):
            raise self.origin.error("every row lacks a number; leave columns out: problem.ignore")
        features = table.values if self._used.all() else table.values[:, self._used]
        features = features[kept] if len(gaps.rows) else features
        if isinstance(features, np.ndarray):
            features = np.ascontiguousarray(features)
        if self.fit != "nothing":
            target, title = self._coded(target[kept], title, labels)
        return Dataset(features, target, self._names(), self._note(len(kept), title))

    def _target(self) -> tuple[np.ndarray, str, list[str]]:
        """Its values, its title and, if it is text, the labels that 0 and 1 stand for."""
        holder = self.table.target if self._column is None else self.table
        if self.fit == "nothing" or holder is None:
            return np.empty(0), "", []
        column = self._column or 0
        values, labels = holder.column(column), holder.two_labels(column)
        if self.fit == "numbers" and self.target is None and holder is self.table:
            labels = []  # a last column of remarks must not become the target unasked
        for row, word in holder.words[column].items() if labels else ():
            if word in labels:
                values[row] = labels.index(word)
        return values, holder.title(column), [quoted(label) for label in labels]

    def _coded(self, target: np.ndarray, title: str, labels: list[str]) -> tuple[np.ndarray, str]:
        """The target as it is fitted, and its description."""
        if self.fit == "numbers":
            return target, f"{title} ({labels[0]} is 0, {labels[1]} is 1)" if labels else title
        distinct = np.unique(target)
        if len(distinct) != 2:
            advice = "; name another column in problem.target" * (self._column is not None)
            cause = f"the target {title} must have two labels, but has {len(distinct):,}"
            raise self.origin.error(cause + advice)
        low, high = labels or [f"{value:g}" for value in distinct]
        return np.where(target == distinct[1], 1.0, -1.0), f"{title} ({low} is -1, {high} is +1)"

    def _names(self) -> list[str]:
        used = np.flatnonzero(self._used).tolist()
        if not self.table.headers:
            return [f"x{column + 1}" for column in used]
        names = [self.table.name(column) or f"x{column + 1}" for column in used]
        repeats = Counter(names)
        return [
            name if repeats[name] == 1 else f"{name} (column {column + 1})"
            for name, column in zip(names, used, strict=True)
        ]

    def _note(self, rows: int, target: str) -> str:
        table, used = self.table, np.flatnonzero(self._used).tolist()
        note = f"read {self.origin}: {counted(rows, 'row')}, {counted(len(used), 'column')}"
        if table.headers:
            note += f" ({table.titles(used)})"
        if target:
            note += f", target {target}"
        left_out = [*table.skipped, *map(table.title, sorted(self._ignored))]
        if self.fit == "nothing" and table.target is not None:
            left_out.append("the target")
        if dropped := table.values.shape[0] - rows:
            left_out.append(f"{counted(dropped, 'row')} with a missing number")
        if self._row_labels:
            titles = " and ".join(map(table.title, sorted(self._row_labels)))
            left_out.append(f"{titles} (row labels; see problem.keep)")
        if left_out:
            note += f"; left out {', '.join(left_out)}"
        if self._used[0] and self.keep is None and _counts_rows(table.column(0)):
            note += f"; {table.title(0)} is used, but only counts the rows (see problem.ignore)"
        return printable(note)


def _counts_rows(values: np.ndarray) -> bool:
    return len(values) > 4 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
