"""The first screen, on sweeps whose right answer is plain."""

import pytest

from harness.analysis.study import Study
from harness.report.sections.answer import answer

NAMES = "abcdefgh"


@pytest.fixture
def said(made, tmp_path):
    def say(rows):
        found = answer(Study.of(made.store(tmp_path, rows)))
        return found.verdict, {title: " ".join(own) for title, own in found.points.items()}

    return say


def test_it_names_one_method_with_its_margin_and_the_exception(made, said):
    rows = [made.run("dca", name, seconds=1.0, f=float(name in "ab")) for name in NAMES]
    rows += [made.run("bdca", name, seconds=3.0) for name in NAMES[1:]]
    rows += [made.run("bdca", "a", status="max_outer")]
    verdict, points = said(rows)
    assert verdict == "Use dca."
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
    assert "too few" in points["Chance?"] and points["Method"] == "Use dca."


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
    _, points = said(rows)
    assert "8 objectives with n ≤ 9" in points["Result"]
    assert points["Choose another"] == "For n ≥ 1,000, pldca."


def test_it_says_why_runs_on_one_instance_were_not_compared(made, said):
    _, points = said([made.run("dca"), made.run("pldca", max_outer=5)])
    assert points["Note"].endswith("stop.* or precision differed: pldca.")


def test_one_infeasible_run_gives_no_answer(made, said):
    verdict, points = said([made.run("dca", status="infeasible", violation=0.25, f=-1.0)])
    assert "ended as infeasible" in verdict and "breaks a constraint by 0.25" in points["Point"]
