"""A stored sweep, and the summaries that several views share. Each is computed on first use."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from harness.analysis import ranking
from harness.analysis.comparison import Comparison, beyond, widest
from harness.analysis.curves import History, Traces
from harness.analysis.runs import METRIC, contestants, prepare
from harness.sweep.store.load import Stored, load

REAL_SIZE = 100  # variables; a problem with fewer is small


class Study:
    def __init__(self, results: Stored) -> None:
        self.results, self.manifest = results, results.manifest
        self.out = results.directory or Path()
        self.runs = prepare(results.runs)

    @classmethod
    def of(cls, *folders: Path) -> "Study":
        return cls(load(*folders))

    def of_runs(self, runs: pd.DataFrame) -> "Study":
        """These of its prepared runs alone, with the same traces."""
        part = Study.__new__(Study)
        part.results, part.manifest, part.out = self.results, self.manifest, self.out
        part.runs, part.traces = runs, self.traces
        return part

    @cached_property
    def chosen(self) -> pd.DataFrame:
        return contestants(self.runs)

    @cached_property
    def comparison(self) -> Comparison | None:
        return widest(self.chosen)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return ranking.rank(self.comparison) if self.comparison else pd.DataFrame()

    @cached_property
    def larger(self) -> Comparison | None:
        return beyond(self.chosen, self.comparison) if self.comparison else None

    @cached_property
    def larger_ranking(self) -> pd.DataFrame:
        return ranking.rank(self.larger) if self.larger else pd.DataFrame()

    @property
    def rankings(self) -> list[tuple[Comparison, pd.DataFrame]]:
        """The main comparison with its ranking, and any on much larger problems."""
        both = [(self.comparison, self.ranking), (self.larger, self.larger_ranking)]
        return [(comparison, table) for comparison, table in both if comparison is not None]

    @cached_property
    def narrow(self) -> pd.DataFrame:
        return ranking.narrow(self.chosen, self.ranking["method"].tolist())

    @cached_property
    def by_family(self) -> pd.DataFrame:
        families = self.chosen.groupby("problem")
        return ranking.rank_each("family", ((name, widest(runs)) for name, runs in families))

    @cached_property
    def by_size(self) -> pd.DataFrame:
        n = self.chosen.groupby("case")["n"].transform("max")
        labels = [f"n < {REAL_SIZE}", f"{REAL_SIZE} ≤ n < 1,000", "n ≥ 1,000"]
        sizes = pd.cut(n, [0, REAL_SIZE, 1000, np.inf], labels=labels, right=False)
        parts = self.chosen.groupby(sizes, observed=True)
        return ranking.rank_each("size", ((name, widest(runs)) for name, runs in parts))

    @cached_property
    def traces(self) -> Traces:
        return Traces(self.results.outer)

    @cached_property
    def histories(self) -> list[History]:
        return self.traces.histories(self.comparison.runs) if self.comparison else []

    @property
    def metrics(self) -> list[str]:
        return [name.removeprefix(METRIC) for name in self.runs.columns if name.startswith(METRIC)]

    @property
    def seconds(self) -> str:
        """What to call a time, wherever one is shown."""
        return "seconds (parallel)" if self.manifest["jobs"] > 1 else "seconds"

    @property
    def timing(self) -> str:
        jobs, repeats = self.manifest["jobs"], self.runs["repeats"]
        how = f"in parallel, up to {jobs} runs at once; jobs=1 is steadier"
        text = f"Timings were taken {how if jobs > 1 else 'one run at a time'}."
        if not repeats.max() > 1:
            return text
        counts = " to ".join(f"{n:.0f}" for n in sorted({repeats.min(), repeats.max()}))
        return f"{text} Each is the median of {counts} repeats."
