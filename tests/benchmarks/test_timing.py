"""How a peer is timed, and how its times become a speed."""

import numpy as np
import pytest

from harness.benchmarks.peers import __main__ as peers
from harness.benchmarks.peers.timing import Speed, alternating_times
from problems import InputError


def test_a_speed_compares_medians_and_gives_the_range_over_rounds():
    speed = Speed.of(ours=np.array([1.0, 2, 8]), theirs=np.array([6.0, 5, 4]))
    assert str(speed) == "2.5 (0.5 to 6)"


def test_contenders_take_turns_after_a_round_that_is_not_counted():
    calls = []
    times = alternating_times([lambda: calls.append("a"), lambda: calls.append("b")], 3)
    assert "".join(calls) == "abababab" and times.shape == (2, 3)


def test_a_comparison_without_its_data_is_skipped_unless_it_is_asked_for(monkeypatch, capsys):
    pytest.importorskip("dccp")
    monkeypatch.delenv("DC_HARNESS_DATA", raising=False)
    monkeypatch.setattr(peers, "names", lambda: ["dccp_svm"])
    assert peers.main([]) == 0
    assert "dccp_svm: skipped; set DC_HARNESS_DATA" in capsys.readouterr().out
    with pytest.raises(InputError, match="set DC_HARNESS_DATA"):
        peers.main(["dccp_svm"])
