"""A stored run is reused exactly while nothing that it depends on has changed."""

import os
import shutil

from harness.sweep.config.paths import ROOT
from harness.sweep.store import fingerprint, journal
from harness.sweep.store.cache import Cache
from harness.sweep.store.load import load
from harness.sweep.store.record import Record

PLUGIN = """
import importlib
import numpy as np
import problems

def make():
    import package.helper
    computed = importlib.import_module("comp" + "uted")
    return problems.build("toy", x0=[package.helper.A + computed.B, np.loadtxt("start.txt")])
"""


def test_reordering_and_adding_reuse_while_errors_and_force_rerun(project):
    project.write("fail1", "")
    assert project.sweep(*project.define(project.logged([0, 1, 2]))).status == 1
    assert project.calls() == [0, 1, 2]
    (project.path / "fail1").unlink()
    sweep = project.define(project.logged([3, 2]), project.logged([1, 0]))
    assert project.sweep(*sweep).status == 0
    assert project.calls() == [1, 3]
    assert "0 executed, 4 from the cache" in project.sweep(*sweep).out
    assert project.calls() == []
    project.sweep(*sweep, "--force")
    assert project.calls() == [0, 1, 2, 3]
    assert not (project.path / "out/previous").exists()


def test_cached_rerun_rewrites_tables_only_if_they_would_differ(project):
    sheet = project.path / "out/runs.csv"
    project.sweep("method=souza,tpldca")
    content, written = sheet.read_text(), sheet.stat().st_mtime_ns
    assert "tpldca" in project.sweep("method=souza,tpldca").out
    assert sheet.stat().st_mtime_ns == written
    sheet.write_text("edited")
    project.sweep("method=souza,tpldca")
    assert sheet.read_text() == content
    project.sweep("method=tpldca,souza")
    assert list(load("out").runs.method) == ["tpldca", "souza"]


def test_timeouts_are_retried(project):
    for _ in range(2):
        assert "1 executed" in project.sweep("stop.timeout=1e-9").out
        assert list(load("out").runs.status) == ["timeout"]


def test_everything_a_plugin_reads_is_in_the_key(project, monkeypatch):
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    files = {"package/helper.py": "A = 1", "computed.py": "B = 1", "start.txt": "1"}
    for name, text in {"mine.py": PLUGIN, "package/__init__.py": "", **files}.items():
        project.write(name, text)
    sweep = project.define(
        {"problem": [{"name": "custom", "target": "mine.make"}, "toy"]},
        project.logged(0),
        stop={"max_outer": 0},
    )
    project.sweep(*sweep, "jobs=2")
    for (name, text), x0 in zip(files.items(), ([3, 1], [4, 1], [4, 2]), strict=True):
        # The same length and time, which would fool Python's bytecode cache.
        modified = (project.path / name).stat().st_mtime_ns
        project.write(name, text.replace("1", "2"))
        os.utime(name, ns=(modified, modified))
        assert "1 executed, 2 from the cache" in project.sweep(*sweep).out
        assert list(load("out").runs.x[0]) == x0
    project.write("unrelated.py", "")
    assert "0 executed" in project.sweep(*sweep).out
    project.write("computed/__init__.py", "B = 5")  # shadows computed.py, which is unchanged
    project.sweep(*sweep)
    assert list(load("out").runs.x[0]) == [7, 2]


def test_a_plugin_with_many_data_files_does_not_tie_each_run_to_all(project):
    project.write(
        "many.py",
        "import numpy, problems\n"
        "def make(number): return problems.build('toy', x0=numpy.loadtxt(f'{number}.txt'))\n",
    )
    for number in range(200):
        project.write(f"{number}.txt", "1 1")
    keys = ("problem=custom", "problem.target=many.make", "problem.options.number=range(200)")
    project.sweep(*keys, "stop.max_outer=0")
    project.write("0.txt", "2 2")
    project.sweep(*keys, "stop.max_outer=0")
    stored = load("out")
    assert list(stored.runs.x[0]) == [2, 2]
    assert 0 < stored.manifest["reused"] < 200


def test_data_counts_by_content(project):
    project.write("p.yaml", "g: [{quadratic: {Q: Q.csv}}]\nh: []\nx0: [1, 1]\n")
    sweep = ("problem=file", "problem.path=p.yaml", "stop.max_outer=0")
    for corner, executed in ((2, 1), (2, 0), (4, 1)):
        project.write("Q.csv", f"{corner},0\n0,2\n")
        assert f"{executed} executed" in project.sweep(*sweep).out
        assert load("out").runs.f[0] == corner / 2 + 1


def test_editing_a_solver_reruns_and_editing_a_plot_does_not(project):
    copy = project.path / "checkout"
    for name in ("harness", "problems", "conf"):
        shutil.copytree(ROOT / name, copy / name)

    def executed_after_editing(name):
        (copy / name).parent.mkdir(exist_ok=True)
        with (copy / name).open("a") as file:
            file.write("# edited\n")
        return project.finish(project.start(root=copy)).out

    assert "1 executed" in executed_after_editing("harness/report/plot.py")
    assert "0 executed" in executed_after_editing("harness/report/plot.py")
    assert "1 executed" in executed_after_editing("harness/algorithms/driver.py")


def test_library_versions_are_in_the_key(monkeypatch):
    before, version = fingerprint.of_source(), fingerprint.version
    monkeypatch.setattr(fingerprint, "version", lambda n: "0" if n == "scipy" else version(n))
    assert fingerprint.of_source() != before


def test_journal_does_not_grow_without_end(project):
    path = project.path / "journal"
    with journal.Appender(path) as appender:
        for run_id, source in [("a", "old"), ("b", "old"), ("a", "new")]:
            row = {"run_id": run_id, "trace": "none", "status": "converged"}
            appender.append(Record(row, source).encode())
    Cache(path, "new").compact()
    [kept] = [Record.decode(data) for _, data in journal.scan(path)]
    assert (kept.row["run_id"], kept.source) == ("a", "new")
