"""How a peer's times become a speed."""

import numpy as np

from harness.benchmarks.peers.timing import Speed, alternating_times


def test_a_speed_compares_medians_and_gives_the_range_over_rounds():
    speed = Speed.of(ours=np.array([1.0, 2, 8]), theirs=np.array([6.0, 5, 4]))
    assert str(speed) == "2.5 (0.5 to 6)"


def test_contenders_take_turns_after_a_round_that_is_not_counted():
    calls = []
    times = alternating_times([lambda: calls.append("a"), lambda: calls.append("b")], 3)
    assert "".join(calls) == "abababab" and times.shape == (2, 3)
