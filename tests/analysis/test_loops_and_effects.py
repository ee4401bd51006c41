"""Inner loops, parameter effects and non-termination, by hand."""

import json
from math import inf, sqrt

from pytest import approx

from harness.analysis import inner_loops
from harness.analysis.effects import effects


def test_loop_lengths_weigh_runs_equally_and_keep_unended_loops(made):
    rows = [
        made.run("tpldca", "a", steps={"inner_iterations": [1] * 50}),
        made.run("tpldca", "b", steps={"inner_iterations": [7]}),
        made.run("tpldca", "c", steps={"inner_iterations": [9, 9]}),
        made.run("souza", "a", steps={"inner_iterations": [2, 2, 2]}),
        made.run("souza", "b", steps={"inner_iterations": [3]}, status="inner_stalled"),
        made.run("souza", "c", outer_iterations=0, status="inner_cap"),
    ]
    comparisons, traces = inner_loops.by_solver(made.runs(rows)), made.traces(rows)
    spread = inner_loops.distributions(comparisons, traces).set_index("method")
    assert list(spread.loc["tpldca", ["p25", "median", "p75", "unended"]]) == [1, 7, 9, 0]
    assert list(spread.loc["souza", ["p25", "median", "p75", "unended"]]) == [2, 3, inf, 2]
    by_k = inner_loops.against_k(comparisons, traces).set_index(["method", "first_k"])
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
    rows = [made.run("souza", oracle_calls=40), made.run("souza", inner="dual", oracle_calls=10)]
    for speed, calls in ((2, 30), (10, 90)):
        params = json.dumps({"target": "my.method", "options": {"speed": speed}})
        rows.append(made.run("my.method", params=params, oracle_calls=calls))
    ratios = effects(made.runs(rows)).set_index(["factor", "value"])["oracle_calls_ratio"]
    expected = {("inner", "auto"): 1, ("inner", "dual"): 0.25}
    expected |= {("options.speed", "2"): 1, ("options.speed", "10"): 3}
    assert ratios.to_dict() == approx(expected)
    other_work = effects(made.runs([made.run("souza"), made.run("souza", inner="cg")]))
    assert other_work["oracle_calls_ratio"].isna().all()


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


def test_the_map_keeps_stalls_caps_and_floors_apart(made):
    statuses = ["inner_stalled", "inner_cap", "inner_cap", "precision_floor", "unsupported"]
    rows = [made.run("souza", "hard", start, status=s) for start, s in enumerate(statuses)]
    rows += [made.run("souza", "easy", start) for start in range(20)]
    cell = inner_loops.outcome_map(made.runs(rows)).iloc[0]
    assert list(cell[["runs", "stalled", "cap", "floor"]]) == [24, 1, 2, 1]
    assert list(cell[["stalled_share", "cap_share", "floor_share"]]) == [1 / 8, 1 / 4, 1 / 8]
