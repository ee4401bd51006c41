"""Inner counts, parameter effects, convergence, non-termination and many starts, by hand."""

import json
import shlex
from math import inf, sqrt
from pathlib import Path

import pytest
from pytest import approx

from harness.algorithms import driver
from harness.algorithms.registry import make_inner, make_method
from harness.report import inner_counts, literature_text, ranking_text, termination
from harness.report.convergence import median_curves
from harness.report.effects import effects
from problems.registry import build


def test_loop_lengths_weigh_runs_equally_and_keep_unended_loops(made):
    rows = [
        made.run("tpldca", "a", steps={"inner_iterations": [1] * 50}),
        made.run("tpldca", "b", steps={"inner_iterations": [7]}),
        made.run("tpldca", "c", steps={"inner_iterations": [9, 9]}),
        made.run("souza", "a", steps={"inner_iterations": [2, 2, 2]}),
        made.run("souza", "b", steps={"inner_iterations": [3]}, status="inner_stalled"),
        made.run("souza", "c", outer_iterations=0, status="inner_cap"),
    ]
    comparisons, traces = inner_counts.by_solver(made.runs(rows)), made.traces(rows)
    spread = inner_counts.distributions(comparisons, traces).set_index("method")
    assert list(spread.loc["tpldca", ["p25", "median", "p75", "unended"]]) == [1, 7, 9, 0]
    assert list(spread.loc["souza", ["p25", "median", "p75", "unended"]]) == [2, 3, inf, 2]
    by_k = inner_counts.against_k(comparisons, traces).set_index(["method", "first_k"])
    assert list(by_k.loc["souza", "median"][:3]) == [3, inf, inf]
    assert list(by_k.loc["souza", "unended"][:3]) == [1, 1, 0]
    assert list(by_k.loc["tpldca", "median"][:3]) == [7, 1, 1]


def test_an_effect_uses_only_runs_that_differ_in_that_parameter(made):
    def run(objective, steps, **options):
        return made.run("tpldca", objective, options=options, inner_iterations=steps)

    rows = [run("a", 30), run("b", 80), run("a", 6, sigma=0.5), run("b", 15, sigma=0.5)]
    rows += [run("c", 9999), run("a", 9999, sigma=0.5, zeta=3, lam=2)]
    table = effects(made.runs(rows)).query("factor == 'sigma'")
    assert list(table["value"]) == ["0.01", "0.5"]
    assert list(table["inner_iterations"]) == approx([sqrt(40 * 90) - 10, sqrt(16 * 25) - 10])
    assert list(table["inner_iterations_ratio"]) == approx([1, 10 / 50])


def test_null_parameters_mean_their_defaults(made):
    changes = [{}, {"lam": 10}, {"theta": 2}, {"zeta": 0.01}, {"rho": 0.5}]
    changes += [{"zeta_schedule": "relative", "zeta": scale} for scale in (0.1, 0.5)]
    table = effects(made.runs([made.run("tpldca", options=options) for options in changes]))
    assert table.groupby("factor")["value"].agg(list).to_dict() == {
        "lam": ["1", "10"],
        "theta_lam": ["1.1", "2"],
        "zeta": ["0.01", "1"],
        "zeta_relative": ["0.1", "0.5"],
        "zeta_schedule": ["power", "relative"],
        "rho": ["0", "0.5"],
    }
    assert set(table.query("factor == 'zeta'")["reference"]) == {"1"}


def test_inner_solvers_and_a_plug_ins_options_have_effects_too(made):
    rows = [made.run("souza", oracle_calls=40), made.run("souza", inner="cg", oracle_calls=10)]
    for speed, calls in ((2, 30), (10, 90)):
        params = json.dumps({"target": "my.method", "options": {"speed": speed}})
        rows.append(made.run("my.method", params=params, oracle_calls=calls))
    ratios = effects(made.runs(rows)).set_index(["factor", "value"])["oracle_calls_ratio"]
    expected = {("inner", "auto"): 1, ("inner", "cg"): 0.25}
    expected |= {("options.speed", "2"): 1, ("options.speed", "10"): 3}
    assert ratios.to_dict() == approx(expected)


def test_effects_drawn_together_rest_on_the_same_cases(made):
    ran = {"tpldca": ("ab", [1, 2, 3]), "pldca": ("abc", [1, 2]), "souza": ("bc", [1, 2])}
    rows = [
        made.run(method, name, options={"lam": lam})
        for method, (names, values) in ran.items()
        for name in names
        for lam in values
    ]
    table = effects(made.runs(rows)).groupby("method").first()
    assert table["same_cases"].to_dict() == {"tpldca": True, "pldca": True, "souza": False}
    assert table.loc["pldca", "objectives"] == 2


def test_ended_runs_stay_in_the_convergence_median(made):
    rows = [
        made.run("dca", "a", steps={"f": [8.0, 1.0, 0.0]}),
        made.run("dca", "b", steps={"f": [5.0]}, status="inner_stalled", f=5.0),
        made.crash("dca", "c", f_star=0.0),
    ]
    comparison = made.comparison(rows)
    curves = median_curves(comparison, made.traces(rows).histories(comparison.runs))
    gaps = curves.query("measure == 'f' and budget == 'outer_iterations'")
    assert dict(zip(gaps["x"], gaps["median"], strict=True)) == {1: 8, 2: 5, 3: 5}


def test_the_map_keeps_stalls_caps_and_floors_apart(made):
    statuses = ["inner_stalled", "inner_cap", "inner_cap", "precision_floor", "unsupported"]
    rows = [made.run("souza", "hard", start, status=s) for start, s in enumerate(statuses)]
    rows += [made.run("souza", "easy", start) for start in range(20)]
    cell = termination.outcome_map(made.runs(rows)).iloc[0]
    assert list(cell[["runs", "stalled", "cap", "floor"]]) == [24, 1, 2, 1]
    assert list(cell[["stalled_share", "cap_share", "floor_share"]]) == [1 / 8, 1 / 4, 1 / 8]


@pytest.mark.parametrize("family", ["toy", "abs", "polyhedral", "quadratic", "max_quadratic"])
def test_more_digits_are_suggested_only_where_they_can_run(made, family):
    problem, suggested = build(family), 0
    for method in ("souza", "tpldca_eps", "pldca", "bdca"):
        for solver in ("ista", "dual", "primal_dual", "bundle", "newton", "halving", "exact"):
            parts = problem, make_method(method), make_inner(solver)
            if driver.obstacle(*parts):
                continue
            row = made.run(method, inner=solver, problem=family, status="inner_cap")
            command = termination.cases(made.runs([row]), Path("out"))["replay"].item()
            if command.endswith("precision=60"):
                suggested += 1
                assert driver.obstacle(*parts, 60) is None
    assert suggested or family == "max_quadratic"


def test_a_folder_stays_one_word_of_the_replay_command(made):
    runs = made.runs([made.run("souza", status="inner_stalled")])
    command = termination.cases(runs, Path("-my runs; $(x)"))["replay"].item()
    assert shlex.split(command)[3] == "./-my runs; $(x)"


def test_literature_gaps_by_hand(made, tmp_path):
    gaps = {
        ("dca", "a"): [3.0, 0.0, 1.0, 5.0],
        ("dca", "b"): [0.0, 2.0, 2e-4, None],
        ("bdca", "a"): [4.0, 4.0, 6.0, 8.0, 0.0],  # no other method had its last start
        ("bdca", "b"): [1.0, 1e-5, 0.0, 7.0],
    }
    rows = [
        made.crash(method, name, start=start) if f is None else made.run(method, name, start, f=f)
        for (method, name), values in gaps.items()
        for start, f in enumerate(values)
    ]
    rows += [made.run("bdca", "a", start, options={"lam": 5}) for start in range(4)]
    text = literature_text(made.store(tmp_path, rows))
    table = made.saved(tmp_path, "literature").set_index(["method", "objective"])
    columns = ["standard_gap", "best_gap", "median_gap", "starts"]
    assert {key: list(row) for key, row in table[columns].iterrows()} == {
        ("dca", "a"): [3, 0, 1, 3],
        ("dca", "b"): [0, 2e-4, 2, 3],
        ("bdca", "a"): [4, 4, 6, 3],
        ("bdca", "b"): [1, 0, 1e-5, 3],
    }
    assert "the best method reaches f* to 1e-4 on 2 of 2 objectives (dca)" in text
    assert "3 / ok / 1" in text


def test_the_printed_ranking_of_one_problem_without_f_star(made, tmp_path):
    outcomes = {
        "souza": {"f": 0.5, "status": "inner_stalled"},
        "dca": {"f": 3.0, "seconds": 0.1},
        "pldca": {"f": 2.0, "seconds": 9.0},
        "bdca": {"f": 2.0 + 1e-9, "seconds": 1.0},
        "dccp": {"f": None, "status": "unsupported", "reason": "not installed"},
    }
    rows = [made.run(method, f_star=None, **outcome) for method, outcome in outcomes.items()]
    lines = ranking_text(made.store(tmp_path, rows, jobs=2)).splitlines()
    assert [line.split()[1] for line in lines[2:6]] == ["bdca", "pldca", "dca", "souza"]
    assert "gap to best f found" in lines[1] and "seconds (parallel)" in lines[1]
    assert "Unsupported, dccp: not installed" in lines
