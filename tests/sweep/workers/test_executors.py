"""Every executor, and any number of jobs, gives the same tables."""

from collections import Counter
from types import SimpleNamespace

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.algorithms.result import Stop
from harness.sweep.config.spec import Part, PlannedRun
from harness.sweep.store.load import load
from harness.sweep.workers import pool
from harness.sweep.workers.executors import dask
from harness.sweep.workers.schedule import Schedule

SUBMITIT = ("executor=slurm", "executor.cluster=local")


def test_one_job_gives_the_tables_of_two(project, smoke):
    project.sweep("+sweep=smoke")
    project.assert_same_tables("out", smoke)


def test_plugins_have_one_blas_thread_and_their_own_random_stream(project):
    project.write(
        "threads.py",
        "import plugins, threadpoolctl\n"
        "def make(tag):\n"
        "    assert {pool['num_threads'] for pool in threadpoolctl.threadpool_info()} == {1}\n"
        "    return plugins.random_start(tag)\n",
    )
    keys = ("problem=custom", "problem.target=threads.make", "problem.options.tag=0,1")
    assert project.sweep(*keys, "stop.max_outer=0").status == 0
    first, second = load("out").runs.x
    assert list(first + 1) == list(second)


def test_dry_run_lists_unsupported_pairings_and_writes_nothing(project):
    printed = project.sweep("inner=ista,cg", "method=souza,tpldca", "dry_run=true")
    assert printed.out.startswith("4 runs\n2 unsupported")
    assert [line.split()[1:4] for line in printed.out.splitlines()[4:]] == [
        ["toy", "souza", "cg"],
        ["toy", "tpldca", "cg"],
    ]
    assert not (project.path / "out").exists()


@pytest.fixture
def mixed(project):
    """A sweep with a crash in it, whose local tables are in `local`."""
    crash = {"name": "custom", "target": "plugins.faulty", "options": {"fault": "segfault"}}
    sweep = project.define(project.logged(list(range(8))), {"inner": crash})
    assert project.sweep(*sweep, "out=local", "jobs=2").status == 1
    project.calls()
    return sweep


def test_dask_survives_a_killed_worker(project, mixed):
    pytest.importorskip("distributed")
    project.write("hold3", "")
    parent = project.start(*mixed, "executor=dask", "jobs=2")
    ours = project.held_process()
    family = parent.children(recursive=True)
    listening = [
        connection.laddr.ip
        for process in (parent, ours.parent())
        for connection in process.net_connections()
        if connection.status == psutil.CONN_LISTEN
    ]
    assert set(listening) == {"127.0.0.1"}
    assert ours.parent() in family
    ours.parent().kill()
    project.wait_until_gone([ours])
    (project.path / "hold3").unlink()
    assert project.finish(parent).status == 1
    assert project.calls().count(3) == 2
    project.assert_same_tables("out", "local")
    project.wait_until_gone(family)


def test_dask_scheduler_by_address_stops_work_when_the_sweep_is_killed(project):
    distributed = pytest.importorskip("distributed")
    addresses = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=True, host="127.0.0.1", **addresses
    ) as cluster:
        sweep = project.define(project.logged([0, 1]))
        sweep += ("executor=dask", f"executor.address={cluster.scheduler_address}")
        project.write("hold1", "")
        parent = project.start(*sweep)
        ours = project.held_process()
        assert ours not in parent.children(recursive=True)
        parent.kill()
        project.wait_until_gone([ours])
        (project.path / "hold1").unlink()
        assert project.sweep(*sweep).status == 0
    assert list(load("out").runs.status) == ["max_outer"] * 2


def test_submitit_shards_survive_a_killed_job(project, mixed):
    pytest.importorskip("submitit")
    project.write("hold4", "")
    parent = project.start(*mixed, *SUBMITIT, "executor.shards=2")
    ours = project.held_process()
    job = ours.parent()
    assert job in parent.children(recursive=True)
    job.kill()
    project.wait_until_gone([ours])
    (project.path / "hold4").unlink()
    assert project.finish(parent).status == 1
    assert project.calls() == [0, 1, 2, 3, 4, 4, 5, 6, 7]
    project.assert_same_tables("out", "local")


def test_submitit_jobs_end_with_the_sweep_and_their_runs_are_kept(project):
    pytest.importorskip("submitit")
    sweep = project.define(project.logged([0, 1, 2]))
    project.write("hold2", "")
    parent = project.start(*sweep, *SUBMITIT, "executor.shards=1")
    project.held_process()
    family = parent.children(recursive=True)
    parent.kill()
    project.wait_until_gone(family)
    (project.path / "hold2").unlink()
    assert project.sweep(*sweep).status == 0
    assert project.calls() == [0, 1, 2, 2]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 4), st.sampled_from("ab ")), max_size=200), st.randoms())
def test_schedule_hands_out_each_run_once_and_never_mixes_plugins(configs, random):
    plain = Part("plain", {}, "")
    runs = [
        PlannedRun(
            str(number),
            Part("problem", {}, "", objective=str(problem)),
            plain,
            Part("custom", {"target": f"{module}.f"}, "") if module.strip() else plain,
            Stop(),
            "float64",
            "none",
        )
        for number, (problem, module) in enumerate(configs)
    ]
    schedule, made = Schedule(runs, 3), Counter()
    while schedule:
        batch = schedule.take(worker := random.randrange(3))
        assert len({run.plugins for run in batch}) == 1
        reached = random.randint(1, len(batch))
        made.update(run.run_id for run in batch[:reached])
        schedule.give_back(worker, batch[reached:])
    assert made == Counter(run.run_id for run in runs)


def test_dask_threads_on_one_machine_share_its_memory(monkeypatch, tmp_path):
    distributed = pytest.importorskip("distributed")
    threads = {"tcp://127.0.0.1:1": 2, "tcp://127.0.0.1:2": 3, "tcp://127.0.0.2:1": 8}
    state = SimpleNamespace(nthreads=2, tasks={"task": None})
    worker = SimpleNamespace(address="tcp://127.0.0.1:1", state=state)
    worker.get_current_task = lambda: "task"
    monkeypatch.setattr(distributed, "get_worker", lambda: worker)
    monkeypatch.setattr(pool, "available_bytes", lambda: 10e9)
    dask._Task("sweep", [], pool.Conditions(tmp_path, 13), dask._threads_by_host(threads))()
    (idle, timer), *_ = dask._idle_pools.values()
    timer.cancel()
    dask._close_idle(*dask._idle_pools)
    assert idle._shared_memory == pytest.approx(0.8 * 10e9 / 5)
