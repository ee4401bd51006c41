"""The methods on the field's own problems, against published optima."""

import pytest

import harness
from problems import build

SCALABLE = (4, 5, 10, 12, 14, 15, 16)


def best_gap(problem, enough, starts=200, methods=("tpldca",)):
    """The least gap over seeded starts, stopping at the first that is small enough."""
    best = float("inf")
    for start in range(starts + 1):
        started = problem.starting_at(problem.seeded_start(start)) if start else problem
        for method in methods:
            best = min(best, harness.solve(started, method, trace="none", max_outer=2000).gap)
        if best <= enough:
            break
    return best


@pytest.mark.parametrize("method", ["tpldca", "souza", "pldca"])
@pytest.mark.parametrize(
    ("name", "options"),
    [("joki", {"number": number}) for number in range(1, 17)]
    + [("joki", {"number": number, "n": 200}) for number in SCALABLE]
    + [(name, {}) for name in ("s1", "s2", "s3", "clustering", "boxqp", "trust_region")],
    ids=str,
)
def test_the_papers_methods_run_on_every_problem(name, options, method):
    result = harness.solve(build(name, **options), method, max_outer=5)
    assert result.status not in ("error", "unsupported", "unbounded"), result.reason
    assert -1e-9 <= result.gap <= result.f0 - result.f_star + 1e-9


def test_some_method_reaches_the_optimum_of_at_least_15_joki_problems():
    methods = ("recommended", "bdca", "inertial")
    gaps = [best_gap(build("joki", number=number), 1e-4, 20, methods) for number in range(1, 17)]
    assert sum(gap <= 1e-4 for gap in gaps) >= 15, gaps


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_iris(k):
    assert abs(best_gap(build("clustering", k=k), 1e-7)) <= 1e-7


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_ruspini(k, published_data):
    problem = build("clustering", k=k, data=published_data / "clustering" / "ruspini.txt")
    assert abs(best_gap(problem, 1e-6)) <= 1e-6


@pytest.mark.parametrize("name", ["020-100-1", "030-060-1", "050-050-1", "100-050-1"])
def test_box_qp_within_one_percent_and_never_beyond(name, published_data):
    listed = (published_data / "boxqp" / "optimal_values.txt").read_text().split()
    optimum = float(listed[listed.index(f"spar{name}") + 1])
    problem = build("boxqp", path=published_data / "boxqp" / f"spar{name}.in")
    assert problem.f_star == pytest.approx(-optimum, rel=1e-9)
    assert -1e-9 <= best_gap(problem, 0.01 * optimum) <= 0.01 * optimum
