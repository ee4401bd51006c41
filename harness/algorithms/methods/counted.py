"""The run as a user's method sees it: calls to g and h count themselves, and share products."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from harness.algorithms.plugin import Snapshots
from harness.algorithms.result import Counts
from harness.algorithms.run import Run, Step
from problems.arithmetic import Array
from problems.convex import Sum

_OF_G = {
    "value": "g_values",
    "difference": "g_values",
    "subgradient": "g_gradients",
    "smooth_gradient": "g_gradients",
    "prox": "g_proxes",
    "project": "g_proxes",
    "strict_subdifferential": "projections",
    "active_subdifferential": "projections",
}
_OF_H = {
    name: "h_values" if counter == "g_values" else "h_subgradients"
    for name, counter in _OF_G.items()
}


class CountedRun:
    def __init__(self, run: Run) -> None:
        self._run, self.counts = run, _Ledger(run.counts)
        self._snapshots = snapshots = Snapshots()
        snapshots.of(run.x0)
        self.g = _counting(snapshots.of_sum(run.g), _OF_G, self.counts.observe)
        self.h = _counting(snapshots.of_sum(run.h), _OF_H, self.counts.observe)
        self.h_subgradient = snapshots.of_oracle(run.h_subgradient)
        self.f_change = snapshots.of_oracle(run.f_change)

    def solve(self, x: Array, *arguments: Any, **keywords: Any) -> Step:
        step = self._run.solve(self._snapshots.of(x), *arguments, **keywords)
        self._snapshots.of(step.x)  # so that a copy of it is known again
        return step

    def __getattr__(self, name: str) -> Any:
        return getattr(self._run, name)

    def has_seen_all(self) -> bool:
        """False if a part of f has had no counted call, so that the method knows it otherwise."""
        run, counts = self._run, self._run.counts
        if self.counts.is_declared:
            return True
        of_all_g = counts.g_values + counts.g_gradients + counts.projections + counts.solves
        saw_g = of_all_g or run.inner_iterations or (counts.g_proxes and not run.g.smooth_terms)
        saw_h = counts.h_values or counts.h_subgradients or not run.h.terms
        return bool(saw_g and saw_h)


class _Ledger:
    """Stands for the counts. What a method adds itself is taken to be the calls that were seen."""

    _counts: Counts
    _seen: Counter[str]
    _declared: Counter[str]

    def __init__(self, counts: Counts) -> None:
        vars(self).update(_counts=counts, _seen=Counter(), _declared=Counter())

    @property
    def is_declared(self) -> bool:
        return any(self._declared.values())

    def observe(self, name: str) -> None:
        self._add(self._seen, name, 1)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._counts, name)

    def __setattr__(self, name: str, value: int) -> None:
        self._add(self._declared, name, value - getattr(self._counts, name))

    def _add(self, tally: Counter[str], name: str, calls: int) -> None:
        others = getattr(self._counts, name) - max(self._seen[name], self._declared[name])
        tally[name] += calls
        setattr(self._counts, name, others + max(self._seen[name], self._declared[name]))


def _counting(total: Sum, counters: dict[str, str], observe: Callable[[str], None]) -> Sum:
    def counted(oracle: Callable[..., Any], counter: str) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            observe(counter)
            return oracle(*arguments, **keywords)

        return call

    twin = Sum([total])
    for name, counter in counters.items():
        if name != "project" or total.constraints:
            setattr(twin, name, counted(getattr(total, name), counter))
    return twin
