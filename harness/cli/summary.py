"""What a sweep prints when it ends, and what a dry run prints."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.algorithms.result import (
    STATIONARITY_IN_WORDS,
    Status,
    attempts_of,
    first_hit,
    hits,
    is_feasible,
)
from harness.sweep.text import (
    counted,
    describe,
    errors_text,
    first_traceback,
    format_table,
    one_line,
)

if TYPE_CHECKING:
    from pandas import DataFrame

    from harness.sweep.store.load import Stored

_SHOWN_ENTRIES = 6
_SHOWN_NAMED = 12
_SHOWN_OBJECTIVES = 30
_TITLES = {
    Status.INNER_STALLED: "stalled",
    Status.INNER_CAP: "cap",
    Status.PRECISION_FLOOR: "floor",
}

Row = Mapping[Any, Any]


def answers_text(stored: "Stored") -> str:
    """What the report opens with. With one method or one problem, the summary says as much."""
    if stored.runs["label"].nunique() < 2 or stored.runs["objective"].nunique() < 2:
        return ""
    return import_module("harness.report").opening_text(stored)  # by name, as each step is


def sweep_text(stored: "Stored") -> str:
    runs, solutions = stored.runs, stored.solutions
    notes = list(dict.fromkeys(note for best in solutions.values() for note in best.notes))
    more = len(notes) - _SHOWN_OBJECTIVES
    notes[_SHOWN_OBJECTIVES:] = [f"... and {counted(more, 'more note')}"] * (more > 0)
    parts = ["\n".join(map(one_line, notes)), _by_method(runs)]
    best = runs[runs["run_id"].isin([solution.run_id for solution in solutions.values()])]
    if len(runs) == 1 or (len(best) == 1 and runs["objective"].nunique() == 1):
        row = (runs if best.empty else best).iloc[0].to_dict()
        lines = _outcome(row) if len(runs) == 1 else _best_of_many(row, runs)
        for solution in solutions.values():
            lines += _view(solution.values)
        parts.append("\n".join(lines))
    elif 0 < len(best) <= _SHOWN_OBJECTIVES:
        parts.append(_by_objective(best, runs))
    errors = runs[runs["status"] == Status.ERROR]
    if len(errors):
        parts.append(errors_text(errors) if len(runs) > 1 else first_traceback(errors))
    if (runs["status"] == Status.UNSUPPORTED).all() and len(runs) > 1:
        parts.append(obstacles_text(runs))
    return "\n\n".join(filter(None, parts))


def obstacles_text(runs: "DataFrame") -> str:
    """The pairings that do not work, each with its reason."""
    keys = ["problem", "label", "inner_label", "status", "reason"]
    pairings = runs[runs["status"] != ""].groupby(keys).size()
    rows = [(count, *key[:3], ": ".join(key[3:])) for key, count in pairings.items()]
    header = ("runs", "problem", "method", "inner", "reason")
    return format_table([header, *rows], text_columns=len(header)) if rows else ""


def _by_method(runs: "DataFrame") -> str:
    others = [status for status in Status if status in set(runs["status"].unique()) - {*_TITLES}]
    shown = [*_TITLES, *(status for status in others if status != Status.CONVERGED)]
    violated = bool((runs["violation"] > 0).any())
    titles = [_TITLES.get(status, status) for status in shown] + ["worst violation"] * violated
    rows = [["method", "ran", "converged", *titles, "inner steps", "seconds"]]
    for label, own in runs.groupby("label", sort=False):
        counts = own["status"].value_counts()
        ran = len(own) - counts.get(Status.UNSUPPORTED, 0)
        cells = [str(label), f"{ran:,}", _percent(counts.get(Status.CONVERGED, 0), ran)]
        cells += [f"{counts.get(status, 0):,}" for status in shown]
        cells += [f"{own['violation'].max():.2g}" if ran else "-"] * violated
        steps = own["inner_iterations"]
        is_unknown = ran and steps[own["status"] != Status.UNSUPPORTED].isna().all()
        cells += ["-" if is_unknown else f"{steps.sum():,.0f}", f"{own['seconds'].sum():.2f}"]
        rows.append(cells)
    return format_table(rows)


def _percent(part: int, whole: int) -> str:
    """0% and 100% mean none and all."""
    if not whole:
        return "-"
    return f"{min(max(round(100 * part / whole), int(part > 0)), 100 - int(part < whole)):d}%"


def _by_objective(best: "DataFrame", runs: "DataFrame") -> str:
    rows = [["objective", "found by", "best f", "gap", "runs at it"]]
    for row in best.to_dict("records"):
        own = runs[runs["objective"] == row["objective"]]
        f = f"{row['f']:.10g}" if is_feasible(row["status"], row["violation"]) else "none feasible"
        f = "unbounded" if row["status"] == Status.UNBOUNDED else f
        gap = f"{row['gap']:.3g}" if np.isfinite(row["gap"]) and f[-1].isdigit() else ""
        share = f"{len(hits(attempts_of(own)))} of {(own['status'] != Status.UNSUPPORTED).sum()}"
        rows.append([row["objective"], row["label"], f, gap, share])
    return format_table(rows, text_columns=2)


def _best_of_many(row: Row, runs: "DataFrame") -> list[str]:
    runs = runs[runs["status"] != Status.UNSUPPORTED]
    attempts = attempts_of(runs)
    found = len(hits(attempts))
    if not found:
        return ["No run ended feasible. The nearest:", *_outcome(row)]
    title = f"Best of {counted(len(runs), 'run')}, reached by {found:,}"
    if runs["instance"].is_unique:
        number, seconds = first_hit(attempts)
        title += f"; first by run {number + 1:,}, after {seconds:.3g} s"
    return [f"{title}:", *_outcome(row)]


def _outcome(row: Row) -> list[str]:
    reason = f" ({row['reason']})" if row["reason"] else ""
    lines = [one_line(f"{describe(row)}: {row['status']}{reason}")]
    is_advised = "method=" in reason
    if row["status"] == Status.UNSUPPORTED and row["method"] != "recommended" and not is_advised:
        lines.append("method=recommended chooses a method that fits the problem.")
    if row["x"] is None:
        return lines
    feasible = is_feasible(row["status"], row["violation"])
    facts = [f"f = {row['f']:.12g}"]
    facts += [f"gap {row['gap']:.3g}"] if feasible and row["gap"] == row["gap"] else []
    facts.append(f"criticality {row['criticality']:.3g}")
    facts += [f"violation {row['violation']:.3g}"] * (row["violation"] > 0)
    lines.append(f"{', '.join(facts)}, after {counted(row['outer_iterations'], 'outer step')}")
    if not feasible:
        lines.append("This point is infeasible: it breaks the constraints.")
    elif row["status"] == Status.CONVERGED or row["stationarity"] != "unknown":
        stuck = row["stationarity"] == "critical" and not row["escape"]
        advice = " stop.escape=true goes on from such points." * stuck
        lines.append(f"This point is {STATIONARITY_IN_WORDS[row['stationarity']]}.{advice}")
    return lines


def _view(values: dict[str, Any]) -> list[str]:
    lines = []
    for key, value in values.items():
        if hasattr(value, "index") and np.ndim(value) and value.dtype.kind in "iuf":
            used = value[value != 0]
            shown = used.iloc[np.argsort(-used.abs().to_numpy(), kind="stable")[:_SHOWN_NAMED]]
            cut = f"; the {len(shown)} largest" * (len(shown) < len(used))
            lines.append(one_line(f"{key}: {len(used):,} of {len(value):,} are not zero{cut}"))
            rows = [(name, f"{number:.8g}") for name, number in shown.items()]
            lines += [f"  {line}" for line in format_table(rows).splitlines()]
        else:
            lines.append(one_line(f"{key} = {_brief(np.asarray(value))}"))
    return lines


def _brief(array: np.ndarray) -> str:
    if not array.ndim:
        return f"{array.item():.8g}" if array.dtype.kind == "f" else str(array.item())
    if array.ndim > 1 and array.size > 2 * _SHOWN_ENTRIES:
        return f"a {' × '.join(map(str, array.shape))} array"
    shown = [_brief(np.asarray(item)) for item in array[:_SHOWN_ENTRIES]]
    return f"[{', '.join(shown + ['...'] * (len(array) > len(shown)))}]"
