"""The contest of inner stopping rules: their speed, their end points, and their tuning.

An accuracy τ is reached once f is within τ of the best decrease that any run found.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.result import Status
from harness.analysis.statistics import FAILURE_FACTOR, LEAST_COSTS, resampled_means
from harness.analysis.study import Study

ACCURACIES = (1e-2, 1e-3, 1e-4)
MAIN_ACCURACY = 1e-3
COSTS = ["inner_iterations", "seconds"]
EXACT = "dca"
_STUCK = [Status.INNER_STALLED, Status.NO_PROGRESS, Status.PRECISION_FLOOR, Status.ERROR]


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.log(values).mean()))


class Contest:
    """The `field` is the objectives that most contestants ran. The others vary the size."""

    def __init__(self, study: Study, quantile: float = 0.0) -> None:
        """The "best" f of an objective is this quantile of its runs' last values."""
        ends = study.runs.groupby("instance")["f"]
        runs = study.runs.assign(best=ends.transform("quantile", quantile))
        entrants = runs.groupby("instance")["method"].transform("nunique")
        usual = runs[runs["supported"]].groupby("instance")["solver"].agg(lambda s: s.mode()[0])
        runs = runs.assign(
            decrease=runs.groupby("instance")["f0"].transform("max") - runs["best"],
            in_field=entrants > entrants.max() / 2,
            same_solver=runs["solver"] == runs["instance"].map(usual),
        )
        self.runs = runs[runs["supported"] & (runs["decrease"] > 0)]
        self._histories = {run.run_id: study.traces.history(run) for run in self.runs.itertuples()}

    @cached_property
    def arrivals(self) -> pd.DataFrame:
        """A row a run and accuracy. A miss costs twice the most spent on its objective."""
        runs, rows = self.runs, []
        most = runs.groupby("instance")[COSTS].max().clip(lower=pd.Series(LEAST_COSTS), axis=1)
        for run in runs.itertuples():
            for accuracy in ACCURACIES:
                costs = self._costs(run, run.best + accuracy * run.decrease)
                miss = "" if costs else _cause(run.status)
                costs = costs or (FAILURE_FACTOR * most.loc[run.instance]).to_dict()
                if not run.same_solver:
                    costs["inner_iterations"] = np.nan  # another solver's steps are other work
                rows.append({"run_id": run.run_id, "accuracy": accuracy, "miss": miss, **costs})
        keys = ["problem", "objective", "n", "in_field", "method", "algorithm", "params", "status"]
        return runs[["run_id", *keys]].merge(pd.DataFrame(rows))

    def speed(self) -> pd.DataFrame:
        """A row a contestant and accuracy: its misses by cause, and geometric mean costs."""
        field = self.arrivals[self.arrivals["in_field"]]
        return (
            field.groupby(["method", "accuracy"])
            .agg(
                objectives=("miss", "size"),
                never=("miss", _misses),
                **{
                    cause: ("miss", partial(_misses, cause=cause))
                    for cause in ("elsewhere", "stuck", "budget")
                },
                **{cost: (cost, geometric_mean) for cost in COSTS},
            )
            .reset_index()
        )

    def end_points(self) -> pd.DataFrame:
        """How far above the best f each contestant ends, as a share of the best decrease."""
        runs = self.runs[self.runs["in_field"]]
        runs = runs.assign(excess=(runs["f"].fillna(np.inf) - runs["best"]) / runs["decrease"])
        settled = runs["status"] == Status.CONVERGED
        summary = runs.assign(
            settled=settled,
            stuck=runs["status"].isin(_STUCK),
            risen=runs["f"] > runs["f0"],
            excess=runs["excess"].where(settled),
            lowest=settled & (runs["excess"] <= min(ACCURACIES)),
        ).groupby("method")
        return summary.agg(
            objectives=("excess", "size"),
            **{name: (name, "sum") for name in ("settled", "lowest", "stuck", "risen")},
            median=("excess", "median"),
            worst=("excess", "max"),
        ).reset_index()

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
        history = self._histories[run.run_id]
        below = np.flatnonzero(history["f"] <= level)[:1]
        return {c: max(history[c][first], LEAST_COSTS[c]) for first in below for c in COSTS}

    def _race(self, run: Any, baselines: list[Any]) -> dict[str, Any]:
        """The least gain over the exact runs that settled, and the one that got lowest."""
        lowest = min(baselines, key=lambda exact: np.nan_to_num(exact.f, nan=np.inf))
        rivals = [e for e in baselines if e is lowest or e.status == Status.CONVERGED]
        closest = min((self._duel(run, exact) for exact in rivals), key=lambda d: d["seconds"])
        alike = [self._duel(run, exact) for exact in baselines if exact.solver == run.solver]
        return closest | {"inner_iterations": alike[0]["inner_iterations"] if alike else np.nan}

    def _duel(self, run: Any, exact: Any) -> dict[str, Any]:
        """A rule's miss is charged double. If DCA is cut short, the finish is where it got to."""
        room, moved = MAIN_ACCURACY * run.decrease, exact.f < exact.f0
        settled = run.f if run.status == Status.CONVERGED else run.best
        level = max(exact.f if moved else run.best, settled) + room
        theirs = self._costs(exact, level) or {cost: getattr(exact, cost) for cost in COSTS}
        ours = self._costs(run, level)
        spent = ours or {c: FAILURE_FACTOR * np.fmax(getattr(run, c), theirs[c]) for c in COSTS}
        cut = exact.status != Status.CONVERGED and not exact.f <= run.best + room
        ratios = {cost: theirs[cost] / spent[cost] for cost in COSTS}
        return {"run_id": run.run_id, **ratios, "missed": not ours, "exact_cut": cut}


def winners(study: Study) -> pd.DataFrame:
    """For each family and rule, the setting with the fewest inner steps over all accuracies.

    They aim at the lower quartile of the end points, or the luckiest run would win.
    """
    settings = Contest(study, 0.25).arrivals.groupby(["problem", "algorithm", "params"])
    tried = settings.agg(
        inner_iterations=("inner_iterations", geometric_mean),
        never=("miss", _misses),
    ).reset_index()
    tried["inner_iterations"] = tried["inner_iterations"].round(6)  # so that ties stay ties
    rules = tried.sort_values(["inner_iterations", "params"]).groupby(["problem", "algorithm"])
    return rules.first().assign(settings=rules.size()).reset_index()


def _misses(causes: pd.Series, cause: str | None = None) -> int:
    return int((causes != "" if cause is None else causes == cause).sum())


def _cause(status: str) -> str:
    """Why a run missed: it settled at a higher point, could not go on, or spent its budget."""
    if status == Status.CONVERGED:
        return "elsewhere"
    return "stuck" if status in _STUCK else "budget"
