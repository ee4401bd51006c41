"""Shares runs among workers, so that a problem is seldom built twice and no worker waits."""

from collections import deque
from collections.abc import Iterable
from itertools import groupby, islice

from harness.sweep.config.spec import PlannedRun

_BATCH_RUNS = 64


def by_problem(runs: Iterable[PlannedRun]) -> list[list[PlannedRun]]:
    """The runs, grouped by objective; groups that use the same plug-ins are adjacent.

    Repeats come in rounds, so that a slow spell of the machine falls on every method alike.
    """
    groups: dict[tuple, list[PlannedRun]] = {}
    for run in runs:
        groups.setdefault((-run.repeat, run.plugins, run.problem.objective), []).append(run)
    # Plug-ins first: they are the likeliest to fail, and the user should hear of it early.
    return [groups[key] for key in sorted(groups, key=lambda key: key[:2], reverse=True)]


class Schedule:
    """Each worker owns whole objectives. When none is left, it takes half of another's runs."""

    def __init__(self, runs: Iterable[PlannedRun], workers: int) -> None:
        self._unowned = deque(by_problem(runs))
        self._owned: list[deque[PlannedRun]] = [deque() for _ in range(workers)]

    def __bool__(self) -> bool:
        return bool(self._unowned) or any(self._owned)

    def take(self, worker: int) -> list[PlannedRun]:
        """The worker's next batch, all with the same plug-ins; empty if no run is waiting."""
        own = self._owned[worker]
        if not own:
            while self._unowned and len(own) < _BATCH_RUNS:
                own.extend(self._unowned.popleft())
        if not own:
            longest = max(self._owned, key=len)
            own.extendleft([longest.pop() for _ in range((len(longest) + 1) // 2)])
        if not own:
            return []
        # Half stays behind, or a worker that meets a slow run would keep the others idle.
        size = min(_BATCH_RUNS, (len(own) + 1) // 2)
        _, alike = next(groupby(islice(own, size), key=lambda run: run.plugins))
        return [own.popleft() for _ in list(alike)]

    def give_back(self, worker: int, runs: Iterable[PlannedRun]) -> None:
        self._owned[worker].extendleft(reversed(list(runs)))
