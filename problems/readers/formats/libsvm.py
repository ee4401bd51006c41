"""Reads the LIBSVM format: on each line a label, then index:value pairs."""

import re
from array import array

import numpy as np
from scipy.sparse import csr_array

from problems.readers import numerals
from problems.readers.source import MAX_SIDE, Line, Source, quoted

_PAIR = re.compile(r"(?:-?\d+|qid):[^\s:,;]*(?:,\d+)?")
_INDEX = re.compile(r"\d{1,30}", re.ASCII)


def is_libsvm(source: Source) -> bool:
    seconds = [
        words[1] for line in source.lines[:100] if len(words := line.text.split(None, 2)) > 1
    ]
    pairs = sum(bool(_PAIR.fullmatch(word)) for word in seconds)
    return pairs > 0 and 2 * pairs >= len(seconds)


def read_libsvm(source: Source) -> tuple[csr_array, np.ndarray]:
    """The features and the labels. Indices start at 1, or at 0 if the file has an index 0."""
    labels, values, indices, row_ends = array("d"), array("d"), array("i"), [0]
    for line in source.lines:
        label, *pairs = line.text.split()
        if not labels and _is_title(label, pairs):
            continue
        labels.append(_number(source, line, label, "the label"))
        row = _features(source, line, pairs)
        indices.extend(row.keys())
        values.extend(row.values())
        row_ends.append(len(values))
    columns = np.array(indices)
    columns -= min(columns.min(), 1)
    shape = (len(labels), int(columns.max()) + 1)
    features = csr_array((np.array(values), columns, np.array(row_ends, np.int32)), shape=shape)
    features.sort_indices()
    return features, np.array(labels)


def _is_title(first: str, rest: list[str]) -> bool:
    is_label = numerals.readings(first) or numerals.is_placeholder(first)
    return not is_label and not any(map(_PAIR.fullmatch, [first, *rest[:1]]))


def _features(source: Source, line: Line, pairs: list[str]) -> dict[int, float]:
    row: dict[int, float] = {}
    for pair in pairs:
        digits, colon, value = pair.partition(":")
        if not (colon and value and _INDEX.fullmatch(digits)):
            cause = f"{quoted(pair)} is not index:value with a whole index of 0 or more"
        elif (index := int(digits)) > MAX_SIDE:
            cause = f"index {index} is too large: at most {MAX_SIDE:,} columns"
        elif index in row:
            cause = f"index {index} is given twice"
        else:
            row[index] = _number(source, line, value, f"index {index}")
            continue
        raise source.error(cause, f"line {line.number}")
    return row


def _number(source: Source, line: Line, word: str, part: str) -> float:
    number = numerals.parse_ungrouped(word, source.decimal)
    if number is None:
        raise source.error(numerals.complaint(word, source.decimal), f"line {line.number}, {part}")
    return number
