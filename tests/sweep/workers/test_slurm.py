"""How the sweep answers what SLURM says and does, with a stand-in for the cluster."""

import signal
from subprocess import CompletedProcess
from types import SimpleNamespace

import pytest

from harness.sweep.workers.executors import slurm, slurm_job, slurm_queue
from harness.sweep.workers.pool import WorkerError
from problems import InputError

submitit = pytest.importorskip("submitit")


def answering(monkeypatch, **answers):
    """Each command's exit status and output. Any other fails, as sacct does with no accounts."""

    def ask(name, *arguments):
        status, text = answers.get(name, (1, "Slurm accounting storage is disabled"))
        return CompletedProcess(arguments, status, *(("", text) if status else (text, "")))

    monkeypatch.setattr(slurm_queue, "_ask", ask)


def test_only_a_job_that_cannot_run_again_has_ended(monkeypatch):
    states = ["SUSPENDED", "REQUEUE_HOLD", "COMPLETING", "PENDING", "PREEMPTED", "CANCELLED"]
    answering(monkeypatch, squeue=(0, "".join(f"7_{i} {s}\n" for i, s in enumerate(states))))
    endings = slurm_queue.Queue().endings([f"7_{i}" for i in range(7)])
    assert endings == {"7_4": "PREEMPTED", "7_5": "CANCELLED", "7_6": "GONE"}


def test_accounts_say_how_a_forgotten_job_ended(monkeypatch):
    forgotten = (1, "slurm_load_jobs error: Invalid job id specified")
    answering(monkeypatch, squeue=forgotten, sacct=(0, "CANCELLED by 1000\n"))
    assert slurm_queue.Queue().endings(["7"]) == {"7": "CANCELLED"}


def test_a_silent_controller_ends_no_job_and_is_not_waited_for_for_ever(monkeypatch):
    answering(monkeypatch, squeue=(1, "Unable to contact slurm controller"))
    assert slurm_queue.Queue().endings(["7"]) == {}
    monkeypatch.setattr(slurm_queue, "_PATIENCE_SECONDS", -1)
    with pytest.raises(WorkerError, match="Unable to contact"):
        slurm_queue.Queue().endings(["7"])


@pytest.fixture
def cluster(monkeypatch):
    """Each job plays the next of `fates`: how many runs it has made by the end of each time that
    it is started, and the state in which it ends."""
    fates, states = [], {}

    def submit(_, function, runs, *arguments):
        attempts, states[str(len(states))] = fates.pop(0)
        for count in attempts:
            function(runs[:count], *arguments)
        return SimpleNamespace(job_id=str(len(states) - 1), paths=SimpleNamespace(stderr="log"))

    def ask(name, *arguments):
        return CompletedProcess(arguments, 0, "\n".join(map(" ".join, states.items())), "")

    monkeypatch.setattr(submitit.SlurmExecutor, "affinity", classmethod(lambda _: 2))
    monkeypatch.setattr(submitit.AutoExecutor, "submit", submit)
    monkeypatch.setattr(slurm_queue, "_ask", ask)
    monkeypatch.setattr(slurm_queue, "_SHORTEST_WAIT", 0)
    monkeypatch.setattr(slurm, "_POLL_SECONDS", 0.05)
    monkeypatch.setattr(slurm_job.signal, "signal", lambda *_: signal.SIG_DFL)
    return fates


@pytest.mark.parametrize(
    ("fates", "made", "reason"),
    [
        ([((1, 3), "COMPLETED")], 3, ""),
        ([((), "PREEMPTED"), ((1,), "TIMEOUT"), ((), "TIMEOUT")], 1, "raise executor.minutes"),
        ([((1,), "CANCELLED")], 1, "ended as CANCELLED"),
        ([((), "NODE_FAIL")] * 3, 0, "ended as NODE_FAIL"),
    ],
    ids=["requeued", "out of time", "cancelled", "never lucky"],
)
@pytest.mark.filterwarnings("ignore:No submission happened")
def test_each_run_is_made_once_and_jobs_are_replaced_only_while_it_helps(
    project, cluster, fates, made, reason
):
    cluster += fates
    project.sweep(*project.define(project.logged([0, 1, 2])), "executor=slurm", "executor.shards=1")
    assert not cluster and project.calls() == list(range(made))
    lost = project.runs().query("status == 'error'")
    assert len(lost) == 3 - made and lost["reason"].str.contains(reason).all()


def test_sbatch_options_arrive_as_written(project, monkeypatch):
    scripts = []

    def refuse(executor, command):
        scripts.append(executor._make_submission_file_text(command, ""))
        raise RuntimeError("sbatch: error: invalid partition")

    monkeypatch.setattr(submitit.SlurmExecutor, "affinity", classmethod(lambda _: 2))
    monkeypatch.setattr(submitit.SlurmExecutor, "_submit_command", refuse)
    given = ["mail-type=END,FAIL", "job-name=mine", "exclusive=true", "requeue=false"]
    options = [f"executor.sbatch.{option}" for option in given]
    project.sweep("executor=slurm", "executor.partition=a,b", *options).refused("invalid partition")
    flags = [line.split()[1] for line in scripts[0].splitlines() if line.startswith("#SBATCH")]
    assert {"--mail-type=END,FAIL", "--partition=a,b", "--exclusive"} <= set(flags)
    assert [flag for flag in flags if "name" in flag or "requeue" in flag] == ["--job-name=mine"]


@pytest.mark.parametrize(
    ("options", "words"), [({"array": "0-3"}, "executor.shards"), ({"comment": "a\nb"}, "one line")]
)
def test_sbatch_options_that_would_break_the_job_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        slurm.Slurm(sbatch=options)
