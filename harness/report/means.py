"""Sets the table of means for print: the best in bold, and failures and early stops marked."""

from collections.abc import Callable, Mapping
from functools import partial
from math import floor, isfinite, log10
from typing import Any

import numpy as np
import pandas as pd

from harness.analysis.means import Means
from harness.analysis.runs import COMPARABLE
from harness.analysis.study import Study
from harness.report.formats import MISSING, number
from harness.report.table import Column, ReportTable

_TITLES = {
    "outer_iterations": "iterations",
    "inner_iterations": "inner iterations",
    "oracle_calls": "oracle calls",
    "relative_criticality": "relative criticality",
}
_MARKS = {
    "failed": ("†", "Some runs failed; they count as far as they got."),
    "early": (
        "‡",
        f"Some runs stopped early: not critical, and over {COMPARABLE:.1%} above the best f.",
    ),
}
_MOST_ABREAST = 12  # columns of numbers; with more, each method gets a line of its own


def how_to_read(study: Study) -> str:
    return (
        "Bold: the best of its row; a cost competes only if no run failed and the mean f is within "
        f"{COMPARABLE:.1%} of the best. {study.timing}"
    )


def means_table(study: Study, means: Means, titles: Mapping[Any, str] | None = None) -> ReportTable:
    """`titles` renames values, rows, their entries and labels."""
    shown = _TITLES | {"seconds": study.seconds} | dict(titles or {})

    def title(key: Any) -> str:
        if pd.isna(key):
            return MISSING
        return str(shown.get(key, f"{key:g}" if isinstance(key, float) else key))

    numbers = means.values
    values, labels = (numbers.columns.unique(level) for level in (0, 1))
    writers = {value: _writer(value, numbers[value].to_numpy()) for value in values}
    bold = pd.concat({v: _best(means, v, writers[v]) for v in values}, axis=1)
    signs = pd.DataFrame("", numbers.index, labels)
    for tally, (sign, _) in reversed(_MARKS.items()):  # one sign to a cell: the graver
        signs = signs.mask(means.tallies[tally] > 0, sign)
    marks = pd.concat(dict.fromkeys(values, signs), axis=1)
    frames = [numbers, bold, marks]
    if numbers.shape[1] <= _MOST_ABREAST:
        columns = [
            Column(f"{v} of {m}", title(m), writers[v], title(v))
            for v, m in numbers.columns.to_list()
        ]
    else:
        columns = [Column(f"mean {value}", title(value), writers[value]) for value in values]
        ran = means.tallies["runs"].stack().notna().to_numpy()
        frames = [pd.DataFrame(frame.stack())[values][ran] for frame in frames]
    frame, bold, marks = (own.set_axis([c.key for c in columns], axis=1) for own in frames)
    keys = frame.index.to_frame(index=False).astype(object).map(title)
    counts = sorted({int(count) for count in means.tallies["runs"].stack().dropna()})
    extent = " to ".join(map(str, dict.fromkeys([counts[0], counts[-1]])))
    caption = f"Instances in each mean: {extent}. {how_to_read(study)}"
    notes = [f"{sign} {text}" for sign, text in _MARKS.values() if (signs == sign).any(axis=None)]
    notes += ["The methods had different stopping rules or budgets."] * (not means.same_rules)
    return ReportTable(
        "means",
        caption,
        pd.concat([keys, frame.reset_index(drop=True)], axis=1),
        [*(Column(key, title(key), str) for key in keys), *columns],
        bold=bold,
        marks=marks,
        notes=tuple(notes),
    )


def _best(means: Means, value: str, write: Callable[[float], str]) -> pd.DataFrame:
    """Means that print alike are equally good. With one method there is nothing to win."""
    own = means.values[value]
    contenders = own.where(means.contends[value])
    if value not in means.best or own.shape[1] == 1:
        return own.map(lambda _: False)
    best = contenders.agg(means.best[value], axis=1)
    return contenders.map(write).eq(best.map(write), axis=0) & contenders.notna()


def _writer(value: str, numbers: np.ndarray) -> Callable[[float], str]:
    """One format for all of a value's columns, so that their decimal points line up."""
    sizes = abs(numbers[np.isfinite(numbers) & (numbers != 0)])
    digits = 5 if value == "f" else 3
    if (sizes % 1 == 0).all() and sizes.max(initial=0) < 1e9:
        return partial(_written, ".0f")
    decimals = max(digits - 1 - floor(log10(sizes.min())), 0)
    if value.endswith(("iterations", "calls")):
        decimals = min(decimals, 1)
    is_compact = decimals <= digits + 2 and sizes.max() * 10**decimals < 1e8
    return partial(_written, f".{decimals}f" if is_compact else f".{digits - 1}e")


def _written(layout: str, value: float) -> str:
    return (format(value + 0.0, layout) if isfinite(value) else number(value)).replace("-", "−")
