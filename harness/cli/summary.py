"""What a sweep prints when it ends, and what a dry run prints."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from harness.algorithms.result import Status
from harness.cli.terminal import format_table, one_line
from harness.sweep.config.spec import PARAMS

_SHOWN_ERRORS = 5
_SHOWN_COORDINATES = 6
_COLUMNS = {
    "stalled": Status.INNER_STALLED,
    "cap": Status.INNER_CAP,
    "floor": Status.PRECISION_FLOOR,
    "max_outer": Status.MAX_OUTER,
    "unbounded": Status.UNBOUNDED,
    "timeout": Status.TIMEOUT,
    "error": Status.ERROR,
    "unsupported": Status.UNSUPPORTED,
}
_ALWAYS_SHOWN = ("stalled", "cap", "floor")


def label(row: Mapping[Any, Any], group: str) -> str:
    """The name of a row's problem, method or inner solver; for a plug-in, its target."""
    return str(json.loads(row[PARAMS[group]])["target"]) if row[group] == "custom" else row[group]


def describe(row: Mapping[Any, Any]) -> str:
    return f"{row['run_id']} {row['instance']}, {label(row, 'method')}, {label(row, 'inner')}"


class Summary:
    """Totals by method, gathered a row at a time."""

    def __init__(self) -> None:
        self._methods: dict[str, Counter] = defaultdict(Counter)
        self._first: tuple[dict[str, Any], list[float]] | None = None
        self._errors: dict[str, str] = {}
        self.statuses: Counter[str] = Counter()

    def add(self, row: dict[str, Any], x: Any) -> None:
        totals = self._methods[label(row, "method")]
        totals["ran"] += row["status"] != Status.UNSUPPORTED
        totals[row["status"]] += 1
        for column in ("inner_iterations", "seconds"):
            if (row.get(column) or 0) > 0:  # neither missing nor NaN
                totals[column] += row[column]
        self.statuses[row["status"]] += 1
        self._first = self._first or (row, list(x))
        if row["status"] == Status.ERROR and len(self._errors) < _SHOWN_ERRORS:
            self._errors.setdefault(row["reason"], describe(row))

    def __str__(self) -> str:
        lines = [self._table()]
        if self._first and self.statuses.total() == 1:
            lines += ["", *_outcome(*self._first)]
        elif self._errors:
            lines += ["", f"Errors ({self.statuses[Status.ERROR]:,} runs), by cause:"]
            lines += [one_line(f"{run}: {reason}") for reason, run in self._errors.items()]
        return "\n".join(lines)

    def _table(self) -> str:
        shown = {
            title: status
            for title, status in _COLUMNS.items()
            if title in _ALWAYS_SHOWN or self.statuses[status]
        }
        rows = [["method", "ran", "converged", *shown, "inner steps", "seconds"]]
        for method, totals in self._methods.items():
            share = _percent(totals[Status.CONVERGED], totals["ran"])
            counts = [f"{totals[key]:,}" for key in (*shown.values(), "inner_iterations")]
            rows.append([method, f"{totals['ran']:,}", share, *counts, f"{totals['seconds']:.2f}"])
        return format_table(rows)


def _percent(part: int, whole: int) -> str:
    """0% and 100% mean none and all."""
    if not whole:
        return "-"
    return f"{min(max(round(100 * part / whole), part > 0), 100 - (part < whole)):d}%"


def _outcome(row: dict[str, Any], x: list[float]) -> list[str]:
    reason = f" ({row['reason']})" if row["reason"] else ""
    lines = [one_line(f"{describe(row)}: {row['status']}{reason}")]
    if x:
        gap = "" if row["gap"] != row["gap"] else f", gap {row['gap']:.3g}"
        shown = [f"{value:.8g}" for value in x[:_SHOWN_COORDINATES]]
        lines += [
            f"f = {row['f']:.12g}{gap}, criticality {row['criticality']:.3g}, "
            f"after {row['outer_iterations']:,} outer steps",
            f"x = [{', '.join(shown + ['...'] * (len(x) > len(shown)))}]",
        ]
    return lines


class Obstacles:
    """The pairings that a dry run found not to work, each with its reason."""

    def __init__(self) -> None:
        self._pairings: Counter[tuple[str, ...]] = Counter()
        self.statuses: Counter[str] = Counter()

    def add(self, row: dict[str, Any]) -> None:
        self.statuses[row["status"]] += 1
        if row["status"]:
            names = [label(row, group) for group in PARAMS]
            self._pairings[(*names, f"{row['status']}: {row['reason']}")] += 1

    def __str__(self) -> str:
        rows = [(count, *pairing) for pairing, count in sorted(self._pairings.items())]
        header = ("runs", "problem", "method", "inner", "reason")
        return format_table([header, *rows], text_columns=len(header)) if rows else ""
