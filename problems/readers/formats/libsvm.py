"""Reads the LIBSVM format: on each line a label, then index:value pairs."""

import io
import re
from contextlib import suppress
from itertools import dropwhile

import numpy as np
from scipy.sparse import csr_array

from problems.readers import numerals
from problems.readers.source import MAX_SIDE, Line, Source, quoted
from problems.readers.table import Table

_PAIR = re.compile(r"(?:-?\d+|qid):[^\s:,;]*(?:,\d+)?")
_INDEX = re.compile(r"\d{1,30}", re.ASCII)


def is_libsvm(source: Source) -> bool:
    seconds = [words[1] for line in source.head if len(words := line.text.split(None, 2)) > 1]
    pairs = sum(bool(_PAIR.fullmatch(word)) for word in seconds)
    return pairs > 0 and 2 * pairs >= len(seconds)


def read_libsvm(source: Source) -> Table:
    """Indices start at 1, or at 0 if the file has an index 0."""
    lines = list(dropwhile(_is_title, source.lines))
    text = "\n".join(line.text for line in lines)
    table = None
    # scikit-learn would read 1_0 as 10, and a line that starts with #N/A as a comment.
    if source.decimal != "comma" and "_" not in text and "#" not in text:
        with suppress(ValueError, OverflowError):
            table = _parsed(source, text)
    table = table or _parsed(source, "\n".join(_tidied(source, line) for line in lines))
    table.skipped = ["the title"] * (len(lines) < len(source.lines))
    table.unit, table.numbers = "line", [line.number for line in lines]
    return table


def _parsed(source: Source, text: str) -> Table:
    from sklearn.datasets import load_svmlight_file

    features, labels = load_svmlight_file(io.BytesIO(text.encode()))
    source.check_shape(features.shape)
    parts = features.data, features.indices.astype(np.int32), features.indptr.astype(np.int32)
    return Table(csr_array(parts, features.shape), target=Table(labels[:, None], [["label"]]))


def _is_title(line: Line) -> bool:
    first, *rest = line.text.split()
    is_label = numerals.readings(first) or numerals.is_placeholder(first)
    return not is_label and not any(map(_PAIR.fullmatch, [first, *rest[:1]]))


def _tidied(source: Source, line: Line) -> str:
    """The line as scikit-learn wants it, with its indices in order; or the reason why not."""
    label, *pairs = line.text.partition(" #")[0].split()
    row = {-1: str(_number(source, line, label, "the label"))}
    for pair in pairs[bool(pairs) and pairs[0].startswith("qid:") :]:
        digits, colon, value = pair.partition(":")
        if not (colon and value and _INDEX.fullmatch(digits)):
            cause = f"{quoted(pair)} is not index:value with a whole index of 0 or more"
        elif (index := int(digits)) > MAX_SIDE:
            cause = f"index {index} is too large: at most {MAX_SIDE:,} columns"
        elif index in row:
            cause = f"index {index} is given twice"
        else:
            row[index] = f"{index}:{_number(source, line, value, f'index {index}')}"
            continue
        raise source.error(cause, f"line {line.number}")
    return " ".join(row[index] for index in sorted(row))


def _number(source: Source, line: Line, word: str, part: str) -> float:
    if numerals.is_placeholder(word):
        return np.nan
    return numerals.required(source, word, f"line {line.number}, {part}")
