"""Whatever a run does, it gets one row and the others finish."""

import csv
import json

import psutil

from harness.sweep.store.load import load

CAUSES = {
    "raise": "ValueError: =1+1 is not",
    "sys.exit": "SystemExit",
    "os._exit": "exited with status 7",
    "segfault": "SIGSEGV",
    "allocate": "MemoryError",
    "leak": "out of memory",
    "nan": "NaN",
    "shape": "shape",
}


def inner(fault):
    return {"name": "custom", "target": "plugins.faulty", "options": {"fault": fault}}


def problem(fault):
    return {"name": "custom", "target": "plugins.faulty_problem", "options": {"fault": fault}}


def test_each_fault_is_an_error_row_with_its_cause(project):
    faults = [*CAUSES, "none"]
    sweep = project.define({"inner": inner(faults)}, {"inner": "ista"})
    printed = project.sweep(*sweep, "memory=0.5", "jobs=2")
    runs = load("out").runs
    assert printed.status == 1
    assert "Traceback" not in printed.err
    assert list(runs.status) == ["error"] * len(CAUSES) + ["converged"] * 2
    for run, (fault, cause) in zip(runs.itertuples(), CAUSES.items(), strict=False):
        assert json.loads(run.inner_params)["options"] == {"fault": fault}
        assert cause in run.reason
        assert run.n == 2
    crashed = runs[runs.reason.str.contains("SIGSEGV")]
    assert crashed[["inner_iterations", "f", "x"]].isna().all(axis=None)
    with (project.path / "out/runs.csv").open(newline="") as file:
        assert [row["run_id"] for row in csv.DictReader(file)] == list(runs.run_id)


def test_without_a_memory_key_the_machine_is_kept_from_filling(project, monkeypatch):
    monkeypatch.setattr("harness.sweep.workers.pool.available_bytes", lambda: 6e8)
    method = inner(["leak", "none"]) | {"target": "plugins.faulty_method"}
    assert project.sweep(*project.define({"method": method})).status == 1
    runs = load("out").runs
    assert list(runs.status) == ["error", "converged"]
    assert "the machine was nearly full" in runs.reason[0]


def test_hang_in_native_code_is_killed_with_its_children(project):
    sweep = project.define(
        {"inner": inner("hang"), "stop": {"timeout": 0.1}},
        {"problem": problem("hang"), "stop": {"timeout": 0.1}},
        {"problem": problem("none")},
    )
    assert project.sweep(*sweep, "jobs=2").status == 0
    runs = load("out").runs
    assert list(runs.status) == ["timeout", "timeout", "converged"]
    assert "still running after stop.timeout=0.1" in runs.reason[0]
    assert "still building the problem" in runs.reason[1]
    pids = map(int, (project.path / "pids").read_text().split())
    if survivors := [psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)]:
        project.wait_until_gone(survivors)


def test_crash_on_import_costs_only_that_plugins_runs(project):
    project.write("broken.py", "import os\nos._exit(9)\n")
    printed = project.sweep(
        *project.define({"inner": ["ista", inner("none") | {"target": "broken.f"}]})
    )
    assert printed.status == 1
    assert list(load("out").runs.status) == ["converged", "error"]
    assert "exited with status 9" in printed.out


def test_workers_die_with_a_parent_that_is_killed(project):
    parent = project.start(*project.define({"inner": inner("hang")}))
    project.wait_for((project.path / "pids").exists)
    family = parent.children(recursive=True)
    assert len(family) == 3  # the worker, its guard, and the plug-in's child
    parent.kill()
    project.wait_until_gone(family)


def test_workers_that_cannot_start_end_the_sweep(project, monkeypatch):
    monkeypatch.setattr("sys.executable", "false")
    project.sweep().refused("could not start", "status 1")


def test_bad_input_found_by_a_worker_gets_one_line_and_leaves_nothing(project):
    project.sweep("inner=custom", "inner.target=plugins.fawlty").refused("did you mean 'faulty'")
    assert not (project.path / "out").exists()


def test_bad_input_among_good_runs_is_reported_after_them(project):
    project.sweep("problem.x0=[[1,2],[1,2,3]]").refused("x0 has 3 entries")
    assert list(load("out").runs.status) == ["converged", "error"]


def test_failing_report_loses_no_table(project, monkeypatch):
    monkeypatch.setattr("harness.report.write_report", lambda out: 1 / 0)
    printed = project.sweep("report=true")
    assert printed.status == 1
    assert "the report step failed (ZeroDivisionError" in printed.err
    assert list(load("out").runs.status) == ["converged"]


def test_a_plugin_that_changes_directory_loses_no_run_its_files(project):
    project.write("elsewhere/points.csv", "5\n")
    project.write("points.csv", "0\n1\n10\n11\n")
    project.write(
        "wanders.py",
        "import os\nos.chdir('elsewhere')\ndef stay(run):\n    os.chdir('/')\n    yield run.x0\n",
    )
    keys = ("problem=clustering", "problem.data=points.csv", "problem.k=1,2,3")
    assert project.sweep(*keys, "method=custom", "method.target=wanders.stay").status == 0
    assert list(load("out").runs.n) == [1, 2, 3]


def test_a_builders_exception_comes_with_the_users_frames_only(project):
    printed = project.sweep(*project.define({"problem": problem("raise")}))
    [text] = load("out").runs.traceback
    assert [line.split()[-1] for line in text.splitlines() if "File" in line] == [
        "faulty_problem",
        "commit",
    ]
    assert "    commit(fault)\n" in printed.out


def test_a_plugin_that_raises_on_import_is_refused_with_its_line(project):
    project.write("broken.py", "x = 1\ny = undefined\n")
    project.sweep("inner=custom", "inner.target=broken.f").refused("line 2 of broken.py")
