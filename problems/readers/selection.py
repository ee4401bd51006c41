"""Takes the features and the target from a table, and says what it took."""

from collections import Counter
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from problems.errors import InputError
from problems.readers import numerals
from problems.readers.columns import Columns, counts_rows, find, find_all, row_labels, setting
from problems.readers.source import Origin, printable, quoted
from problems.readers.table import Matrix, Table

Fit = Literal["nothing", "numbers", "classes"]
_LISTED = 6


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
        self._unasked = row_labels(table) - find_all(origin, table, "keep", self.keep)
        self._unasked -= self._ignored
        self._used = np.ones(table.values.shape[1], dtype=bool)
        self._used[list(self._ignored | self._unasked)] = False
        self._column = self._target_column()
        if self._column is not None:
            self._used[self._column] = False
            self._unasked.discard(self._column)
        if not self._used.any():
            if len(self._used) == 1 and self._column is not None:
                raise origin.error("only one column, where a target and a feature are needed")
            key = setting(table, "keep", self._unasked) if self._unasked else "problem.ignore=null"
            raise origin.error(f"no column of features is left; set {key}")
        self._holder = table if self._column is not None else table.target
        self._labels = self._text_labels()

    def _target_column(self) -> int | None:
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
            cause = f"the target {self.table.title(column)} is also in problem.ignore"
            raise self.origin.error(cause)
        return column

    def _text_labels(self) -> list[str]:
        """The target's two labels, if it is text. A last column of remarks is not one unasked."""
        unasked = self.fit == "numbers" and self.target is None and self._column is not None
        if self.fit == "nothing" or self._holder is None or unasked:
            return []
        return _two_labels(self._holder, self._column or 0)

    def dataset(self) -> Dataset:
        table, target = self.table, self._target_values()
        rows, columns = table.gaps()
        rows, columns = rows[self._used[columns]], columns[self._used[columns]]
        absent = np.flatnonzero(~np.isfinite(target))
        faulty = np.unique([*rows, *absent, *table.uneven]).astype(int)
        if len(faulty):
            self._refuse_faults(rows, columns, absent)
        kept = np.delete(np.arange(table.values.shape[0]), faulty)
        if not len(kept):
            raise self.origin.error("every row lacks a number; leave columns out: problem.ignore")
        features = table.values if self._used.all() else table.values[:, self._used]
        features = features[kept] if len(faulty) else features
        if isinstance(features, np.ndarray):
            features = np.ascontiguousarray(features)
        target, coding = self._coded(target[kept]) if len(target) else (target, "")
        return Dataset(features, target, self._names(), self._note(len(kept), len(faulty), coding))

    def _target_values(self) -> np.ndarray:
        if self.fit == "nothing" or self._holder is None:
            return np.empty(0)
        values = self._holder.column(self._column or 0)
        for row, word in self._holder.words[self._column or 0].items() if self._labels else ():
            if word in self._labels:
                values[row] = self._labels.index(word)
        return values

    def _coded(self, target: np.ndarray) -> tuple[np.ndarray, str]:
        """The target as it is fitted, and its description."""
        assert self._holder is not None
        title = self._holder.title(self._column or 0)
        if self.fit == "numbers":
            low, high = map(quoted, self._labels or "  ")
            return target, title + f" ({low} is 0, {high} is 1)" * bool(self._labels)
        distinct = np.unique(target)
        if len(distinct) != 2:
            advice = "; name another column in problem.target" * (self._column is not None)
            cause = f"the target {title} must have two labels, but has {len(distinct):,}"
            raise self.origin.error(cause + advice)
        low, high = map(quoted, self._labels) if self._labels else (f"{v:g}" for v in distinct)
        return np.where(target == distinct[1], 1.0, -1.0), f"{title} ({low} is -1, {high} is +1)"

    def _refuse_faults(self, rows: np.ndarray, columns: np.ndarray, absent: np.ndarray) -> None:
        """Name the first fault, and the keys that settle all of them, unless rows may go."""
        table = self.table
        if self._column is not None:
            rows = np.append(rows, absent)
            columns = np.append(columns, np.full(len(absent), self._column))
        even = ~np.isin(rows, list(table.uneven))
        rows, columns = rows[even], columns[even]
        self._refuse_other_mark(set(columns.tolist()))
        lacking = np.bincount(columns, minlength=len(self._used))
        height = table.values.shape[0] - len(table.uneven)
        useless = [
            column
            for column in np.flatnonzero(2 * lacking > height).tolist()
            if self._is_text(column) or lacking[column] == height or self.missing != "drop"
        ]
        rest = ~np.isin(columns, useless)
        apart = absent if self._column is None else []
        count = len(np.unique([*rows[rest], *apart, *table.uneven])) * (self.missing != "drop")
        if useless:
            raise self._useless_columns(useless, rows, columns, count)
        if not count:
            return
        row = int(min([*rows, *apart, *table.uneven]))
        if row in table.uneven:
            cause, place = table.uneven[row], table.place(row)
        elif row in rows:
            column = int(columns[rows == row].min())
            cause, place = table.complaint(row, column), table.place(row, column)
        else:
            assert table.target is not None
            cause, place = table.target.complaint(row, 0), f"{table.place(row)}, the target"
        advice = f"to leave out {_counted(count, 'such row')}, set problem.missing=drop"
        raise self.origin.error(f"{cause}; {advice}{table.hints.get(row, '')}", place)

    def _refuse_other_mark(self, columns: set[int]) -> None:
        """A number with the other decimal mark is not missing, so its row is never dropped."""
        for column in sorted(columns & self.table.words.keys()):
            for row, word in () if self._is_text(column) else self.table.words[column].items():
                if len(marks := numerals.readings(word)) == 1 and numerals.parse(word, marks[0]):
                    cause = self.table.complaint(row, column)
                    raise self.origin.error(cause, self.table.place(row, column))

    def _is_text(self, column: int) -> bool:
        words = self.table.words.get(column, {}).values()
        text = sum(not numerals.is_placeholder(w) and not numerals.readings(w) for w in words)
        return text > np.isfinite(self.table.column(column)).sum()

    def _useless_columns(
        self, useless: list[int], rows: np.ndarray, columns: np.ndarray, faulty: int
    ) -> InputError:
        table, column = self.table, useless[0]
        is_target = self._column in useless and self.target is not None
        column = self._column if is_target and self._column is not None else column
        row = min(table.words.get(column) or rows[columns == column].tolist())
        kind = "a text column" if self._is_text(column) else "a column with few numbers or none"
        cause = f"{table.complaint(row, column)}; this is {kind}"
        if is_target:
            advice = "a target has numbers or two labels, so change problem.target"
            if not self._is_text(column) and np.isfinite(table.column(column)).any():
                advice = "to leave out the rows without a target, set problem.missing=drop"
            return self.origin.error(f"{cause}; {advice}", table.place(row, column))
        if self._column in useless and _two_labels(table, useless[-1]):
            cause += (
                f"; to fit {table.title(useless[-1])}, set {setting(table, 'target', useless[-1:])}"
            )
        what = ", ".join(map(table.title, useless[:_LISTED])) + ", ..." * (len(useless) > _LISTED)
        keys = setting(table, "ignore", self._ignored.union(useless))
        if faulty:
            what += f" and {_counted(faulty, 'row')} with a missing number"
            keys += " problem.missing=drop"
        return self.origin.error(
            f"{cause}; to leave out {what}, set {keys}", table.place(row, column)
        )

    def _names(self) -> list[str]:
        used = np.flatnonzero(self._used).tolist()
        given = self.table.names + [""] * (len(self._used) - len(self.table.names))
        names = [given[column] or f"x{column + 1}" for column in used]
        repeats = Counter(names if self.table.headers else ())
        return [
            name if repeats[name] < 2 else f"{name} (column {column + 1})"
            for name, column in zip(names, used, strict=True)
        ]

    def _note(self, rows: int, dropped: int, target: str) -> str:
        table, used = self.table, np.flatnonzero(self._used).tolist()
        note = f"read {self.origin}: {_counted(rows, 'row')}, {_counted(len(used), 'column')}"
        if table.headers:
            note += (
                f" ({', '.join(map(table.title, used[:_LISTED]))}{', ...' * (len(used) > _LISTED)})"
            )
        if target:
            note += f", target {target}"
        left_out = [*table.skipped, *map(table.title, sorted(self._ignored))]
        if self.fit == "nothing" and table.target is not None:
            left_out.append("the target")
        if dropped:
            left_out.append(f"{_counted(dropped, 'row')} with a missing number")
        if self._unasked:
            titles = " and ".join(map(table.title, sorted(self._unasked)))
            left_out.append(f"{titles} as row labels (see problem.keep)")
        if left_out:
            note += f"; left out {', '.join(left_out)}"
        if self._used[0] and self.keep is None and counts_rows(table.column(0)):
            note += f"; {table.title(0)} is used, but only counts the rows (see problem.ignore)"
        return printable(note)


def _two_labels(table: Table, column: int) -> list[str]:
    words = set(table.words.get(column, {}).values())
    labels = {word for word in words if not numerals.is_placeholder(word)}
    if len(labels) == 1:
        labels |= {word for word in words if word.lower() in ("-", "none")}
    if len(labels) != 2 or np.isfinite(table.column(column)).any():
        return []
    return ["-", "+"] if labels == {"-", "+"} else sorted(labels)


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
