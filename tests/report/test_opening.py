"""The opening, on sweeps whose right answer is plain."""

import pytest

from harness.analysis.study import Study
from harness.report import style
from harness.report.opening import answers
from tests.report.test_figures import misplaced_labels

NAMES = "abcdefgh"


@pytest.fixture
def said(made, tmp_path):
    def say(rows):
        (found,) = answers(Study.of(made.store(tmp_path, rows)))
        return found.verdict, {title: " ".join(own) for title, own in found.points.items()}

    return say


def test_it_names_one_method_with_its_margin_and_the_exception(made, said):
    rows = [made.run("dca", name, seconds=1.0, f=float(name in "ab")) for name in NAMES]
    rows += [made.run("bdca", name, seconds=3.0) for name in NAMES[1:]]
    rows += [made.run("bdca", "a", status="max_outer")]
    verdict, points = said(rows)
    assert verdict == "Use dca: it ranks first of 2 methods on 8 objectives with n = 1."
    assert "100% of 8 objectives, and reached the best f on 75% of them" in points["Result"]
    assert "converged more often (100% against 88%)" in points["Margin"]
    assert "3 times as fast where both converged" in points["Margin"]
    assert "in speed (p = 0.02) is unlikely to be chance" in points["Chance?"]
    assert "in best f (p = 0.50) could be chance" in points["Chance?"]
    assert points["Choose another"].startswith("For the lowest f, bdca")
    assert "On 1 of 8 objectives, the lowest f is from a run that did not" in points["Note"]


def test_a_users_method_leads_even_where_it_lost(made, said):
    times = {"dca": 1.0, "mine": 2.0, "tpldca": 8.0}
    verdict, points = said([made.run(m, k, seconds=t) for m, t in times.items() for k in "ab"])
    assert verdict == "mine ranks 2 of 3, behind dca."
    assert "took 2 times as long" in points["Margin"] and "4 times as fast" in points["Margin"]
    assert "too few" in points["Chance?"] and points["Method"].startswith("Use dca: it ranks first")
    assert points["Method"].endswith("(its lead over mine could be chance).")


def test_one_problem_leads_with_its_best_feasible_f(made, said):
    rows = [made.run("dca", f=3.0), made.run("bdca", f=2.5, status="timeout")]
    rows += [made.run("pldca", f=-1.0, status="infeasible", violation=2.0)]
    verdict, points = said(rows)
    assert verdict == "The lowest f found on p is 2.5."
    assert (
        "1 of 3 runs" in points["Solution"] and "bdca ended there as timeout" in points["Solution"]
    )


def test_a_ranking_of_small_problems_does_not_speak_for_large_ones(made, said):
    times = {"dca": 1.0, "bdca": 2.0, "pldca": 3.0}
    rows = [made.run(m, name, seconds=t, n=9) for m, t in times.items() for name in NAMES]
    rows += [made.run(m, "big", seconds=t, n=5000) for m, t in (("dca", 9.0), ("pldca", 1.0))]
    verdict, points = said(rows)
    assert verdict == (
        "Use dca on small problems, where it ranks first of 3 methods on 8 objectives with n = 9, "
        "and pldca on large ones, where it ranks first of 2 methods on 1 objective with n = 5,000 "
        "(its lead over dca could be chance)."
    )
    assert points["n = 5,000"].startswith("pldca converged at f = 0, in 1 s. Against dca, ")


def test_a_chance_lead_on_large_problems_does_not_change_the_advice(made, said):
    times = {"dca": 1.0, "bdca": 2.0, "pldca": 3.0, "adca": 4.0, "inertial": 5.0}
    rows = [made.run(m, name, seconds=t, n=9) for m, t in times.items() for name in NAMES]
    rows += [made.run("bdca", 2 * name, n=5000) for name in NAMES]
    rows += [made.run("dca", 2 * name, n=5000, f=float(name == "a")) for name in NAMES]
    assert said(rows)[0] == (
        "Use dca: it ranks first of 5 methods on 8 objectives with n = 9, and number 2 of 2 on "
        "8 objectives with n = 5,000, where the lead of bdca could be chance."
    )


def test_it_says_why_runs_on_one_instance_were_not_compared(made, said):
    _, points = said([made.run("dca"), made.run("pldca", max_outer=5)])
    assert points["Note"].endswith("stop.* or precision differed: pldca.")


def test_one_infeasible_run_gives_no_answer(made, said):
    verdict, points = said([made.run("dca", status="infeasible", violation=0.25, f=-1.0)])
    assert "ended as infeasible" in verdict and "breaks a constraint by 0.25" in points["Point"]


def timed(made, method, n, seconds, name="a", **given):
    """It reaches f* in one step, which takes these seconds."""
    steps = {"f": [0.0], "seconds": [seconds]}
    return made.run(method, f"{name}{n}", n=n, seconds=seconds, steps=steps, **given)


@pytest.fixture
def opened(made, tmp_path):
    return lambda rows: answers(Study.of(made.store(tmp_path, rows)))


@pytest.fixture(scope="module")
def three_answers(made, tmp_path_factory):
    times = {10: {"dca": 1, "gap": 2, "tpldca": 4}, 1000: {"dca": 12, "gap": 3, "tpldca": 24}}
    rows = [
        timed(made, method, n, float(seconds), name)
        for n, own in times.items()
        for method, seconds in own.items()
        for name in NAMES
    ]
    rows += [timed(made, m, 10, 3.0, name) for m in ("adca", "bdca", "pldca") for name in NAMES]
    ends = ["inner_stalled"] * 3 + ["precision_floor"] + ["converged"] * 4
    rows += [timed(made, "souza", 10, 5.0, k, status=e) for k, e in zip(NAMES, ends, strict=True)]
    rows += [made.run("tpldca", "hard", inner="subgradient", status="inner_cap")]
    rows += [made.run("souza", "unfit", status="unsupported")]
    return answers(Study.of(made.store(tmp_path_factory.mktemp("three"), rows)))


def test_it_counts_stalls_apart_from_caps_and_rounding(three_answers):
    loops = three_answers[0]
    assert loops.verdict == (
        "Inner loops stalled for souza in 3 of 8 runs, and never in the 73 runs of the other 6 "
        "methods, though in 1 a loop ran out of steps."
    )
    assert loops.points["Out of steps"] == ["tpldca in 1 of 17 runs."]
    (fair,) = loops.points["Like for like"]
    assert "3 pairs" in fair and "tpldca on 3" in fair and "souza" not in fair


def test_it_gives_the_gain_at_both_ends_and_the_loser_too(three_answers):
    gain = three_answers[1]
    assert gain.verdict == (
        "At the largest sizes (8 objectives), gap runs at 4 times the speed of exact DCA and "
        "tpldca at 0.5; the gain of gap grows with n on polyhedral."
    )
    assert gain.points == {
        "Against size": ["gap goes from 0.5 to 4 on polyhedral (n = 10 to 1,000)."],
        "Note": [],
    }
    speeds = gain.plot.data.set_index(["method", "n"])["speed"].to_dict()
    expected = {("gap", 10): 0.5, ("gap", 1000): 4, ("tpldca", 10): 0.25, ("tpldca", 1000): 0.5}
    assert speeds == pytest.approx(expected)


def test_what_to_run_comes_last_and_rests_on_both_sizes(three_answers):
    assert three_answers[2].verdict == (
        "Use dca on small problems, where it ranks first of 7 methods on 8 objectives with n = 10, "
        "and gap on large ones, where it ranks first of 3 methods on 8 objectives with n = 1,000."
    )


@pytest.mark.filterwarnings("error")
def test_each_answer_has_a_legible_figure(three_answers):
    with style.theme():
        assert [misplaced_labels(answer.plot.draw()) for answer in three_answers] == [[]] * 3


def test_a_users_rule_gets_the_gain_against_the_faster_exact_solve(made, opened):
    rows = [timed(made, m, n, t) for m, t in (("dca", 8.0), ("mine", 1.0)) for n in (10, 20)]
    headline, gain = opened([*rows, timed(made, "dca", 10, 2.0, inner="exact")])
    assert headline.verdict == "mine ranks 1 of 2."
    assert gain.points["Against size"] == ["mine goes from 2 to 8 on polyhedral (n = 10 to 20)."]


def test_a_gain_that_may_be_the_solvers_is_marked(made, opened):
    rows = [timed(made, "dca", n, 3.0, inner="exact") for n in (10, 20)]
    gain, _ = opened([*rows, *(timed(made, "gap", n, 1.0) for n in (10, 20))])
    assert gain.verdict.endswith("does not clearly grow with n on polyhedral.")
    assert "a solver that DCA did not use" in gain.points["Note"][0]


def test_a_method_that_solves_exactly_is_not_said_to_stop_early(made, opened):
    rows = [timed(made, m, n, 1.0) for m in ("dca", "bdca", "recommended") for n in (10, 20)]
    rows += [timed(made, "gap", n, 1.0, inner="exact") for n in (10, 20)]
    assert [answer.verdict[:4] for answer in opened(rows)] == ["Use "]


def test_a_cap_alone_is_not_called_a_stall(made, opened):
    loops, _ = opened([made.run("tpldca", "a", status="inner_cap"), made.run("tpldca", "b")])
    assert loops.verdict == (
        "No inner loop stalled in 2 runs, but a loop ran out of steps for tpldca in 1 of 2 runs."
    )
