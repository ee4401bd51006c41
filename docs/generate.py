"""Fills in what the manual takes from the code and from stored results. `make docs` runs it.

A page marks the place for the function `name` with `<!-- generated: name -->` and `<!-- end -->`.
"""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import is_dataclass
from functools import partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import pandas as pd

from harness.algorithms.registry import METHODS
from harness.algorithms.result import Status
from harness.report.glossary import MEANINGS
from harness.sweep.config.paths import CONF
from harness.sweep.store import schema as stored
from problems import build, convex
from problems.options import schema
from problems.registry import FAMILIES

DOCS = Path(__file__).parent
_PLACE = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_TYPES = {bool: "boolean", int: "integer", float: "number", str: "text", dict: "mapping"}
# Keys that many families or methods share, and that the pages explain once.
_START_KEYS = ("x0", "start", "draw")
_READING_KEYS = ("decimal", "header", "encoding", "sheet", "ignore", "keep", "missing")
_METHOD_KEYS = (
    *("lam", "sigma", "theta", "rho", "gamma", "seed"),
    *("zeta", "zeta_schedule", "zeta_decay", "epsilon_schedule", "epsilon_decay"),
)
_BASES = ("Sum", "SupportFunction", "Term")
_CONSTRAINTS = ("Ball", "Box", "Simplex", "LinearConstraint", "AtMost", "EqualTo")


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _grouped(facts: Mapping[str, str]) -> list[str]:
    """A list item for each different fact, led by the names that share it."""
    sharing = {fact: [name for name in facts if facts[name] == fact] for fact in facts.values()}
    return [f"- {_code(names)}: {fact}" for fact, names in sharing.items() if fact]


def _key(name: str, hint: Any, default: Any) -> str:
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    kind, *others = (kind for kind in kinds if kind is not NoneType)
    if get_origin(kind) is Literal:
        choices = sorted(get_args(kind), key=lambda choice: choice != default)
        return f"`{name}={'|'.join(choices)}`"
    if default is None:
        types = (_TYPES[get_origin(one) or one] for one in (kind, *others))
        return f"`{name}=<{'|'.join(types)}>`"
    return f"`{name}={format(default, 'g') if kind is float else str(default).lower()}`"


def _comments(kind: type) -> dict[str, str]:
    """Those at the ends of the lines that declare its fields."""
    source = "".join(
        inspect.getsource(base) for base in reversed(kind.__mro__) if is_dataclass(base)
    )
    return dict(re.findall(r"^    (\w+): (?!ClassVar).*  # (.*)", source, re.MULTILINE))


def _keys(registry: Mapping[str, Any], shared: Collection[str] = ()) -> list[str]:
    def own(kind: Any) -> str:
        keys = (_key(key, *field) for key, field in schema(kind).items() if key not in shared)
        comments = _comments(kind).items()
        meanings = (f"  - `{key}`: {text}" for key, text in comments if key not in _METHOD_KEYS)
        return "\n".join([", ".join(keys), *meanings])

    return _grouped({name: own(kind) for name, kind in sorted(registry.items())})


def _yaml(name: str, after: str) -> list[str]:
    text = (CONF / name).read_text(encoding="utf-8")
    return ["```text", *text.partition(after)[2].splitlines(), "```"]


def _columns(table: str) -> list[str]:
    """The comments in the schema are the meanings. A column without one shares the next's."""
    source = inspect.getsource(stored).partition(f"\n{table}: ")[2].partition("\n}")[0]
    meanings = dict(re.findall(r'"(\w+)": \w+,  # (.*)', source))
    if counts := re.search(r"COUNTS, int\),  # (.*)", source):
        meanings[stored.COUNTS[-1]] = counts[1]
    lines, waiting = [], []
    for column, kind in getattr(stored, table).items():
        waiting.append(column)
        if column in meanings:
            lines.append(f"- {_code(waiting)} ({kind.__name__}): {meanings[column]}")
            waiting = []
    if waiting:
        raise ValueError(f"the schema does not explain {waiting}")
    return lines


def _terms() -> list[str]:
    lines = []
    for name in [*sorted(set(convex.__all__) - {*_BASES, *_CONSTRAINTS}), *_CONSTRAINTS]:
        kind = getattr(convex, name)
        arguments = ", ".join(inspect.signature(kind).parameters)
        lines.append(f"- `{name}({arguments})`: {kind.__doc__.splitlines()[0]}")
    return lines


def _problem_data() -> list[str]:
    names = sorted(FAMILIES.keys() - {"custom", "file", "modelled"})
    return _grouped({name: _code(build(name).data) for name in names})


def _recommended_families() -> list[str]:
    usual = {name: getattr(kind, "usual_method", None) for name, kind in FAMILIES.items()}
    *names, last = sorted(name for name in usual if usual[name] == "recommended")
    return [f"{_code(names)} and `{last}`."]


def _contest() -> list[str]:
    stored = DOCS.parent / "results/contest"
    gains, real = (
        pd.read_csv(stored / f"contest_{name}.csv", index_col="method")
        for name in ("gains", "gains_real")
    )

    def speed(row: Any) -> str:
        return f"{row.speed:#.2g} ({row.speed_low:#.2g} to {row.speed_high:#.2g})"

    rows = [["Rule", "All objectives", "Those with real data"], ["---"] * 3]
    for label, row in gains.iterrows():
        rule = re.sub(r"^\w+", r"`\g<0>`", str(label))
        rows.append([rule, speed(row), speed(real.loc[label])])
    return [f"| {' | '.join(cells)} |" for cells in rows]


LISTS: dict[str, Callable[[], list[str]]] = {
    "run_keys": partial(_yaml, "config.yaml", "\n\n"),
    "slurm_keys": partial(_yaml, "executor/slurm.yaml", "name: slurm\n"),
    "problem_keys": partial(_keys, FAMILIES, _START_KEYS + _READING_KEYS),
    "method_keys": partial(_keys, METHODS),
    "recommended_families": _recommended_families,
    "problem_data": _problem_data,
    "terms": _terms,
    "contest": _contest,
    "statuses": lambda: _grouped({status: MEANINGS[status] for status in Status}),
    **{table.lower(): partial(_columns, table) for table in ("RUNS", "OUTER", "INNER")},
}


def refreshed(text: str) -> str:
    def filled(place: re.Match[str]) -> str:
        return "\n".join([place[1], *LISTS[place[2]](), "", place[3]])

    return _PLACE.sub(filled, text)


if __name__ == "__main__":
    for page in DOCS.glob("*.md"):
        page.write_text(refreshed(page.read_text(encoding="utf-8")), encoding="utf-8")
