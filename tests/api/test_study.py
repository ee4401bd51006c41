"""Metrics, repeats, tuning and the user's own stopping rule, through workers and the cache."""

import numpy as np
import pandas as pd
import pytest

import harness
from harness.sweep.store.record import Record
from harness.sweep.store.repeats import joined
from problems.errors import InputError
from tests.report.conftest import undrawn  # noqa: F401

MODULE = """
import numpy as np

def size(x, problem):
    return np.abs(x).sum()

def whole(x, problem):
    return x

def third(state):
    return state.k >= 3

def walk(run, tag="a", share=0.5):
    with open("order.log", "a") as log:
        log.write(tag)
    x = run.x0
    while True:
        x = x + share * (np.array([1.0, -2.0]) - x)
        yield x
"""


def walk(**keys):
    return {"name": "custom", "target": "study.walk", **keys}


def test_repeats_are_interleaved_and_cached_only_with_their_rivals(project):
    project.write("study.py", MODULE)
    log = project.path / "order.log"

    def sweep(tags, *arguments):
        log.write_text("")
        block = {"method": walk(options={"tag": list(tags)}), "metrics": ["study.size"]}
        printed = project.sweep(*project.define(block), "stop.when=study.third", *arguments)
        assert printed.status == 0, printed
        return log.read_text()

    assert sweep("a") == "a"
    assert sweep("ab", "repeats=3") == "ababab"
    results = harness.load("out")
    runs, last = results.runs, results.outer.groupby("run_id", sort=False).last()
    assert runs[["repeats", "outer_iterations"]].to_numpy().tolist() == [[3, 3]] * 2
    assert ((runs.seconds_low <= runs.seconds) & (runs.seconds <= runs.seconds_high)).all()
    assert runs["size"].tolist() == last["size"].tolist() == [abs(x).sum() for x in runs.x]
    assert pd.read_csv("out/runs.csv")["size"].tolist() == pytest.approx(runs["size"].tolist())
    assert sweep("ab", "repeats=3") == ""
    assert sweep("abc", "repeats=3") == "abcabcabc"
    project.write("study.py", edited := MODULE.replace("np.abs(x).sum()", "7"))
    assert sweep("a") == "a" and project.runs()["size"].tolist() == [7]
    assert (project.path / "out/code_copy/study.py").read_text() == edited


def test_a_tuned_sweep_records_its_winners_and_reruns_them(project, undrawn):  # noqa: F811
    project.write("study.py", MODULE)
    starts = [{"name": "toy", "start": 5}, {"name": "toy", "start": 6}]
    budget = {"tune_with": {"stop": {"max_outer": 77}}}
    blocks = [
        {"method": [walk(options={"share": [1e-9, 0.5]}), "dca"], "tune_on": starts} | budget,
        {"problem": {"name": "quadratic", "n": [2, 3]}, "method": "dca"},
    ]
    arguments = project.define(*blocks, metrics=["study.size", "study.whole"], stop={"xtol": 1e-5})
    printed = project.sweep(*arguments)
    assert printed.status == 0 and "whole is NaN where it returned an array" in printed.err
    results = harness.load("out")
    assert results.runs.label.tolist() == ["walk", "dca", "dca", "dca"]
    assert '"share":0.5' in results.runs.params[0] and results.runs["whole"].isna().all()
    record = [(one["label"], one["settings"], one["edges"]) for one in results.manifest["tuning"]]
    assert record == [("walk", 2, ["share"]), ("dca", 1, [])]
    tried = harness.load("out/tuning/1").runs
    assert tried.max_outer.tolist() == [77] * 4 and 77 not in set(results.runs.max_outer)
    assert tried.stop_params.str.contains('"xtol":1e-05').all()
    page = undrawn(project.path / "out")
    assert all(text in page for text in ("share=0.5", "table-means", "The median of size"))
    assert project.command("rerun", "out", "out=again", "report=false", "jobs=1").status == 0
    assert project.command("compare", "out", "again").status == 0
    assert harness.load("again").manifest["tuning"] == results.manifest["tuning"]


def test_python_functions_reach_the_workers_and_a_bad_loop_costs_no_other_run(caplog):
    @harness.outside
    def halves(problem, x0, report):
        while True:
            report(x0 := x0 / 2)

    @harness.outside
    def mute(problem, x0, report):
        pass

    results = harness.run_sweep(
        method=[halves, mute],
        stop={"when": lambda state: state.k == 2},
        metrics={"target": lambda x, problem: x[0], "=bad": lambda x, problem: 1 / 0},
        jobs=1,
    )
    assert results.runs.status.tolist() == ["stopped", "error"]
    assert results.runs.oracle_calls.isna().all() and results.outer.oracle_calls.isna().all()
    assert results.table(values="target")["target", "halves"].item() == results.runs.x[0][0]
    assert "ZeroDivisionError" in caplog.text and "never called report" in caplog.text


@pytest.mark.parametrize(
    "keys, cause",
    [
        ({"tune_on": []}, "tune_on is empty"),
        ({"tune_on": {"name": "toy", "start": []}, "method": {"lam": [1, 2]}}, "tune_on: start"),
        ({"tune_with": {"repeats": 2}}, "no effect without tune_on"),
        ({"tune_on": "abs", "tune_with": {"repeat": 2}}, "tune_with.repeats"),
        ({"tune_on": "abs", "tune_with": {"stop": 2}}, "tune_with.stop takes keys"),
        ({"only": "svm"}, "families are toy"),
        ({"tune_on": "nowhere"}, "tune_on: .*nowhere"),
        ({"repeats": 0}, "repeats must be"),
        ({"metrics": {"step": np.sum}}, "name of a column"),
        ({"metrics": [lambda x, p: 0, lambda x, p: 1]}, "two metrics are called"),
        ({"metrics": [3]}, "must be a function"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        harness.run_sweep(**keys, out=tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_repeats_give_their_median_and_hide_no_error():
    def row(*outcomes):
        timings = [
            Record({"run_id": f"r:tag:{n}", "status": status, "reason": "", "seconds": seconds})
            for n, (status, seconds) in enumerate(outcomes)
        ]
        [record] = joined(timings)
        return record.row

    usual = row(*(("converged", seconds) for seconds in (9, 1, 2, 3)))
    assert [usual[f"seconds{end}"] for end in ("_low", "", "_high")] == [1, 2.5, 9]
    mixed = row(("converged", 2), ("error", 1), ("converged", 3))
    assert (mixed["status"], mixed["reason"]) == ("error", "2 of 3 repeats ended otherwise")
