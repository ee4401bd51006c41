"""Reads the coordinates in a TSPLIB file."""

import re
from itertools import takewhile

import numpy as np

from problems.readers import numerals
from problems.readers.source import Line, Source, quoted
from problems.readers.table import Table

_KEYWORD = re.compile(r"\s*(NODE_COORD_SECTION|EDGE_WEIGHT_SECTION|EDGE_WEIGHT_TYPE)\b", re.I)
_COORDINATES = re.compile(r"\s*(NODE_COORD|DISPLAY_DATA)_SECTION\b", re.I)
_END = re.compile(r"\s*(EOF|\w+_SECTION)\b", re.I)
_DIMENSION = re.compile(r"\s*DIMENSION[\s:]+(\d{1,30})\s*", re.I)


def is_tsplib(source: Source) -> bool:
    return any(_KEYWORD.match(line.text) for line in source.head)


def read_tsplib(source: Source) -> Table:
    """The coordinates as they stand, whatever distance the file names."""
    start = next((i for i, line in enumerate(source.lines) if _COORDINATES.match(line.text)), None)
    if start is None:
        raise source.error("this TSPLIB file has no NODE_COORD_SECTION, so it holds no points")
    lines = list(takewhile(lambda line: not _END.match(line.text), source.lines[start + 1 :]))
    if not lines:
        raise source.error("no points follow", f"line {source.lines[start].number}")
    width = 4 if 2 * sum(len(line.text.split()) == 4 for line in lines) > len(lines) else 3
    points: dict[float, list[float]] = {}
    for line in lines:
        node, *coordinates = _numbers(source, line, width)
        if points.setdefault(node, coordinates) is not coordinates:
            raise source.error(f"node {node:g} is given twice", f"line {line.number}")
    for line in source.lines[:start]:
        if (stated := _DIMENSION.fullmatch(line.text)) and int(stated[1]) != len(points):
            cause = f"DIMENSION is {stated[1]}, but {len(points)} points follow"
            raise source.error(cause, f"line {line.number}")
    return Table(np.array(list(points.values())), [list("xyz"[: width - 1])])


def _numbers(source: Source, line: Line, width: int) -> list[float]:
    words, place = line.text.split(), f"line {line.number}"
    if len(words) != width:
        cause = f"expected a node's number and {width - 1} coordinates, not {quoted(line.text)}"
        raise source.error(cause, place)
    return [numerals.required(source, word, place) for word in words]
