"""The first release's sweep, with the columns and keys added since."""

import json
import shutil

import pandas as pd
import pytest

import harness
from harness.sweep.config.paths import ROOT
from harness.sweep.store import schema

OLD = ROOT / "tests/released/v1-4a99fa3/sweep"


def test_it_has_every_column():
    old = harness.load(OLD)
    assert (set(old.runs), set(old.outer)) == (set(schema.RUNS), set(schema.OUTER))
    assert list(old.runs.label) == list(old.runs.method)
    assert set(old.runs.violation.dropna()) == set(old.outer.violation) == {0}
    assert len(old.best()) == 4 and old.solutions == {}


def test_its_journal_gives_the_same_tables_if_it_was_interrupted(tmp_path):
    shutil.copytree(OLD, tmp_path, dirs_exist_ok=True)
    old = harness.load(OLD)
    offsets = dict.fromkeys(old.runs.run_id)
    pending = {"manifest": old.manifest, "offsets": offsets, "journal_size": 0}
    (tmp_path / schema.PENDING).write_text(json.dumps(pending))
    for name in ("runs", "outer", "inner"):
        found = getattr(harness.load(tmp_path), name)
        pd.testing.assert_frame_equal(found, getattr(old, name), check_like=True)


def test_a_replay_keeps_its_tolerance_and_its_numbers(project):
    stored = harness.load(OLD).runs.iloc[-1]
    project.command("replay", str(OLD), stored.run_id, "precision=float64", "out=out")
    [run] = project.runs().itertuples()
    assert (run.tol, run.escape, run.outer_iterations) == (1e-3, False, stored.outer_iterations)
    assert run.f == pytest.approx(stored.f, rel=1e-12)


def test_its_default_tolerance_matches_todays_and_other_draws_do_not(project):
    project.sweep("method=tpldca,dca", "starts=2", "stop.max_outer=12")
    printed = project.command("compare", str(OLD), "out", "--common")
    assert "2 runs matched: 0 differ" in printed.out
