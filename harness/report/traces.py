"""Each run's outer trace, as plain arrays."""

from typing import Any

import numpy as np
import pandas as pd

_COLUMNS = ("f", "criticality", "inner_iterations", "oracle_calls", "seconds")


class Traces:
    def __init__(self, outer: pd.DataFrame) -> None:
        """The stored table holds each run's steps together and in order."""
        self._columns = {name: outer[name].to_numpy() for name in _COLUMNS}
        starts = np.flatnonzero(outer["k"].to_numpy() == 0)
        spans = map(slice, starts, [*starts[1:], len(outer)])
        self._spans = dict(zip(outer["run_id"].iloc[starts], spans, strict=False))

    def steps(self, run_id: str, column: str) -> np.ndarray:
        return self._columns[column][self._spans.get(run_id, slice(0))]

    def history(self, run: Any, ends_only: bool = False) -> dict[str, np.ndarray]:
        """f and criticality at x_0, x_1, ..., and the costs so far. An unknown is infinite."""
        steps = {name: self.steps(run.run_id, name) for name in _COLUMNS}
        if ends_only:
            steps = {name: np.array([getattr(run, name)]) for name in _COLUMNS}
            steps["outer_iterations"] = np.array([run.outer_iterations])
        else:
            steps["inner_iterations"] = steps["inner_iterations"].cumsum()
            steps["outer_iterations"] = np.arange(1, len(steps["f"]) + 1)
        # Criticality at x_0 is stored only for a run that never left it.
        start = {"f": run.f0, "criticality": np.nan if run.outer_iterations else run.criticality}
        history = {name: np.append(start.get(name, 0.0), row) for name, row in steps.items()}
        return {name: np.where(np.isnan(row), np.inf, row) for name, row in history.items()}

    def histories(self, runs: pd.DataFrame) -> list[dict[str, np.ndarray]]:
        """If one run on a case has no trace, all are judged by their ends, as it must be."""
        untraced = (runs["trace"] == "none").groupby(runs["case"]).transform("any")
        return list(map(self.history, runs.itertuples(), untraced))
