"""The contest of inner stopping rules: their speed, their end points, and their tuning.

An accuracy τ is reached once f is within τ of the best decrease that any run found.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.result import Status
from harness.analysis.curves import arrival, until
from harness.analysis.ranking import standings
from harness.analysis.statistics import FAILURE_FACTOR, LEAST_COSTS, resampled_means
from harness.analysis.study import Study

ACCURACIES = (1e-2, 1e-3, 1e-4)
MAIN_ACCURACY = 1e-3
COSTS = ["inner_iterations", "seconds"]
EXACT = "dca"


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.log(values).mean()))


class Contest:
    """The `field` is the objectives that most contestants ran. The others vary the size."""

    def __init__(self, study: Study, quantile: float = 0.0) -> None:
        """The "best" f of an objective is this quantile of its runs' last values."""
        runs = study.runs
        by_instance = runs.groupby("instance")
        best, entrants = (
            by_instance["f"].transform("quantile", quantile),
            by_instance["method"].transform("nunique"),
        )
        runs = runs.assign(
            case=by_instance.ngroup(),  # the baseline has a longer budget, and still competes
            target=best,
            scale=by_instance["f0"].transform("max") - best,
            in_field=entrants > entrants.max() / 2,
        )
        self.runs, self._traces = runs[runs["supported"] & (runs["scale"] > 0)], study.traces
        self.field = self.runs[self.runs["in_field"]].drop_duplicates(["method", "case"])

    def arrivals(self, runs: pd.DataFrame, accuracy: float) -> pd.DataFrame:
        return until(runs, self._traces, runs["target"] + accuracy * runs["scale"])

    def speed(self, accuracy: float) -> pd.DataFrame:
        """The ranking in which a run is `solved` once it has reached the accuracy."""
        return standings(self.arrivals(self.field, accuracy))

    def end_points(self) -> pd.DataFrame:
        """The ranking by where runs settled, with gaps as shares of the best decrease."""
        return standings(self.field.assign(f=self.field["f"].where(self.field["solved"])))

    @cached_property
    def gains(self) -> pd.DataFrame:
        """A row a run: the cost of exact DCA over its own, for the main accuracy.

        Seconds are against the fastest of DCA's inner solvers on that objective, and steps against
        the same solver. If DCA ended higher, or the rule settled higher, both race to that point.
        """
        rows = []
        for _, runs in self.runs.groupby("instance"):
            is_exact = runs["algorithm"] == EXACT
            if baselines := list(runs[is_exact].itertuples()):
                rows += [self._race(run, baselines) for run in runs[~is_exact].itertuples()]
        keys = ["problem", "objective", "n", "in_field", "method"]
        raced = pd.DataFrame(rows, columns=["run_id", *COSTS, "missed", "exact_cut"])
        return self.runs[["run_id", *keys]].merge(raced)

    def gains_by_family(self) -> pd.DataFrame:
        """Geometric means over the field, with a 95% bootstrap interval over its objectives."""
        rows = []
        for method, own in self.gains[self.gains["in_field"]].groupby("method"):
            logs = np.log(own[["seconds"]].to_numpy())
            low, high = np.quantile(
                resampled_means(logs, own["objective"].to_numpy()), [0.025, 0.975]
            )
            rows.append(
                {
                    "method": method,
                    **{cost: geometric_mean(own[cost]) for cost in COSTS},
                    "seconds_low": np.exp(low),
                    "seconds_high": np.exp(high),
                    **own.groupby("problem")["seconds"].agg(geometric_mean),
                    **own[["missed", "exact_cut"]].sum(),
                    "objectives": len(own),
                }
            )
        return pd.DataFrame(rows).sort_values("seconds", ascending=False, ignore_index=True)

    def gains_by_size(self) -> pd.DataFrame:
        """Over the objectives outside the field, by family, size and contestant."""
        ladder = self.gains[~self.gains["in_field"]].groupby(["problem", "method", "n"])
        return ladder.agg(
            objectives=("seconds", "size"),
            **{cost: (cost, geometric_mean) for cost in COSTS},
            missed=("missed", "sum"),
            exact_cut=("exact_cut", "sum"),
        ).reset_index()

    def _costs(self, run: Any, level: float) -> dict[str, float]:
        """Of getting f down to the level. Empty if the run never did."""
        costs = arrival(self._traces.history(run), level)
        return {cost: max(costs[cost], LEAST_COSTS[cost]) for cost in COSTS if costs}

    def _race(self, run: Any, baselines: list[Any]) -> dict[str, Any]:
        """The least gain over the exact runs that settled, and the one that got lowest."""
        lowest = min(baselines, key=lambda exact: np.nan_to_num(exact.f, nan=np.inf))
        rivals = [e for e in baselines if e is lowest or e.status == Status.CONVERGED]
        closest = min((self._duel(run, exact) for exact in rivals), key=lambda d: d["seconds"])
        alike = [self._duel(run, exact) for exact in baselines if exact.solver == run.solver]
        return closest | {"inner_iterations": alike[0]["inner_iterations"] if alike else np.nan}

    def _duel(self, run: Any, exact: Any) -> dict[str, Any]:
        """A rule's miss is charged double. If DCA is cut short, the finish is where it got to."""
        room, moved = MAIN_ACCURACY * run.scale, exact.f < exact.f0
        settled = run.f if run.status == Status.CONVERGED else run.target
        level = max(exact.f if moved else run.target, settled) + room
        theirs = self._costs(exact, level) or {cost: getattr(exact, cost) for cost in COSTS}
        ours = self._costs(run, level)
        spent = ours or {c: FAILURE_FACTOR * np.fmax(getattr(run, c), theirs[c]) for c in COSTS}
        cut = exact.status != Status.CONVERGED and not exact.f <= run.target + room
        ratios = {cost: theirs[cost] / spent[cost] for cost in COSTS}
        return {"run_id": run.run_id, **ratios, "missed": not ours, "exact_cut": cut}


def winners(study: Study) -> pd.DataFrame:
    """For each family and rule, the setting with the fewest inner steps over all accuracies.

    They aim at the lower quartile of the end points, or the luckiest run would win.
    """
    contest = Contest(study, 0.25)
    runs = pd.concat([contest.arrivals(contest.runs, tau) for tau in ACCURACIES], ignore_index=True)
    most = contest.runs.groupby("instance")["inner_iterations"].max().clip(lower=1)
    steps = runs["inner_iterations"].where(
        runs["solved"], FAILURE_FACTOR * runs["instance"].map(most)
    )
    tried = (
        runs.assign(steps=steps.clip(lower=1), never=~runs["solved"])
        .groupby(["problem", "algorithm", "params"], as_index=False)
        .agg(inner_iterations=("steps", geometric_mean), never=("never", "sum"))
    )
    tried["inner_iterations"] = tried["inner_iterations"].round(6)  # so that ties stay ties
    rules = tried.sort_values(["inner_iterations", "params"]).groupby(["problem", "algorithm"])
    return rules.first().assign(settings=rules.size()).reset_index()
