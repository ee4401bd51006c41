import json
import shutil

import numpy as np
import pandas as pd
import pytest

from harness.analysis.differences import Tolerance
from harness.sweep.config.paths import ROOT
from harness.sweep.store.load import load


@pytest.fixture
def compare_edited(project, smoke):
    def compare(edit, *flags, table="runs"):
        shutil.copytree(smoke, "b", dirs_exist_ok=True)
        edit(pd.read_parquet(f"b/{table}.parquet")).to_parquet(f"b/{table}.parquet")
        return project.command("compare", str(smoke), "b", *flags)

    return compare


def first_row(column, change):
    def edit(table):
        table.at[0, column] = change(table.at[0, column])
        return table

    return edit


def test_smoke_matches_the_committed_reference(project, smoke):
    printed = project.command("compare", str(ROOT / "results/reference/smoke"), str(smoke))
    assert printed.status == 0, printed.out
    assert "0 only in B" in printed.out


@pytest.mark.parametrize(
    ("table", "column", "change", "words"),
    [
        ("runs", "status", lambda _: "inner_cap", "status converged -> inner_cap"),
        ("runs", "inner_iterations", lambda count: count + 1, "Changed counts"),
        ("runs", "f", lambda f: f * (1 + 1e-6), "Changed values"),
        ("runs", "criticality", lambda _: np.nan, "-> nan"),
        ("runs", "x", lambda x: x + np.array([0, 1e-6]), "x[1]"),
        ("outer", "step", lambda step: step + 1e-6, "step at k=0"),
    ],
)
def test_numerical_difference_exits_1(compare_edited, table, column, change, words):
    printed = compare_edited(first_row(column, change), table=table)
    assert printed.status == 1
    assert words in printed.out
    assert ": 1 differ" in printed.out


def test_rounding_order_and_time_are_no_difference(compare_edited):
    printed = compare_edited(
        lambda runs: runs.assign(f=runs.f * (1 + 1e-13), seconds=3 * runs.seconds)[::-1]
    )
    assert printed.status == 0
    assert "  3.00\n" in printed.out


def test_tolerance_can_be_set(compare_edited):
    assert compare_edited(first_row("f", lambda f: f + 1e-6), "--rtol=1e-5").status == 0


def test_missing_runs_fail_unless_allowed(compare_edited):
    assert compare_edited(lambda runs: runs[1:]).status == 1
    assert compare_edited(lambda runs: runs[1:], "--common").status == 0
    assert compare_edited(lambda runs: runs[:0], "--common").status == 1


def test_runs_match_across_a_version_that_adds_an_option(compare_edited):
    def with_options(**options):
        return lambda runs: runs.assign(
            run_id="new" + runs.run_id,
            problem_params=[json.dumps(json.loads(text) | options) for text in runs.problem_params],
        )

    assert compare_edited(with_options(added=1)).status == 0
    assert compare_edited(with_options(start=77)).out.splitlines()[-1].startswith("0 runs matched")


def test_infinities_and_nan_equal_only_themselves():
    values = np.array([np.inf, -np.inf, np.nan, 1.0])
    assert (Tolerance(0.1, 0.1).exceeded(values[:, None], values) == ~np.eye(4, dtype=bool)).all()


def test_rerun_needs_only_the_manifest_and_finds_the_plugins(project, monkeypatch):
    project.sweep(*project.define(project.logged([0, 1]), {"method": "souza"}, trace="inner"))
    shutil.rmtree("my")
    project.calls()
    (project.path / "elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    assert project.command("rerun", "../out/manifest.json", "jobs=1").status == 0
    assert project.calls() == [0, 1]
    project.assert_same_tables("../out", "results/mine-rerun")
    assert load("results/mine-rerun").manifest["sweep"] == "mine"
