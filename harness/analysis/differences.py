"""What differs between the matched runs of two stored sweeps."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.algorithms.result import Status
from harness.sweep.store import schema
from harness.sweep.store.load import Stored

_TEXT = ("status", "inner_solver")
_COUNTS = ("n", "outer_iterations", "inner_iterations", "inner_max", "null_steps", "oracle_calls")
_VALUES = ("f0", "f", "f_star", "gap", "criticality", "violation", "failed_margin")
_TRACE_KEYS = {"outer": ["run_id", "k"], "inner": ["run_id", "k", "i"]}


class Difference(NamedTuple):
    kind: str  # statuses, counts, values or traces
    run_id: str  # in the first sweep
    what: str
    a: Any
    b: Any


@dataclass(frozen=True)
class Tolerance:
    relative: float
    absolute: float

    def exceeded(self, a: Any, b: Any, scale: Any = 0.0) -> np.ndarray:
        """Symmetric in a and b. NaN equals NaN, and an infinity equals itself."""
        a, b = np.asarray(a, float), np.asarray(b, float)
        size = np.fmax(np.fmax(abs(a), abs(b)), scale)
        with np.errstate(invalid="ignore"):
            close = np.isfinite(a - b) & (abs(a - b) <= self.absolute + self.relative * size)
        return ~(close | (a == b) | (np.isnan(a) & np.isnan(b)))


def aligned(a: Stored, b: Stored, pairs: dict[str, str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The matched rows in the same order, both indexed by the first sweep's ids."""
    first = a.runs.set_index("run_id", drop=False).loc[list(pairs)]
    return first, b.runs.set_index("run_id").loc[list(pairs.values())].set_axis(first.index)


def differences(
    a: Stored, b: Stored, pairs: dict[str, str], tolerance: Tolerance
) -> Iterator[Difference]:
    first, second = aligned(a, b, pairs)
    for column in _TEXT:
        yield from _listed("statuses", column, first, second, first[column] != second[column])
    # A changed status explains all else, and where a timeout strikes depends on the machine.
    comparable = (first["status"] == second["status"]) & (first["status"] != Status.TIMEOUT)
    first, second = first[comparable], second[comparable]
    judged = (first["stationarity"] != "unknown") & (second["stationarity"] != "unknown")
    changed = judged & (first["stationarity"] != second["stationarity"])
    yield from _listed("statuses", "stationarity", first, second, changed)
    for column in ("escapes", *_COUNTS, *schema.COUNTS):
        changed = Tolerance(0, 0).exceeded(first[column], second[column])
        yield from _listed("counts", column, first, second, changed)
    for column in _VALUES:
        changed = tolerance.exceeded(first[column], second[column], _scale(first, column))
        yield from _listed("values", column, first, second, changed)
    metrics = [name for name in a.manifest.get("metrics", []) if name in second]
    for column in metrics:
        changed = tolerance.exceeded(first[column], second[column])
        yield from _listed("values", column, first, second, changed)
    for run_id, x, y in zip(first.index, first["x"], second["x"], strict=True):
        yield from _last_iterate(run_id, x, y, tolerance)
    renamed = {pairs[run_id]: run_id for run_id in first.index}
    for name in _TRACE_KEYS:
        if not (ours := getattr(a, name)).empty and not (theirs := getattr(b, name)).empty:
            theirs = theirs.assign(run_id=theirs["run_id"].map(renamed)).dropna(subset="run_id")
            yield from _traces(name, ours, theirs, tolerance)


def _scale(table: pd.DataFrame, column: str) -> Any:
    """A gap carries the rounding error of f."""
    return table["f"].abs().to_numpy() if column == "gap" else 0.0


def _listed(
    kind: str, column: str, first: pd.DataFrame, second: pd.DataFrame, changed: Any
) -> Iterator[Difference]:
    for (run_id, a), b in zip(first[column][changed].items(), second[column][changed], strict=True):
        yield Difference(kind, str(run_id), column, a, b)


def _last_iterate(run_id: str, x: Any, y: Any, tolerance: Tolerance) -> Iterator[Difference]:
    x, y = (np.empty(0) if point is None else point for point in (x, y))
    if len(x) != len(y):
        yield Difference("values", run_id, "length of x", len(x), len(y))
        return
    scale = abs(x[np.isfinite(x)]).max(initial=0)
    for index in np.flatnonzero(tolerance.exceeded(x, y, scale))[:1]:
        yield Difference("values", run_id, f"x[{index}]", x[index], y[index])


def _traces(
    name: str, a: pd.DataFrame, b: pd.DataFrame, tolerance: Tolerance
) -> Iterator[Difference]:
    """The first difference in each run's trace, over the steps that both have."""
    keys = _TRACE_KEYS[name]
    columns = [column for column in schema.TABLES[name] if column not in (*keys, "seconds", "x")]
    both = a[keys + columns].merge(b[keys + columns], on=keys, suffixes=("", "_b"))
    changed = pd.DataFrame(
        {
            column: (Tolerance(0, 0) if schema.TABLES[name][column] is int else tolerance).exceeded(
                both[column], both[f"{column}_b"], _scale(both, column)
            )
            for column in columns
        }
    )
    for index, row in both[changed.any(axis=1)].drop_duplicates("run_id").iterrows():
        column = changed.loc[[index]].idxmax(axis=1).item()
        place = ", ".join(f"{key}={row[key]}" for key in keys[1:])
        what = f"{column} at {place}"
        yield Difference("traces", row["run_id"], what, row[column], row[f"{column}_b"])
