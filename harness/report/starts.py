"""Gaps from the standard start and from many starts, as the literature reports them."""

import numpy as np
import pandas as pd

from harness.report.comparison import compare, targets
from harness.report.configurations import CONFIGURATION, describe, representatives
from harness.report.ranking import GAP_TOLERANCE
from harness.report.runs import CONDITIONS, in_order


def with_several_starts(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose configuration ran from more than one start on their objective."""
    series = runs.groupby(["objective", *CONFIGURATION, *CONDITIONS], dropna=False)
    return runs[(series["instance"].transform("nunique") > 1) & runs["supported"]]


def gaps_by_start(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each objective and method, over the starts that all its methods share.

    A failed run's gap is that of its last iterate, and is infinite if it has none.
    """
    chosen, target = representatives(runs), targets(runs)
    rows = []
    for objective, part in chosen.groupby("objective", sort=False):
        part = max((same for _, same in part.groupby(CONDITIONS, dropna=False)), key=len)
        comparison = compare(part, part["method"])
        if comparison is None:
            continue
        f = comparison.matrix("f")
        gaps = np.where(np.isnan(f), np.inf, f) - target["f"][objective]
        standard = (comparison.cases["instance"] == objective).to_numpy()
        for own, (_, run) in zip(gaps.T, comparison.runs.iterrows(), strict=False):
            seeded = own[~standard]
            rows.append(
                {
                    "family": run["problem"],
                    "objective": objective,
                    "method": run["method"],
                    "configuration": describe(*run[CONFIGURATION]),
                    "target": target["f"][objective],
                    "f_star_known": target["known"][objective],
                    "standard_gap": own[standard][0] if standard.any() else np.nan,
                    "starts": len(seeded),
                    "best_gap": seeded.min() if len(seeded) else np.nan,
                    "median_gap": np.median(seeded) if len(seeded) else np.nan,
                }
            )
    return pd.DataFrame(rows)


def reach_counts(gaps: pd.DataFrame) -> pd.DataFrame:
    """By method, best first: on how many objectives with a known f* each gap is within 1e-4."""
    known = gaps[gaps["f_star_known"]]
    reached = known[["standard_gap", "median_gap", "best_gap"]] <= GAP_TOLERANCE
    reached.columns = pd.Index(["standard", "median", "best"])
    reached = reached.assign(objectives=1, any_start=reached["standard"] | reached["best"])
    counts = reached.groupby(known["method"]).sum().loc[in_order(known["method"])]
    order = ["any_start", "median", "standard"]
    return counts.sort_values(order, ascending=False, kind="stable").reset_index()
