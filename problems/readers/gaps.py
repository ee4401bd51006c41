"""The cells in use that hold no number, and the keys that would settle them all at once."""

import numpy as np

from problems.errors import InputError
from problems.readers import numerals
from problems.readers.columns import setting
from problems.readers.source import Origin, counted
from problems.readers.table import Table


class Gaps:
    """`target` is a column, or None if it is kept apart; `absent` are the rows that lack it."""

    def __init__(
        self, origin: Origin, table: Table, used: np.ndarray, target: int | None, absent: np.ndarray
    ) -> None:
        self._origin, self._table, self._target = origin, table, target
        rows, columns = table.gaps()
        rows, columns = rows[used[columns]], columns[used[columns]]
        rows = np.append(rows, absent)
        columns = np.append(columns, np.full(len(absent), len(used) if target is None else target))
        even = ~np.isin(rows, list(table.uneven))
        self._rows, self._columns = rows[even], columns[even]
        self.rows = self._rows_without([])

    def _rows_without(self, ignored: list[int]) -> np.ndarray:
        """The rows that have a gap even so."""
        rows = self._rows[~np.isin(self._columns, ignored)]
        return np.union1d(rows, list(self._table.uneven)).astype(int)

    def check(self, ignored: set[int], drop: bool, target_is_named: bool) -> None:
        """Refuse, unless the rows may be dropped and no column is at fault as a whole."""
        if not len(self.rows):
            return
        table, (height, width) = self._table, self._table.values.shape
        self._refuse_other_mark()
        lacking, height = np.bincount(self._columns)[:width], height - len(table.uneven)
        useless = [
            column
            for column in np.flatnonzero(2 * lacking > height).tolist()
            if table.is_text(column)
            or lacking[column] == height
            or not (drop or (column == self._target and target_is_named))
        ]
        if self._target in useless and target_is_named:
            advice = "a target has numbers or two labels, so change problem.target"
            raise self._column_error(self._target or 0, advice)
        if useless:
            raise self._column_error(useless[0], self._advice(useless, ignored, drop))
        if not drop:
            raise self._row_error(int(self.rows[0]))

    def _refuse_other_mark(self) -> None:
        """A number with the other decimal mark is not missing, so its row is never dropped."""
        table = self._table
        for column in sorted(table.words.keys() & set(self._columns.tolist())):
            for row, word in () if table.is_text(column) else table.words[column].items():
                marks = numerals.readings(word)
                if len(marks) == 1 and numerals.parse(word, marks[0]) is not None:
                    raise self._origin.error(table.complaint(row, column), table.place(row, column))

    def _advice(self, useless: list[int], ignored: set[int], drop: bool) -> str:
        table, advice = self._table, ""
        if self._target == useless[-1] and table.two_labels(useless[-1]):
            key = setting(table, "target", useless[-1:])
            advice = f"to fit {table.title(useless[-1])}, set {key}; "
        what, keys = table.titles(useless), setting(table, "ignore", ignored.union(useless))
        if not drop and (count := len(self._rows_without(useless))):
            what += f" and {counted(count, 'row')} with a missing number"
            keys += " problem.missing=drop"
        return f"{advice}to leave out {what}, set {keys}"

    def _column_error(self, column: int, advice: str) -> InputError:
        table = self._table
        row = min(table.words.get(column) or self._rows[self._columns == column].tolist())
        kind = "a text column" if table.is_text(column) else "a column with few numbers or none"
        cause = f"{table.complaint(row, column)}; this is {kind}; {advice}"
        return self._origin.error(cause, table.place(row, column))

    def _row_error(self, row: int) -> InputError:
        table, place = self._table, self._table.place(row)
        if row in table.uneven:
            cause = table.uneven[row]
        elif (column := int(self._columns[self._rows == row].min())) < table.values.shape[1]:
            cause, place = table.complaint(row, column), table.place(row, column)
        else:
            assert table.target is not None
            cause, place = table.target.complaint(row, 0), f"{place}, the target"
        advice = f"to leave out {counted(len(self.rows), 'such row')}, set problem.missing=drop"
        return self._origin.error(f"{cause}; {advice}{table.hints.get(row, '')}", place)
