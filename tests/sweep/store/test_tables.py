"""The stored format, and that it holds what the driver returned."""

import csv
import json
import re
import shutil
import sys
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import harness
import problems
from harness.algorithms.result import Counts, InnerRow, OuterRow, Status
from harness.sweep.config.paths import ROOT
from harness.sweep.store import journal, schema, tables
from harness.sweep.store.csv_text import as_text
from harness.sweep.store.record import Record


def test_schema_follows_the_result_types():
    assert tuple(field.name for field in fields(Counts)) == schema.COUNTS
    assert (*schema.OUTER, "metrics") == ("run_id", *OuterRow._fields)
    assert tuple(schema.INNER) == ("run_id", *InnerRow._fields)


def test_docs_name_every_column_status_and_manifest_key(smoke):
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/tables.md").read_text()))
    names = {*schema.RUNS, *schema.OUTER, *schema.INNER, *Status, *harness.load(smoke).manifest}
    assert names - documented == set()


def test_tables_hold_the_drivers_result(project):
    printed = project.sweep("trace=inner")
    stored, result = harness.load("out"), harness.solve(problems.build("toy"), trace="inner")
    [run] = stored.runs.to_dict("records")
    for name in ("status", "f", "gap", "criticality", "outer_iterations", "inner_iterations"):
        assert run[name] == getattr(result, name)
    assert (run["inner"], run["inner_solver"]) == ("auto", "ista")
    assert (list(run["x"]), run["oracle_calls"]) == (list(result.x), result.counts.total)
    assert [list(x) for x in stored.outer.x] == [step.x for step in result.outer]
    assert list(stored.outer.step) == [step.step for step in result.outer]
    np.testing.assert_array_equal(stored.inner.drop(columns="run_id"), result.inner)
    assert re.search(rf"tpldca +1 +100% +0 +0 +0 +{result.inner_iterations:,} ", printed.out)


def test_starts_that_share_an_objective_are_those_of_the_registry(project):
    project.sweep("problem=polyhedral", "problem.seed=0,1", "problem.start=2,0", "stop.max_outer=0")
    for run in harness.load("out").runs.itertuples():
        problem = problems.build("polyhedral", **json.loads(run.problem_params))
        assert (list(run.x), run.f_star) == (list(problem.x0), problem.f_star)


def test_untraced_tables_are_empty_with_their_columns(smoke):
    inner = harness.load(smoke).inner
    assert (len(inner), list(inner)) == (0, list(schema.INNER))


def test_manifest_has_provenance_and_no_local_path(smoke):
    manifest = harness.load(smoke).manifest
    assert manifest["packages"]["numpy"] == np.__version__
    assert (manifest["sweep"], manifest["jobs"], manifest["threads"]) == ("smoke", 2, 1)
    assert manifest["blas"] and manifest["cpu"]["model"]
    if (ROOT / ".git").exists():
        assert re.fullmatch("[0-9a-f]{40}", manifest["git"]["commit"])
    assert sys.prefix not in json.dumps(manifest)


def test_load_refuses_what_it_cannot_read(smoke, tmp_path):
    with pytest.raises(problems.InputError, match="holds no sweep"):
        harness.load(tmp_path)
    shutil.copytree(smoke, tmp_path, dirs_exist_ok=True)
    (tmp_path / "runs.parquet").write_text("cut")
    with pytest.raises(problems.InputError, match=r"cannot read .*runs\.parquet"):
        harness.load(tmp_path)
    (tmp_path / "manifest.json").write_text('{"format_version": 2}')
    with pytest.raises(problems.InputError, match="format version 2, newer"):
        harness.load(tmp_path)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-x", "@a", "\t=1", "\r=1", "  =1"])
def test_text_is_no_formula_in_csv(tmp_path, text):
    tables.write([Record({"reason": text, "f": -1.5, "gap": np.nan})], tmp_path, ["runs"])
    with (tmp_path / "runs.csv").open(newline="") as file:
        [row] = csv.DictReader(file)
    assert (row["reason"], row["f"], row["gap"]) == (f"'{text}", "-1.5", "")
    assert as_text("a=1") == "a=1"


def test_pieces_join_into_whole_tables(monkeypatch):
    monkeypatch.setattr(tables, "_PIECE_RUNS", 2)
    shapes = [(2, 12), (0, 0), (1, 10), (3, 11), (0, 0)]
    records = [
        Record(
            {"run_id": str(number), "stop_params": "", "objective": ""},
            outer=np.full(shape, number),
        )
        for number, shape in enumerate(shapes)
    ]
    rows = [row for piece in tables.pieces(records) for row in piece["outer"].to_pylist()]
    expected = [("0", 0, [0, 0])] * 2 + [("2", 2, None)] + [("3", 3, [3])] * 3
    assert [(row["run_id"], row["k"], row["x"]) for row in rows] == expected


@settings(derandomize=True, max_examples=60, deadline=None)
@given(data=st.data(), cut=st.booleans())
def test_journal_gives_the_records_before_any_damage(tmp_path_factory, data, cut):
    records = [Record({"run_id": str(size)}, x=np.arange(size)).encode() for size in range(4)]
    content = bytearray(b"".join(records))
    place = data.draw(st.integers(0, len(content) - 1))
    if cut:
        del content[place:]
    else:
        content[place] ^= data.draw(st.integers(1, 255))
    path = tmp_path_factory.mktemp("journal") / "journal"
    path.write_bytes(content)
    whole = int((np.cumsum([len(record) for record in records]) <= place).sum())
    assert [record for _, record in journal.scan(path)] == records[:whole]
