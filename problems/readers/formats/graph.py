"""Reads an undirected graph: a Gset or Biq Mac edge list, or a DIMACS file."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from problems.arithmetic import Array
from problems.errors import InputError
from problems.readers import numerals
from problems.readers.formats.matrix_market import is_matrix_market
from problems.readers.source import Source, quoted

_FORMAT = "a graph is `n m` and then m lines `i j weight`, or `p edge n m` and m lines `e i j`"
# A comment, or the letter that opens a DIMACS edge.
_NO_NUMBER = re.compile(r"(?im)^[^\S\n]*(?:c(?![a-z]).*|e(?=\s))|[#%].*")
_DIMACS_HEADER = re.compile(r"(?i)\s*p\s+(?:[a-z]\S*\s+)?")


@dataclass(frozen=True)
class Graph:
    """Each edge once and in order, as a row (i, j) of `ends` with 0 <= i < j < n."""

    n: int
    ends: Array
    weights: Array
    note: str = ""

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The symmetric matrix of the weights."""
        upper = sparse.csr_array((self.weights, tuple(self.ends.T)), shape=(self.n, self.n))
        return sparse.csr_array(upper + upper.T)


def read_graph(path: str | Path, **reading: Any) -> Graph:
    """An edge that is listed again, either way round, counts once. Loops are left out."""
    text = _Text(Source(Path(path).expanduser(), **reading))
    n, stated = text.sizes()
    table = text.edges()
    ends, weights = table[:, :2], table[:, 2]
    if (wrong := np.argwhere((ends < 1) | (ends > n) | (ends % 1 != 0))).size:
        row, column = wrong[0]
        raise text.error(f"there is no vertex {ends[row, column]:.15g}: they are 1 to {n}", row)
    ends = np.sort(ends, axis=1).astype(np.int64) - 1
    _, first, kind = np.unique(ends @ [n, 1], return_index=True, return_inverse=True)
    if (clashes := np.flatnonzero(weights != weights[first][kind])).size:
        row, earlier = clashes[0], first[kind[clashes[0]]]
        cause = f"this edge weighs {weights[row]:.15g} here and {weights[earlier]:.15g}"
        raise text.error(f"{cause} on {text.place(earlier)}; list it once", row)
    kept = first[ends[first, 0] != ends[first, 1]]
    if stated not in (len(ends), len(first), len(kept)):
        distinct = f" ({len(first):,} distinct)" * (len(first) < len(ends))
        cause = f"the header says {stated:,} edges, but {len(ends):,} follow{distinct}"
        raise text.error(f"{cause}; mend the header, or fetch the whole file", -1)
    left_out = {"repeated edges": len(ends) - len(first), "loops": len(first) - len(kept)}
    note = f"Read {text.source}: {n:,} vertices, {len(kept):,} edges"
    note += "".join(f"; {what} left out: {count:,}" for what, count in left_out.items() if count)
    return Graph(n, ends[kept], weights[kept], note)


class _Text:
    """The lines that hold numbers. Row -1 is the header, and the edges' rows count from 0."""

    def __init__(self, source: Source) -> None:
        self.source = source
        lines = _NO_NUMBER.sub("", source.text).split("\n")
        self._numbers = np.flatnonzero([bool(line.strip()) for line in lines])
        if not len(self._numbers):
            raise source.error(f"no numbers; {_FORMAT}")
        self._header, *self._rows = (lines[number] for number in self._numbers)

    def place(self, row: int) -> str:
        return f"line {self._numbers[row + 1] + 1}"

    def error(self, cause: str, row: int) -> InputError:
        return self.source.error(cause, self.place(row))

    def sizes(self) -> tuple[int, int]:
        words = _DIMACS_HEADER.sub("", self._header, count=1).split()
        if is_matrix_market(self.source) and words[:1] == words[1:2]:
            words = words[1:]
        sizes = [numerals.parse_ungrouped(word, self.source.decimal) for word in words]
        whole = [int(size) for size in sizes if size is not None and size >= 0 and size % 1 == 0]
        if len(words) != 2 or len(whole) != 2 or not whole[0]:
            cause = f"{quoted(self._header.strip())} is not the numbers of vertices and edges"
            raise self.error(f"{cause}; {_FORMAT}", -1)
        self.source.check_shape((whole[0],) * 2, self.place(-1))
        return whole[0], whole[1]

    def edges(self) -> Array:
        """A row (i, j, weight) for each line. The weight is 1 in a file that gives none."""
        table = self._in_bulk()
        if table is None:
            rows = [self._edge(row) for row in range(len(self._rows))]
            for row, numbers in enumerate(rows):
                if len(numbers) != len(rows[0]):
                    cause = f"{len(numbers)} numbers, where the first edge has {len(rows[0])}"
                    raise self.error(f"{cause}; give every edge a weight, or none", row)
            table = np.array(rows) if rows else np.empty((0, 2))
        return table if table.shape[1] == 3 else np.column_stack([table, np.ones(len(table))])

    def _in_bulk(self) -> Array | None:
        """None unless every line is plain."""
        if not self._rows or self.source.decimal == "comma":
            return None
        try:
            table = np.loadtxt(self._rows, ndmin=2, comments=None)
        except ValueError:
            return None
        return table if table.shape[1] in (2, 3) and np.isfinite(table).all() else None

    def _edge(self, row: int) -> list[float]:
        words = self._rows[row].split()
        if words[0] == "n":
            raise self.error("vertices with weights are not supported; remove the `n` lines", row)
        if len(words) not in (2, 3):
            raise self.error(f"{quoted(self._rows[row].strip())} is not an edge; {_FORMAT}", row)
        return [numerals.required(self.source, word, self.place(row)) for word in words]
