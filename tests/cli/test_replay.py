import pytest

from harness.analysis.verdict import verdict
from harness.sweep.store.load import load


def test_souzas_stall_on_the_papers_example_is_mathematics(project, smoke):
    runs = load(smoke).runs
    run_id = runs.query("problem == 'abs' and method == 'souza'").run_id.item()
    printed = project.command("replay", str(smoke), run_id[:8], "precision=40", "out=replay")
    assert printed.status == 0
    assert "\nMathematics:" in printed.out and "not a proof" in printed.out
    replay = load("replay")
    assert (replay.runs.precision.item(), replay.runs.status.item()) == ("40", "inner_stalled")
    assert (replay.inner.inclusion_margin < 0).all() and len(replay.inner) > 50


def test_float64s_floor_on_the_toy_is_rounding(project):
    project.sweep("stop.tol=0", "stop.max_outer=250")
    stored = load("out").runs.iloc[0]
    assert stored.status == "precision_floor"
    printed = project.command("replay", "out", stored.run_id)
    assert (
        f"Rounding: with more digits the run gets past k = {stored.outer_iterations}."
        in printed.out
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["zz"], "no run whose"), ([""], "runs whose"), (["0", "method=dca"], "unknown key")],
)
def test_bad_replay_gets_one_line(project, smoke, arguments, words):
    project.command("replay", str(smoke), *arguments).refused(words)


@pytest.mark.parametrize(
    ("stored", "replay", "change", "beginning"),
    [
        ("inner_stalled", "inner_stalled", {}, "Mathematics"),
        ("inner_stalled", "inner_stalled", {"outer_iterations": 9}, "Rounding"),
        ("inner_stalled", "inner_stalled", {"precision": "float64"}, "Undecided"),
        ("inner_stalled", "converged", {}, "Rounding"),
        ("inner_stalled", "converged", {"inner_solver": "fista"}, "Undecided"),
        ("inner_stalled", "inner_cap", {}, "Undecided"),
        ("inner_stalled", "timeout", {}, "Undecided"),
        ("precision_floor", "precision_floor", {}, "Undecided"),
        ("precision_floor", "precision_floor", {"outer_iterations": 9}, "Rounding"),
        ("inner_cap", "converged", {"inner_max": 101}, "Budget"),
        ("inner_cap", "converged", {"inner_max": 101, "precision": "float64"}, "Budget"),
        ("converged", "inner_stalled", {"precision": "rational"}, "Mathematics"),
        ("converged", "converged", {}, "No non-termination"),
    ],
)
def test_verdict(stored, replay, change, beginning):
    row = {"outer_iterations": 5, "inner_max": 50, "max_inner": 100, "reason": ""}
    row["inner_solver"] = "dual"
    first = row | {"status": stored, "precision": "float64"}
    second = row | {"status": replay, "precision": "60"} | change
    assert verdict(first, second).startswith(beginning)
