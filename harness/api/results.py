"""A stored sweep, with the summaries that the report shows."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from importlib import import_module
from typing import Any

import pandas as pd

from harness.algorithms.result import Status, attempts_of, first_hit
from harness.analysis import summaries
from harness.analysis.means import USUAL_VALUES, means
from harness.analysis.study import Study
from harness.sweep.store import load as store


class Results(store.Stored):
    """`runs`, `outer` and `inner` are DataFrames, and `solutions` has each objective's best."""

    @classmethod
    def of(cls, stored: store.Stored) -> "Results":
        return cls(*(getattr(stored, field.name) for field in fields(stored)))

    def ranking(self) -> pd.DataFrame:
        """A row for each method's label, best first."""
        return summaries.ranking(self)

    def table(
        self, rows: str | Sequence[str] = "n", values: str | Sequence[str] = USUAL_VALUES
    ) -> pd.DataFrame:
        """Each method's means on the instances of each row. The columns are (value, label).

        `rows` are columns of `runs` or options of the problem. `values` are columns, metrics, or
        counts of runs: "runs", "converged", "stopped", "early" and "failed".
        """
        return means(Study(self), rows, values).values

    def latex(
        self,
        rows: str | Sequence[str] = "n",
        values: str | Sequence[str] = USUAL_VALUES,
        best: Mapping[str, str] | None = None,
        titles: Mapping[Any, str] | None = None,
    ) -> str:
        """`table` as a booktabs `tabular`, with the best in bold and failures marked.

        `best` says of a metric whether its "min" or "max" is best. `titles` renames any heading.
        """
        study, report = Study(self), import_module("harness.report.means")
        return report.means_table(study, means(study, rows, values, best), titles).latex()

    def profile(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """The share of problems that each method solves within a cost; see docs/report.md."""
        return summaries.profile(self, *arguments, **options)

    def best(self) -> pd.DataFrame:
        """A row for each objective: its best feasible run, and how often and when f was reached."""
        best = summaries.best(self)
        own = self.runs[self.runs["status"] != Status.UNSUPPORTED].groupby("objective")
        firsts = [first_hit(attempts_of(own.get_group(name))) for name in best["objective"]]
        return best.assign(
            first_hit=[number for number, _ in firsts],
            seconds_to_best=[seconds for _, seconds in firsts],
        )


def load(directory: str | os.PathLike[str], *others: str | os.PathLike[str]) -> Results:
    """The sweep in `directory`, finished or not, merged with any others.

    A run that is in several of them is taken from the last.
    """
    first = list(directory) if isinstance(directory, list | tuple) else [directory]
    return Results.of(store.load(*first, *others))
