"""Parses YAML or JSON into a tree that remembers places and leaves scalars as written.

Scalars stay text because YAML 1.1 would take 1e-3 for a string, 010 for 8 and 1:30 for 90.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import yaml

from problems.errors import InputError
from problems.readers.source import Source, quoted

MAX_DEPTH = 20
MAX_ALIASED = 10**6  # values that aliases may add: a few nested ones can stand for billions

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "null", "seq", "map")
}


@dataclass(frozen=True, slots=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    keys: str  # the way to it, like g[0].quadratic.Q
    line: int | None = None
    quoted: bool = False  # a YAML scalar in quotes or in a block, which is meant as text

    @property
    def place(self) -> str:
        return ", ".join(filter(None, [f"line {self.line}" if self.line else "", self.keys]))


def read_document(source: Source) -> Node:
    if not source.text.strip():
        raise source.error("the file is empty")
    if ".json" in map(str.lower, source.path.suffixes):
        return _read_json(source)
    try:
        return _YamlReader(source).read()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        assert mark is not None
        cause = f"not valid YAML: {error.problem}"
        if "\t" in "".join(source.text.split("\n")[mark.line : mark.line + 1]):
            cause += "; indent with spaces, not tabs"
        elif error.context and error.context_mark:
            cause += f" ({error.context} from line {error.context_mark.line + 1})"
        raise source.error(cause, f"line {mark.line + 1}, column {mark.column + 1}") from None
    except yaml.YAMLError as error:
        raise source.error(f"not valid YAML: {str(error).splitlines()[0]}") from None


def _below(keys: str, key: str) -> str:
    return f"{keys}.{key[:40]}" if keys else key[:40]


def _too_deep(source: Source) -> InputError:
    return source.error(f"nested more than {MAX_DEPTH} levels deep")


def _read_json(source: Source) -> Node:
    def tree(value: Any, keys: str, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise _too_deep(source)
        if isinstance(value, list):
            items = enumerate(value)
            return Node([tree(item, f"{keys}[{i}]", depth + 1) for i, item in items], keys)
        if isinstance(value, tuple):
            mapping: dict[str, Node] = {}
            for key, item in value:
                if key in mapping:
                    raise source.error(f"the key {quoted(key)} is given twice", keys)
                mapping[key] = tree(item, _below(keys, key), depth + 1)
            return Node(mapping, keys)
        return Node(str(value).lower() if isinstance(value, bool) else value, keys)

    try:
        parsed = json.loads(
            source.text, object_pairs_hook=tuple, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        cause = f"not valid JSON: {error.msg}"
        if source.text[error.pos : error.pos + 1] in ("/", "#"):
            cause += "; JSON has no comments, YAML has"
        elif source.text[: error.pos].rstrip().endswith(",") and error.doc[error.pos :][:1] in "]}":
            cause += "; remove the comma before this bracket"
        raise source.error(cause, place) from None
    except RecursionError:
        raise _too_deep(source) from None
    return tree(parsed, "", 0)


class _YamlReader:
    """Builds the tree from the parser's events, so that no tag is ever acted on."""

    def __init__(self, source: Source) -> None:
        self._source = source
        text = source.text.replace("\u00a0", " ")  # as pasted from a web page
        self._events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self._anchors: dict[str, tuple[Node, int]] = {}  # with the number of values each holds
        self._written = self._aliased = 0

    def read(self) -> Node:
        starts = (event for event in self._events if isinstance(event, yaml.NodeEvent))
        roots = (self._node(event, "", 0) for event in starts)
        documents = [root for root in roots if root.value is not None]
        if not documents:
            raise self._source.error("the file holds only comments")
        if len(documents) > 1:
            raise self._source.error("a second document; keep one a file", documents[1].place)
        return documents[0]

    def _node(self, event: Any, keys: str, depth: int) -> Node:
        line = event.start_mark.line + 1
        if depth > MAX_DEPTH:
            raise _too_deep(self._source)
        if isinstance(event, yaml.AliasEvent):
            return replace(self._alias(str(event.anchor), f"line {line}"), keys=keys, line=line)
        if event.tag not in _PLAIN_TAGS:
            cause = f"the tag {quoted(event.tag)} is not read; write plain numbers and lists"
            raise self._source.error(cause, f"line {line}")
        before = self._written + self._aliased
        self._written += 1
        value: str | list[Node] | dict[str, Node] | None
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value in _NULLS and not event.style else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            items = enumerate(self._children())
            value = [self._node(item, f"{keys}[{i}]", depth + 1) for i, item in items]
        else:
            value = self._mapping(keys, depth + 1)
        node = Node(value, keys, line, quoted=bool(getattr(event, "style", None)))
        if event.anchor:
            self._anchors[event.anchor] = node, self._written + self._aliased - before
        return node

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, keys: str, depth: int) -> dict[str, Node]:
        mapping: dict[str, Node] = {}
        for event in self._children():
            key = self._node(event, keys, depth)
            if not isinstance(key.value, str):
                raise self._source.error("a key must be a name", key.place)
            if key.value in mapping:
                raise self._source.error(f"the key {quoted(key.value)} is given twice", key.place)
            node = self._node(next(self._events), _below(keys, key.value), depth)
            mapping[key.value] = replace(node, line=key.line)
        merged = mapping.pop("<<", Node({}, keys))
        if not isinstance(merged.value, dict):
            raise self._source.error("<< takes one mapping", merged.place)
        return merged.value | mapping

    def _alias(self, anchor: str, place: str) -> Node:
        if anchor not in self._anchors:
            raise self._source.error(f"*{anchor[:40]} names no finished anchor above it", place)
        node, size = self._anchors[anchor]
        self._aliased += size
        if self._aliased > MAX_ALIASED:
            cause = f"aliases repeat more than {MAX_ALIASED:,} values; put large arrays in files"
            raise self._source.error(cause, place)
        return node
