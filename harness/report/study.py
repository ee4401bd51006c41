"""A stored sweep, and the summaries that several sections share. Each is computed on first use."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from harness.report.comparison import Comparison, widest
from harness.report.configurations import representatives
from harness.report.profiles import Histories
from harness.report.ranking import narrow, rank
from harness.report.runs import prepare
from harness.report.traces import Traces
from harness.sweep.store.load import load


class Study:
    def __init__(self, out: Path) -> None:
        self._results = load(out)
        self.out, self.manifest = self._results.directory, self._results.manifest
        self.runs = prepare(self._results.runs)

    @cached_property
    def chosen(self) -> pd.DataFrame:
        return representatives(self.runs)

    @cached_property
    def comparison(self) -> Comparison | None:
        return widest(self.chosen)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return rank(self.comparison) if self.comparison else pd.DataFrame()

    @cached_property
    def narrow(self) -> pd.DataFrame:
        return narrow(self.chosen, self.ranking["method"].tolist())

    @cached_property
    def traces(self) -> Traces:
        # Through a copy, which takes the table's iterates with it: they are most of the memory.
        return Traces(replace(self._results).outer)

    @cached_property
    def histories(self) -> Histories:
        return self.traces.histories(self.comparison.runs) if self.comparison else []

    @property
    def seconds(self) -> str:
        """What to call a time, wherever one is shown."""
        return "seconds (parallel)" if self.manifest["jobs"] > 1 else "seconds"

    @property
    def timing(self) -> str:
        jobs = self.manifest["jobs"]
        if jobs > 1:
            return f"Timings were taken in parallel, up to {jobs} runs at once; jobs=1 is steadier."
        return "Timings were taken one run at a time."
