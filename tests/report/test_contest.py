"""The contest's numbers, on traces whose answers are known, and its files."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import harness
from harness.analysis.contest import Contest
from harness.analysis.study import Study
from harness.api.tuning import trials
from harness.report import contest as report
from harness.sweep.config import overrides
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.compose import configure
from harness.sweep.config.plan import make_plan


def contest_of(made, **paths):
    """Each run is (status, solver, [(f, steps so far, seconds so far), ...]), from f = 1."""
    rows = []
    for label, (status, solver, path) in paths.items():
        f, steps, seconds = np.array(path, float).T
        trace = {"f": f, "inner_iterations": np.diff(steps, prepend=0).astype(int)}
        facts = {"f": f[-1], "inner_iterations": int(steps[-1]), "seconds": seconds[-1], "f0": 1}
        facts |= {"label": label, "status": status, "inner_solver": solver}
        rows.append(made.run(label.split("_")[0], steps=trace | {"seconds": seconds}, **facts))
    return Contest(SimpleNamespace(runs=made.runs(rows), traces=made.traces(rows)))


@pytest.fixture
def field(made):
    return contest_of(
        made,
        dca=("converged", "a", [(0.005, 100, 10), (0, 400, 40)]),
        dca_direct=("converged", "b", [(0.5, 1, 6), (0, 2, 20)]),
        quick=("converged", "a", [(0.005, 5, 1), (0.0005, 10, 2), (0, 80, 16)]),
        astray=("converged", "a", [(0.2, 10, 1), (0.1, 20, 2)]),
        slow=("timeout", "a", [(0.5, 50, 4)]),
        wild=("no_progress", "a", [(3, 500, 1)]),
    )


def test_costs_and_misses(field):
    speeds = [field.speed(accuracy).set_index("method") for accuracy in (1e-4, 1e-3, 1e-2)]
    assert [own["inner_iterations"]["quick"] for own in speeds] == pytest.approx([80, 10, 5])
    speed = speeds[-1]
    assert speed.index[0] == "quick" and not speed["inner_iterations_comparable"].any()
    missed = speed[speed["solved"] == 0]
    assert missed["seconds"].to_dict() == pytest.approx({"astray": 2, "slow": 4, "wild": 1})
    assert missed["penalised_seconds"].tolist() == pytest.approx([40] * 3)


def test_gains_are_over_the_best_exact_solver_and_apart_from_end_points(field):
    gains = field.gains.set_index("method")
    assert gains["seconds"].to_dict() == {"quick": 10, "astray": 5, "slow": 0.5, "wild": 0.5}
    assert gains.loc["quick", "inner_iterations"] == 40
    assert gains["missed"].to_dict() == {"quick": 0, "astray": 0, "slow": 1, "wild": 1}
    ends = field.end_points().set_index("method")
    assert ends["median_gap"][["astray", "slow"]].tolist() == [0.1, np.inf]
    assert ends["at_target"][["quick", "astray"]].tolist() == [1, 0]
    assert ends["worst"]["astray"] == 0.1 and ends["settled"].sum() == 4
    assert ends.loc["wild", ["stuck", "risen", "lowest"]].tolist() == [1, 1, 0]
    misses = report._runs(field).frame.set_index("method")["miss"]
    assert misses[["quick", "astray", "slow", "wild"]].tolist() == [
        "",
        "elsewhere",
        "budget",
        "stuck",
    ]


def test_an_unfinished_baseline_is_raced_to_where_it_got(made):
    contest = contest_of(
        made,
        dca=("timeout", "a", [(0.5, 90, 9), (0.5, 900, 90)]),
        quick=("converged", "a", [(0.4, 10, 3), (0, 20, 6)]),
    )
    assert contest.gains[["seconds", "exact_cut"]].to_numpy().tolist() == [[3, True]]


def timed(made, seconds, spread=(1, 1), real=()):
    """By label, the median time on each objective of a run that gets to the best f in one step."""
    rows = []
    for label, own in seconds.items():
        low, high = spread if label != "dca" else (1, 1)
        for number, time in enumerate(own):
            facts = {"f": 0, "f0": 1, "seconds": time, "inner_iterations": 1, "label": label}
            facts |= {"seconds_low": low * time, "seconds_high": high * time}
            facts |= {"objective": f"p{number}", "instance": f"p{number}"}
            facts["problem_params"] = json.dumps({"data": "wine" if number in real else None})
            steps = {"f": [0.0], "seconds": [time], "inner_iterations": [1]}
            rows.append(made.run(label.split()[0], steps=steps, **facts))
    return Contest(SimpleNamespace(runs=made.runs(rows), traces=made.traces(rows)))


def estimate(table, method, key):
    return table.set_index("method").loc[method, [f"{key}_low", key, f"{key}_high"]].tolist()


def test_an_interval_covers_the_repeats_and_the_objectives(made):
    once = timed(made, {"dca": [8], "gap": [2]}).gains_by_family()
    assert estimate(once, "gap", "seconds") == pytest.approx([np.nan, 4, np.nan], nan_ok=True)
    repeated = timed(made, {"dca": [8], "gap": [2]}, (0.8, 2)).gains_by_family()
    assert estimate(repeated, "gap", "seconds") == pytest.approx([2, 4, 5])
    two = timed(made, {"dca": [8, 8], "gap": [1, 4]}).gains_by_family()
    assert estimate(two, "gap", "seconds") == pytest.approx([2, 4, 8])
    many = timed(made, {"dca": [8] * 12, "gap": [2] * 12}, (0.5, 2)).gains_by_family()
    low, _, high = estimate(many, "gap", "seconds")
    assert 2.5 < low < 3.6 and 4.4 < high < 6.4  # independent noise averages out


def test_printed_gains_have_their_intervals(made):
    gains = timed(made, {"dca": [8, 8], "gap": [1, 4]}).gains_by_family()
    assert "4 [2, 8]" in report._printed(report._gains(gains, [], None))


def test_each_kind_of_data_has_its_own_gains_and_best_tuned_rule(made):
    seconds = {"dca": [8, 16, 8], "gap": [2, 4, 2], "sc1 tuned": [1, 2, 8], "sc2 tuned": [4, 8, 4]}
    contest = timed(made, seconds, real=[2])
    generated, real = (contest.gains_by_family(data) for data in ("generated", "real"))
    assert [own["objectives"][0] for own in (generated, real)] == [2, 1]
    assert [own["best_tuned"][0] for own in (generated, real)] == ["sc1 tuned", "sc2 tuned"]
    assert estimate(generated, "gap", "over_best_tuned") == pytest.approx([0.5] * 3)
    assert estimate(real, "gap", "over_best_tuned")[1] == pytest.approx(2)
    assert estimate(contest.gains_by_family(), "sc1 tuned", "seconds")[1] == pytest.approx(4)


def test_every_rule_is_tuned_alike_on_other_and_generated_instances():
    plan = make_plan(configure(overrides.parse(["+sweep=contest"]), Catalogue()))
    tuning = [run for trial in trials(plan).values() for run in trial.runs]
    assert not {run.problem.instance for run in plan.runs} & {r.problem.instance for r in tuning}
    assert {run.problem.options["data"] for run in tuning} == {"synthetic"}
    tried = pd.Series([(run.problem.name, run.method.name) for run in tuning]).value_counts()
    tuned = [run for run in plan.runs if run.method.label.endswith(" tuned")]
    assert tried.nunique() == 1
    assert set(tried.index) == {(run.problem.name, run.method.name) for run in tuned}
    field = {run.problem.objective for run in tuned}
    for rival in ("dca", "tpldca", "tpldca_auto", "recommended"):
        own = [run for run in plan.runs if run.method.name == rival and not run.method.label]
        assert field <= {run.problem.objective for run in own}


def test_the_finish_step_writes_the_tables_and_the_figure(tmp_path):
    rules = ["dca", "gap", "fixed_steps", "fixed_tol", "tpldca_auto", "recommended"]
    picture, other = {"name": "imaging", "size": 8}, {"name": "imaging", "size": 4, "seed": 1}
    grid = {"name": "gap", "label": "gap tuned", "share": [1, 3]}
    blocks = [
        {"problem": picture, "method": rules},
        {"problem": picture, "method": grid, "tune_on": other},
        {"problem": {"name": "imaging", "size": [4, 6]}, "method": rules[:2]},
    ]
    harness.run_sweep(blocks=blocks, stop={"rtol": 1e-3}, out=tmp_path, jobs=1, report=False)
    assert "Gain over exact DCA" in report.contest_text(tmp_path)
    assert {path.suffix for path in tmp_path.glob("figures/contest_gain.*")} == {
        ".png",
        ".pdf",
        ".csv",
    }
    assert pd.read_csv(tmp_path / "tables/contest_gain.csv")["n"].tolist() == [16, 36]
    [winner] = pd.read_csv(tmp_path / "tables/contest_tuning.csv").itertuples()
    assert (winner.problem, winner.algorithm, winner.edges) == ("imaging", "gap", "share")
    study = Study.of(tmp_path)
    assert winner.params == study.runs.set_index("method")["params"]["gap tuned"]
    assert not report.headline(study)
    study.manifest["config"]["finish"] = ["contest"]
    size, *verdicts = report.headline(study)
    assert "imaging" in size and len(verdicts) == 3 and all("of 1 objective" in v for v in verdicts)
