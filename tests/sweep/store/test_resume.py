"""Interruptions, a full disk, and other things that `out` may hold."""

import json
import resource
import signal
from pathlib import Path

import pytest

from harness.sweep.store.folder import claim
from harness.sweep.store.load import load


def test_resume_runs_only_what_is_missing(project):
    sweep = (*project.define(project.logged(list(range(6)))), "trace=inner")
    assert project.sweep(*sweep, "out=unbroken").status == 0
    project.calls()
    done = 0
    for tag, blow in ((2, signal.SIGINT), (4, signal.SIGKILL)):
        project.write(f"hold{tag}", "")
        parent = project.start(*sweep)
        worker = project.held_process()
        project.wait_for(lambda tag=tag: len(load("out").runs) == tag)
        project.sweep(*sweep).refused("another sweep is writing")
        parent.send_signal(blow)
        printed = project.finish(parent)
        project.wait_until_gone([worker])
        assert printed.status == (130 if blow == signal.SIGINT else -blow)
        assert "Traceback" not in printed.err
        assert project.calls() == list(range(done, tag + 1))
        partial = load("out")
        assert not partial.manifest["complete"]
        assert set(partial.inner.run_id) == set(load("unbroken").runs.run_id[:tag])
        for name in (f"hold{tag}", "held"):
            (project.path / name).unlink()
        done = tag
    assert project.sweep(*sweep).status == 0
    assert project.calls() == [4, 5]
    project.assert_same_tables("out", "unbroken")


def test_stop_between_any_two_renames_leaves_a_readable_sweep(project, monkeypatch):
    project.sweep("method=souza,tpldca")
    earlier = load("out")
    both = list(earlier.runs.run_id)
    rename, left = Path.replace, 0

    def rename_or_stop(path, target):
        nonlocal left
        left -= 1
        if left == -1:
            raise KeyboardInterrupt
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", rename_or_stop)
    for allowed in range(1, 6):
        left = allowed
        assert project.sweep("method=tpldca").status == 130
        stored = load("out")
        assert list(stored.runs.run_id) == list(stored.outer.run_id.unique()) == both[1:]
    left = 100
    assert project.sweep("method=tpldca").status == 0
    assert list(load("out/previous/1").runs.run_id) == list(earlier.outer.run_id.unique()) == both


def test_full_disk_damages_nothing(project):
    """A limit on file size fails a write part of the way through, as a full disk does."""
    project.sweep(*project.define(project.logged([0, 1])))
    before, sweep = project.snapshot(), project.define(project.logged(list(range(40))))
    project.calls()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    project.finish(project.start(*sweep, preexec_fn=limit)).refused("disk is full", "out")
    assert project.snapshot() == before
    saved = len(load("out").runs)
    assert 2 < saved < 40
    project.calls()
    assert project.sweep(*sweep).status == 0
    assert project.calls() == list(range(saved, 40))


def test_different_sweep_keeps_the_old_one_and_the_users_files(project, monkeypatch):
    def write_report(out):
        for name in ("report.html", "figures/ours.png"):
            project.write(f"out/{name}", "ours")

    monkeypatch.setattr("harness.report.write_report", write_report)
    project.write("out/notes.txt", "mine")
    project.sweep("method=souza,tpldca", "report=true")
    project.write("out/figures/mine.png", "mine")
    project.sweep("method=souza,tpldca")
    before = project.snapshot()
    assert "report.html" in before  # the tables did not change, so it is still true

    project.sweep("problem.x0=[1,2,3]").refused("x0")
    assert project.snapshot() == before
    assert load("out").manifest["complete"]

    printed = project.sweep("method=souza")
    out = project.path / "out"
    assert "out/previous/1" in printed.err
    assert (out / "previous/1/runs.csv").read_bytes() == before["runs.csv"]
    assert (out / "previous/1/figures/ours.png").exists()
    assert not (out / "report.html").exists()
    assert [path.name for path in (out / "figures").iterdir()] == ["mine.png"]
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "text", "word"),
    [
        ("runs.csv", "mine", "not written by a sweep"),
        ("figures/fig1.png", "mine", "not written by a sweep"),
        ("manifest.json", '{"name": "my app"}', "not a sweep's manifest"),
        ("manifest.json", json.dumps({"format_version": 99}), "newer"),
    ],
)
def test_files_that_are_not_ours_are_never_overwritten(project, name, text, word):
    project.write(f"out/{name}", text)
    project.sweep().refused(word)
    assert [path.name for path in (project.path / "out").iterdir()] == [name.split("/")[0]]
    assert (project.path / "out" / name).read_text() == text


def test_refused_sweep_leaves_the_running_ones_state(project):
    with claim(project.path / "out") as folder:
        project.sweep().refused("another sweep")
        assert folder.scratch.is_dir()
