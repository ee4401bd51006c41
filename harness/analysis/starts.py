"""Many starts: the best run, and gaps as the literature reports them."""

import numpy as np
import pandas as pd

from harness.algorithms.result import reaches
from harness.analysis.comparison import compare
from harness.analysis.runs import CONDITIONS, CONFIGURATION, GAP_TOLERANCE, contestants, in_order


def best_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """For each objective that has one, the first run with the least feasible f, by its own index.

    Of the objective's supported `runs`, `hits` reached that f.
    """
    runs = runs[runs["supported"]]
    grouped = runs.groupby("objective", sort=False)
    usual_start = runs["f0"].where(runs["feasible"]).groupby(runs["objective"]).transform("median")
    hit = reaches(runs["f"], grouped["f"].transform("min"), usual_start)
    runs = runs.assign(
        hits=hit.groupby(runs["objective"]).transform("sum"), runs=grouped["f"].transform("size")
    )
    return runs.loc[runs.dropna(subset="f").groupby("objective", sort=False)["f"].idxmin()]


def best_unconverged(runs: pd.DataFrame) -> pd.DataFrame:
    """Of `best_runs`, those that did not converge, and are clearly below every run that did."""
    best = best_runs(runs)
    converged = runs[runs["solved"]].groupby("objective")["f"].min().reindex(best["objective"])
    return best[converged.to_numpy() - best["f"] > GAP_TOLERANCE * best["scale"]]


def with_several_starts(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs whose configuration ran from more than one start on their objective."""
    series = runs.groupby(["objective", *CONFIGURATION, *CONDITIONS], dropna=False)
    return runs[(series["instance"].transform("nunique") > 1) & runs["supported"]]


def gaps_by_start(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each objective and method, over the starts that all its methods share.

    A failed run's gap is that of its last iterate, and is infinite if none is feasible.
    """
    rows = []
    for objective, part in contestants(runs).groupby("objective", sort=False):
        part = max((same for _, same in part.groupby(CONDITIONS, dropna=False)), key=len)
        comparison = compare(part, part["method"])
        if comparison is None:
            continue
        f = comparison.matrix("f")
        gaps = np.where(np.isnan(f), np.inf, f) - part["target"].iloc[0]
        standard = (comparison.cases["instance"] == objective).to_numpy()
        for own, (_, run) in zip(gaps.T, comparison.runs.iterrows(), strict=False):
            seeded = own[~standard]
            rows.append(
                {
                    "family": run["problem"],
                    "objective": objective,
                    "method": run["method"],
                    "configuration": run["configuration"],
                    "target": run["target"],
                    "tolerance": GAP_TOLERANCE * run["scale"],
                    "f_star_known": run["known"],
                    "standard_gap": own[standard][0] if standard.any() else np.nan,
                    "starts": len(seeded),
                    "best_gap": seeded.min() if len(seeded) else np.nan,
                    "median_gap": np.median(seeded) if len(seeded) else np.nan,
                }
            )
    return pd.DataFrame(rows)


def reach_counts(gaps: pd.DataFrame) -> pd.DataFrame:
    """By method, best first: on how many objectives with a known f* each gap is in tolerance."""
    known = gaps[gaps["f_star_known"]]
    reached = known[["standard_gap", "median_gap", "best_gap"]].le(known["tolerance"], axis=0)
    reached.columns = pd.Index(["standard", "median", "best"])
    reached = reached.assign(objectives=1, any_start=reached["standard"] | reached["best"])
    counts = reached.groupby(known["method"]).sum().loc[in_order(known["method"])]
    order = ["any_start", "median", "standard"]
    return counts.sort_values(order, ascending=False, kind="stable").reset_index()
