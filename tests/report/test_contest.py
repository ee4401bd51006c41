"""The contest's numbers, on traces whose answers are known, and its files."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import harness
from harness.analysis.contest import Contest
from harness.analysis.study import Study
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


def test_an_unfinished_baseline_is_raced_to_where_it_got(made):
    contest = contest_of(
        made,
        dca=("timeout", "a", [(0.5, 90, 9), (0.5, 900, 90)]),
        quick=("converged", "a", [(0.4, 10, 3), (0, 20, 6)]),
    )
    assert contest.gains[["seconds", "exact_cut"]].to_numpy().tolist() == [[3, True]]


def planned(sweep):
    return make_plan(configure(overrides.parse([f"+sweep={sweep}"]), Catalogue())).runs


def test_every_rule_is_tuned_alike_on_other_instances():
    contest, tuning = planned("contest"), planned("contest_tuning")
    assert not {run.problem.instance for run in contest} & {run.problem.instance for run in tuning}
    tried = pd.Series([(run.problem.name, run.method.name) for run in tuning]).value_counts()
    tuned = [run for run in contest if run.method.label.endswith(" tuned")]
    assert tried.nunique() == 1
    assert set(tried.index) == {(run.problem.name, run.method.name) for run in tuned}
    settings = {(run.problem.name, run.method.name, run.method.params) for run in tuning}
    assert {(run.problem.name, run.method.name, run.method.params) for run in tuned} <= settings
    assert len({run.problem.objective for run in tuned if run.method.name == "sc1"}) >= 24


def test_the_finish_step_writes_the_tables_and_the_figure(tmp_path):
    rules = ["dca", "gap", "fixed_steps", "fixed_tol", "tpldca_certificate", "recommended"]
    blocks = [
        {"problem": {"name": "imaging", "size": 8}, "method": rules},
        {"problem": {"name": "imaging", "size": [4, 6]}, "method": rules[:2]},
    ]
    harness.run_sweep(blocks=blocks, stop={"rtol": 1e-3}, out=tmp_path, jobs=1, report=False)
    assert "Gain over exact DCA" in report.contest_text(tmp_path)
    assert {path.suffix for path in tmp_path.glob("figures/contest_gain.*")} == {
        ".png",
        ".pdf",
        ".csv",
    }
    assert pd.read_csv(tmp_path / "figures/contest_gain.csv")["n"].tolist() == [16, 36]
    study = Study.of(tmp_path)
    assert not report.headline(study)
    study.manifest["sweep"] = "contest"
    size, *verdicts = report.headline(study)
    assert "imaging" in size and len(verdicts) == 3 and all("of 1 objective" in v for v in verdicts)
