"""Reads a problem written in YAML or JSON as two sums of terms, constraints and a start."""

import inspect
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from types import NoneType
from typing import Any, NamedTuple

import numpy as np

from problems import convex
from problems.convex.linear_map import dense
from problems.errors import InputError, unknown
from problems.problem import Problem
from problems.readers import numerals
from problems.readers.datasets import read_array
from problems.readers.document import Node, read_document
from problems.readers.source import Source, quoted

MAX_ENTRIES = 5 * 10**7  # in all dense arrays together

TERMS: dict[str, Callable[..., convex.Term]] = {
    re.sub(r"(?<=.)(?=[A-Z])", "_", name).lower(): kind
    for name in convex.__all__
    if issubclass(kind := getattr(convex, name), convex.Term)
    and not inspect.isabstract(kind)
    and kind is not convex.Function
}
_RELATIONS = {"at_most": convex.AtMost, "equal_to": convex.EqualTo}  # whose sides are g and h
# How many axes an argument has, where it has any. A table alone cannot tell a vector from a matrix.
_RANKS = dict.fromkeys(["b", "center", "lower", "upper", "weight", "labels", "groups"], 1)
_RANKS |= {"A": 2, "Q": 2, "max_quadratic.Q": 3, "max_quadratic.b": 2, "max_quadratic.c": 1}
# The arguments with a number for each entry of x, which may be matrices if x0 is one.
_ELEMENTWISE = {"l1.weight", "l1.center", "squared_norm.weight", "squared_norm.center", "linear.b"}
_ELEMENTWISE |= {"box.lower", "box.upper", "ball.center"}
_ELEMENTWISE |= {f"{name}.weight" for name in TERMS if name.endswith("_excess")}
_MAPS = ("A", "Q")  # which stay sparse
_NESTED = "penalty"  # the argument that is itself a term
_MAY_BE_NULL = ("h", "constraints", "f_star", "b", "lower", "upper")
_SHAPES = ("a number", "a vector", "a matrix", "a list of matrices")
_KINDS: dict[type, str] = {list: "a list", dict: "a mapping", NoneType: "nothing"}
_INFINITY = re.compile(r"[-+]?\.?inf(inity)?", re.IGNORECASE)
_FILE_NAME = re.compile(r".*\.[A-Za-z]\w*")


class _Entry(NamedTuple):
    """A term as written."""

    name: str
    arguments: dict[str, Node]
    place: str


def read_problem(path: str | Path, **reading: Any) -> Problem:
    """The problem in this file. `reading` applies to the tables that it names."""
    return _ProblemFile(Source(Path(path).expanduser(), **reading)).problem()


def referenced_files(path: str | Path, **reading: Any) -> list[Path]:
    """The problem file, then the array files that it names."""
    return _ProblemFile(Source(Path(path).expanduser(), **reading)).files()


class _ProblemFile:
    def __init__(self, source: Source) -> None:
        self.source = source
        root = read_document(source)
        keys = ("g", "h", "constraints", "x0", "f_star", "shape")
        self.top = self._keys(root, keys, required=("g", "x0"))
        self.constraints = list(self._entries(self.top.get("constraints"), TERMS | _RELATIONS))
        self.sides = {side: list(self._entries(self.top.get(side))) for side in "gh"}
        if not self.sides["g"]:
            raise source.error("g needs at least one term", self.top["g"].place)
        self.entries_left = MAX_ENTRIES
        self.variable_rank = 1
        self.data: dict[str, Any] = {}
        self.kinds: Counter[str] = Counter()  # of the terms read so far

    def problem(self) -> Problem:
        x0 = self._start()
        g, h = self._sum(self.sides["g"], may_hold_sets=True), self._sum(self.sides["h"])
        constraints = [self._constraint(entry) for entry in self.constraints]
        f_star = self._array(self.top["f_star"], rank=0) if "f_star" in self.top else None
        try:
            name = self.source.path.name
            return Problem(g, h, x0, f_star, source=name, constraints=constraints, data=self.data)
        except InputError as error:
            raise self.source.error(str(error), self.top["x0"].place) from None

    def _start(self) -> Any:
        """With `shape`, it is a matrix, for all of whose entries one number may stand."""
        if "shape" not in self.top:
            return self._array(self.top["x0"], rank=1)
        node, self.variable_rank = self.top["shape"], 2
        sides = self._array(node, rank=1)
        if np.shape(sides) != (2,) or (sides < 1).any() or (sides % 1).any():
            raise self.source.error("shape is the rows and the columns, like [3, 2]", node.place)
        if sides.prod() > MAX_ENTRIES:
            raise self.source.error(f"x may have at most {MAX_ENTRIES:,} entries", node.place)
        x0, shape = self._array(self.top["x0"], rank=2), tuple(map(int, sides))
        if np.shape(x0) not in ((), shape):
            cause = f"x0 has the shape {np.shape(x0)}, not {shape}"
            raise self.source.error(cause, self.top["x0"].place)
        return np.broadcast_to(x0, shape)

    def _rank(self, term: str, key: str) -> int:
        if (name := f"{term}.{key}") in _ELEMENTWISE:
            return self.variable_rank
        return _RANKS.get(name, _RANKS.get(key, 0))

    def _keep(self, term: str, arguments: dict[str, Any]) -> None:
        """As `l1.weight`, and for a second term of that kind as `l1_2.weight`."""
        self.kinds[term] += 1
        name = term if self.kinds[term] == 1 else f"{term}_{self.kinds[term]}"
        self.data |= {f"{name}.{key}": arguments[key] for key in arguments if key != _NESTED}

    def files(self) -> list[Path]:
        nodes = list(self._arrays_of(self.sides["g"] + self.sides["h"] + self.constraints))
        named = (path for node in [*nodes, self.top["x0"]] for path in self._files_in(node))
        return list(dict.fromkeys([self.source.path, *named]))

    def _arrays_of(self, entries: Iterable[_Entry]) -> Iterator[Node]:
        for entry in entries:
            for key, node in entry.arguments.items():
                nested = key == _NESTED or (entry.name in _RELATIONS and not _is_number(node))
                yield from self._arrays_of(self._entries(node)) if nested else [node]

    def _files_in(self, node: Node) -> Iterator[Path]:
        if isinstance(node.value, list):
            for item in node.value:
                yield from self._files_in(item)
        elif path := self._file(node):
            yield path

    def _keys(self, node: Node, valid: Iterable[str], required: Iterable[str]) -> dict[str, Node]:
        """The keys of a mapping that have a value."""
        mapping = {} if node.value is None else node.value
        if not isinstance(mapping, dict):
            raise self.source.error(f"expected a mapping with keys {', '.join(valid)}", node.place)
        for key, item in mapping.items():
            if key not in valid:
                cause = str(unknown("key", key[:40], valid))
                if item.value is None and key[:1].isdigit():
                    cause = f"a stray {quoted(key)}; write numbers with a decimal point"
                elif item.value is None and ":" in key:
                    cause = f"{quoted(key)} needs a space after its colon"
                raise self.source.error(cause, item.place)
            if item.value is None and key not in _MAY_BE_NULL:
                raise self.source.error(f"{key} has no value", item.place)
        given = {key: item for key, item in mapping.items() if item.value is not None}
        for key in required:
            if key not in given:
                raise self.source.error(f"{key} is missing", node.place)
        return given

    def _entries(self, side: Node | None, kinds: dict[str, Any] = TERMS) -> Iterator[_Entry]:
        if side is None:
            return
        for item in side.value if isinstance(side.value, list) else [side]:
            if item.value is None or isinstance(item.value, list):
                raise self.source.error("expected a term, like l1: {weight: 2}", item.place)
            named = item.value
            if isinstance(named, str):
                named = {named: replace(item, value=None)}
            for name, node in named.items():
                if name not in kinds:
                    cause = str(unknown("term", name[:40], kinds))
                    if name != next(iter(named)):
                        cause = f"{quoted(name)} is no term; if it is an argument, indent it more"
                    if name in _RELATIONS:
                        cause = f"{name} belongs under the key constraints"
                    raise self.source.error(cause, node.place)
                signature = inspect.signature(kinds[name]).parameters.values()
                defaults = {p.name: p.default for p in signature if not isinstance(p.default, bool)}
                required = [key for key in defaults if defaults[key] is inspect.Parameter.empty]
                yield _Entry(name, self._keys(node, defaults, required), node.place)

    def _sum(self, entries: Iterable[_Entry], may_hold_sets: bool = False) -> convex.Sum:
        terms: list[convex.Term] = []
        for entry in entries:
            terms.append(self._term(entry))
            if terms[-1].is_constraint and not may_hold_sets:
                raise self.source.error("a constraint set belongs under constraints", entry.place)
        return convex.Sum(terms)

    def _constraint(self, entry: _Entry) -> Any:
        if entry.name not in _RELATIONS:
            if (term := self._term(entry)).is_constraint:
                return term
            cause = f"{entry.name} is no set; bound it with at_most: {{g: {entry.name}, h: 1}}"
            raise self.source.error(cause, entry.place)
        sides = (
            self._array(node, rank=0) if _is_number(node) else self._sum(self._entries(node))
            for node in (entry.arguments["g"], entry.arguments["h"])
        )
        return _RELATIONS[entry.name](*sides)

    def _term(self, entry: _Entry) -> convex.Term:
        arguments = {
            key: self._only_term(node)
            if key == _NESTED
            else self._array(
                node,
                rank=self._rank(entry.name, key),
                infinite=key in ("lower", "upper"),
                sparse=key in _MAPS,
            )
            for key, node in entry.arguments.items()
        }
        self._keep(entry.name, arguments)
        try:
            return TERMS[entry.name](**arguments)
        except InputError as error:
            files = [f"{k} is {n.value}" for k, n in entry.arguments.items() if self._file(n)]
            cause = f"{error} ({', '.join(files)})" if files else str(error)
            raise self.source.error(cause, entry.place) from None

    def _only_term(self, node: Node) -> convex.Term:
        if len(entries := list(self._entries(node))) != 1:
            raise self.source.error("expected one term, like l1: {weight: 2}", node.place)
        return self._term(entries[0])

    def _array(self, node: Node, rank: int, infinite: bool = False, sparse: bool = False) -> Any:
        """A number or an array of at most `rank` axes, written out or in a file."""
        if isinstance(node.value, list) and rank:
            items = [self._array(item, rank - 1, infinite, sparse) for item in node.value]
            for item, written in zip(items, node.value, strict=True):
                if (shape := np.shape(item)) != (first := np.shape(items[0])):
                    cause = f"uneven: its shape is {shape}, but the first's is {first}"
                    raise self.source.error(cause, written.place)
            return items if rank == 3 else np.array(items)
        if not isinstance(node.value, str):
            found = _KINDS[type(node.value)]
            raise self.source.error(f"expected {_SHAPES[rank]}, found {found}", node.place)
        if rank and (path := self._file(node)):
            return self._stored_array(node, path, rank, sparse)
        if infinite and _INFINITY.fullmatch(node.value):
            return -math.inf if node.value.startswith("-") else math.inf
        number = numerals.parse_ungrouped(node.value, "point")
        if number is None or " " in node.value.strip():
            raise self.source.error(_complaint(node.value), node.place)
        return number

    def _file(self, node: Node) -> Path | None:
        if not isinstance(node.value, str) or numerals.readings(node.value):
            return None
        if not _FILE_NAME.fullmatch(node.value) or numerals.is_placeholder(node.value):
            return None
        path = self.source.path.parent / node.value.replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            raise self.source.error(f"no such file: {path}{self.source.encoding_hint}", node.place)
        return path

    def _stored_array(self, node: Node, path: Path, rank: int, sparse: bool) -> Any:
        try:
            array = read_array(replace(self.source, path=path))
        except InputError as error:
            raise self.source.error(str(error), node.place) from None
        stays_sparse = sparse and rank == 2 and not isinstance(array, np.ndarray)
        self.entries_left -= max(array.shape) if stays_sparse else math.prod(array.shape)
        if self.entries_left < 0:
            cause = (
                f"{path.name} is too large: dense arrays may have {MAX_ENTRIES:,} entries in all"
            )
            raise self.source.error(cause, node.place)
        if stays_sparse:
            return array
        array = dense(array)
        if rank == 1 and array.ndim == 2 and 1 in array.shape:
            return array.ravel()
        if array.ndim != rank:
            cause = f"expected {_SHAPES[rank]}, but {path.name} has the shape {array.shape}"
            if rank == 1 and array.shape[1:] == (2,):
                cause += "; for one column with decimal commas, set problem.decimal=comma"
            raise self.source.error(cause, node.place)
        return array


def _is_number(node: Node) -> bool:
    """Or an attempt at one, as no term's name begins so."""
    return isinstance(node.value, str) and not node.value[:1].isalpha()


def _complaint(text: str) -> str:
    words = text.split()
    if len(words) > 1 and all(map(numerals.readings, words)):
        return f"{quoted(text)} is several numbers; write a list with commas, like [1, 2]"
    if "," in text and numerals.readings(text):
        return f"{quoted(text)} is not a number here; write it with a decimal point and no commas"
    return f"{quoted(text)} is not a finite number"
