"""What the clock charges, on a time that the test moves by hand."""

import pytest

from harness.algorithms import clock as module
from harness.algorithms.result import RunEnded


@pytest.fixture
def now(monkeypatch):
    time = [0.0]
    monkeypatch.setattr(module, "perf_counter", lambda: time[0])
    return time


def test_nested_pauses_are_left_out_once_and_start_no_stopped_clock(now):
    clock = module.Clock()
    clock.start()
    now[0] += 1
    with clock.paused():
        with clock.paused():
            now[0] += 10
        now[0] += 100
    now[0] += 2
    clock.stop()
    with clock.paused():
        pass
    now[0] += 1000
    clock.stop()
    assert clock.seconds == 3


def test_the_timeout_counts_pauses_but_not_what_is_outside_it(now):
    clock = module.Clock(timeout=5)
    with clock.outside_timeout():
        now[0] += 100
    clock.check()
    with clock.paused():
        now[0] += 6
    with pytest.raises(RunEnded):
        clock.check()
