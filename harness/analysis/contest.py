"""The contest of inner stopping rules: their speed, and their end points.

An accuracy τ is reached once f is within τ of the best decrease that any run found.
"""

import json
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
TUNED = " tuned"  # ends the label of a rule that has been tuned
GENERATED, REAL = "generated", "real"
_STUCK = [Status.INNER_STALLED, Status.NO_PROGRESS, Status.PRECISION_FLOOR, Status.ERROR]
_REPEATS = ["seconds_low", "seconds", "seconds_high"]


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.log(values).mean()))


def cause_of_miss(status: str) -> str:
    """The run settled at a higher point, could not go on, or spent its budget."""
    if status == Status.CONVERGED:
        return "elsewhere"
    return "stuck" if status in _STUCK else "budget"


def _kind_of_data(problem_params: str) -> str:
    return GENERATED if json.loads(problem_params).get("data") in (None, "synthetic") else REAL


class Contest:
    """The `field` is the objectives that most contestants ran. The others vary the size."""

    def __init__(self, study: Study) -> None:
        runs = study.runs
        by_instance = runs.groupby("instance")
        best = by_instance["f"].transform("min")
        entrants = by_instance["method"].transform("nunique")
        runs = runs.assign(
            case=by_instance.ngroup(),  # the baseline has a longer budget, and still competes
            data=runs["problem_params"].map(_kind_of_data),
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
        runs = self.field
        excess = ((runs["f"] - runs["target"]) / runs["scale"]).where(runs["solved"])
        facts = {
            "settled": runs["solved"],
            "lowest": excess <= min(ACCURACIES),
            "stuck": runs["status"].isin(_STUCK),
            "risen": runs["f"] > runs["f0"],
        }
        counts = pd.DataFrame(facts).groupby(runs["method"]).sum()
        excesses = excess.groupby(runs["method"]).agg(median="median", worst="max")
        ranking = standings(runs.assign(f=runs["f"].where(runs["solved"])))
        return ranking.join(counts.join(excesses), on="method")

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
        keys = ["problem", "objective", "data", "n", "in_field", "method", "status"]
        raced = pd.DataFrame(rows, columns=["run_id", "exact_id", *COSTS, "missed", "exact_cut"])
        return self.runs[["run_id", *keys]].merge(raced)

    def gains_by_family(self, data: str | None = None) -> pd.DataFrame:
        """Geometric means over the field, or over its objectives with one kind of `data`."""
        gains = self.gains[self.gains["in_field"]]
        gains = gains if data is None else gains[gains["data"] == data]
        if gains.empty:
            return pd.DataFrame()
        reached = self.arrivals(self.field, MAIN_ACCURACY).set_index("run_id")["solved"]
        rows = []
        for method, own in gains.groupby("method"):
            row = {"method": method, **self._mean_gains(own)}
            for family, part in own.groupby("problem"):
                row |= self._mean_ratio(str(family), part["seconds"], part, "exact_id")
            rows.append(row | {"reached": reached[own["run_id"]].sum()})
        table = pd.DataFrame(rows).sort_values("seconds", ascending=False, ignore_index=True)
        for best in table["method"][table["method"].str.endswith(TUNED)].head(1):
            table = table.merge(self._over_rival(gains, best), how="left").assign(best_tuned=best)
        return table

    def gains_by_size(self) -> pd.DataFrame:
        """Over the objectives outside the field, by family, size and contestant."""
        keys = ["problem", "method", "n"]
        rows = [
            dict(zip(keys, key, strict=True)) | self._mean_gains(own)
            for key, own in self.gains[~self.gains["in_field"]].groupby(keys)
        ]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*keys, *COSTS])

    def _mean_gains(self, gains: pd.DataFrame) -> dict[str, Any]:
        return {
            "objectives": gains["objective"].nunique(),
            **self._mean_ratio("inner_iterations", gains["inner_iterations"], gains),
            **self._mean_ratio("seconds", gains["seconds"], gains, "exact_id"),
            **gains[["missed", "exact_cut"]].sum(),
        }

    def _over_rival(self, gains: pd.DataFrame, rival: str) -> pd.DataFrame:
        """Each contestant's gain over the rival's, paired by objective."""
        theirs = gains[gains["method"] == rival].drop_duplicates("objective")
        pairs = gains.merge(theirs, on="objective", suffixes=("", "_rival"))
        rows = []
        for method, own in pairs.groupby("method"):
            ratios = own["seconds"] / own["seconds_rival"]
            timed_against = None if method == rival else "run_id_rival"
            ratio = self._mean_ratio("over_best_tuned", ratios, own, timed_against)
            rows.append({"method": method, **ratio})
        return pd.DataFrame(rows)

    def _mean_ratio(
        self, name: str, ratios: pd.Series, pairs: pd.DataFrame, rival: str | None = None
    ) -> dict[str, float]:
        """A geometric mean, with a 95% bootstrap interval as _low and _high.

        It draws objectives. If the ratios are of times, `rival` is the column with the other run's
        id, and it also draws the fastest, median or slowest repeat of each of the two runs.
        """
        known = ratios.notna()
        logs, pairs = np.log(ratios[known].to_numpy(float))[:, None], pairs[known]
        objectives, mean, low, high = pairs["objective"].to_numpy(), np.nan, np.nan, np.nan
        if len(logs):
            mean = geometric_mean(ratios[known].groupby(objectives).agg(geometric_mean))
        if rival is not None:
            theirs, ours = (self._repeats.loc[pairs[key]].to_numpy() for key in (rival, "run_id"))
            logs = logs + (theirs[:, :, None] - ours[:, None, :]).reshape(-1, len(_REPEATS) ** 2)
            logs = np.random.default_rng(0).permuted(logs, axis=1)  # independently by objective
        # One objective, timed once, says nothing about the spread.
        if len(set(objectives)) > 1 or (len(logs) and np.ptp(logs) > 0):
            low, high = np.quantile(resampled_means(logs, objectives), [0.025, 0.975])
        return {name: mean, f"{name}_low": np.exp(low), f"{name}_high": np.exp(high)}

    @cached_property
    def _repeats(self) -> pd.DataFrame:
        """By run, the logarithm of its least, median and greatest time over the median."""
        times = self.runs.set_index("run_id")[_REPEATS].clip(lower=LEAST_COSTS["seconds"])
        return times.div(times["seconds"], axis=0).apply(np.log).fillna(0)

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
        ids = {"run_id": run.run_id, "exact_id": exact.run_id}
        return ids | ratios | {"missed": not ours, "exact_cut": cut}
