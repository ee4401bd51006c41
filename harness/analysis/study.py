"""A stored sweep, and the summaries that several views share. Each is computed on first use."""

from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from harness.analysis import ranking
from harness.analysis.comparison import Comparison, widest
from harness.analysis.curves import History, Traces
from harness.analysis.runs import METRIC, contestants, prepare
from harness.sweep.store.load import Stored, load


class Study:
    def __init__(self, results: Stored) -> None:
        self.results, self.manifest = results, results.manifest
        self.out = results.directory or Path()
        self.runs = prepare(results.runs)

    @classmethod
    def of(cls, *folders: Path) -> "Study":
        return cls(load(*folders))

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
    def narrow(self) -> pd.DataFrame:
        return ranking.narrow(self.chosen, self.ranking["method"].tolist())

    @cached_property
    def by_family(self) -> pd.DataFrame:
        families = self.chosen.groupby("problem")
        return ranking.rank_each("family", ((name, widest(runs)) for name, runs in families))

    @cached_property
    def by_size(self) -> pd.DataFrame:
        n = self.chosen.groupby("case")["n"].transform("max")
        sizes = pd.cut(n, [0, 99, 999, np.inf], labels=["n < 100", "100 ≤ n < 1,000", "n ≥ 1,000"])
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
