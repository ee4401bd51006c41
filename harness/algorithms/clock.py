"""A run's time: the seconds that its method is charged, and the deadline for the whole."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import perf_counter

from harness.algorithms.result import RunEnded, Status


class Clock:
    """`seconds` grows only between `start` and `stop`. The timeout runs all along."""

    def __init__(self, timeout: float | None = None) -> None:
        self.seconds, self._timeout = 0.0, timeout
        self._deadline = perf_counter() + (timeout or inf)
        self._started: float | None = None

    def start(self) -> None:
        """If it is running already, the time since the last start is dropped."""
        self._started = perf_counter()

    def stop(self) -> None:
        if self._started is not None:
            self.seconds += perf_counter() - self._started
            self._started = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For the harness's own work in the middle of a step."""
        was_running = self._started is not None
        self.stop()
        try:
            yield
        finally:
            if was_running:
                self.start()

    @contextmanager
    def outside_timeout(self) -> Iterator[None]:
        """For work that must not decide a status, such as compiling or a user's metrics."""
        started = perf_counter()
        yield
        self._deadline += perf_counter() - started

    def check(self) -> None:
        if perf_counter() > self._deadline:
            raise RunEnded(Status.TIMEOUT, f"not finished after stop.timeout={self._timeout} s")
