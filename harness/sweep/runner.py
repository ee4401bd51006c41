"""One sweep from start to end: reuse what stands, run the rest, write the tables."""

import errno
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic
from typing import Any, Protocol

from harness.sweep.config.compose import Config
from harness.sweep.config.plan import Plan, make_plan
from harness.sweep.config.spec import TRACES, PlannedRun
from harness.sweep.store import fingerprint, journal, predecessor, provenance, repeats, schema
from harness.sweep.store.cache import Cache
from harness.sweep.store.folder import Folder
from harness.sweep.store.load import Stored, of_rows
from harness.sweep.store.manifest import read_pending
from harness.sweep.store.record import Record
from harness.sweep.workers.executors import make_executor
from harness.sweep.workers.executors.local import Local
from harness.sweep.workers.pool import Conditions, WorkerError
from problems.errors import InputError, require

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Listener(Protocol):
    def note(self, message: str) -> None: ...

    def follow(self, records: Iterable[bytes], done: int, total: int) -> Iterator[bytes]:
        """Passes the records on, as their runs end."""


@dataclass
class _Outcome:
    """What the records say as a whole."""

    jobs: int = 1
    sources: set[str] = field(default_factory=set)
    inputs: dict[str, str] = field(default_factory=dict)
    bad_input: str = ""

    def add(self, record: Record) -> Record:
        self.jobs = max(self.jobs, record.jobs)
        self.sources.add(record.source)
        self.inputs |= record.inputs
        if record.bad_input:
            self.bad_input = self.bad_input or record.row["reason"]
        return record


def dry_run(plan: Plan, listener: Listener) -> Stored:
    """Builds each problem, whose terms decide what can run. A run that could has no status."""
    config, rows = plan.config, {}
    with _rehearsal(plan.runs, config) as records:
        for record in map(Record.decode, listener.follow(records, 0, len(plan.runs))):
            require(not record.bad_input, record.row["reason"])
            rows[record.row["run_id"]] = record.row
    cache = Cache(config.out / schema.JOURNAL, fingerprint.of_source())
    missing = [run for run in repeats.timings(plan.runs) if cache.offset(run) is None]
    reused = _reused(plan, missing)
    manifest = {"sweep": config.sweep, "complete": False, "reused": reused, "config": plan.resolved}
    return of_rows([rows[run.run_id] for run in plan.runs], manifest)


def _reused(plan: Plan, missing: list[PlannedRun]) -> int:
    return len(plan.runs) - len({repeats.run_of(timing.run_id) for timing in missing})


def with_usual_methods(plan: Plan) -> Plan:
    """Builds the first problem of each undecided block, to give the block a method that suits."""
    config, blocks = plan.config, list(plan.config.blocks)
    for at in config.undecided:
        first = make_plan(replace(config, blocks=[blocks[at]])).runs[0]
        with _rehearsal([first], config) as records:
            usual = Record.decode(next(records)).row.get("usual_method")  # none, after an error
        if usual == "recommended":
            methods = [entry | {"name": usual} for entry in blocks[at]["method"]]
            blocks[at] = blocks[at] | {"method": methods}
    return plan if blocks == config.blocks else make_plan(replace(config, blocks=blocks))


@contextmanager
def _rehearsal(runs: list[PlannedRun], config: Config) -> Iterator[Iterator[bytes]]:
    conditions = Conditions(Path.cwd(), config.jobs, config.settings.memory, dry=True)
    try:
        with closing(Local().execute(runs, conditions, config.out)) as records:
            yield records
    except WorkerError as error:
        raise InputError(str(error)) from error


def run(plan: Plan, folder: Folder, command: str, listener: Listener) -> str:
    """Returns the first reason why a problem could not be built from its input, if there is one."""
    try:
        return _Sweep(plan, folder, command, listener).run().bad_input
    except WorkerError as error:
        raise InputError(f"{error}; finished runs are kept in {folder.out}") from error
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise InputError(
            f"the disk is full: cannot write in {folder.out} ({os.strerror(error.errno)}); "
            "nothing is damaged, so free some space and repeat the command"
        ) from error


class _Sweep:
    def __init__(self, plan: Plan, folder: Folder, command: str, listener: Listener) -> None:
        self._plan, self._config, self._folder = plan, plan.config, folder
        self._timings = repeats.timings(plan.runs)
        self._listener, self._began = listener, monotonic()
        self._source = fingerprint.of_source()
        self._cache = Cache(folder.journal, self._source)
        self._manifest = self._first_manifest(command)

    def run(self) -> _Outcome:
        runs, force = self._timings, self._config.settings.force
        with journal.Appender(self._folder.journal, self._cache.size) as appender:
            self._adopt_shards(appender)
            offsets = {run.run_id: None if force else self._cache.offset(run) for run in runs}
            missing = [run for run in runs if offsets[run.run_id] is None]
            self._announce(missing)
            self._manifest["reused"] = _reused(self._plan, missing)
            self._folder.begin(self._manifest, offsets, appender.size)
            if missing:
                offsets |= self._execute(missing, appender)
        self._manifest["seconds"] = round(monotonic() - self._began, 3)
        outcome = self._publish([offset for offset in offsets.values() if offset is not None])
        self._cache.compact()
        return outcome

    def _adopt_shards(self, appender: journal.Appender) -> None:
        """Cluster jobs may have finished runs that the interrupted sweep never collected."""
        for path in sorted(self._folder.scratch.glob("*.journal")):
            for _, data in journal.scan(path):
                self._cache.note(appender.append(data), data)
        shutil.rmtree(self._folder.scratch, ignore_errors=True)
        self._folder.scratch.mkdir(exist_ok=True)

    def _announce(self, missing: list[PlannedRun]) -> None:
        pending = read_pending(self._folder.out)
        if pending and pending["offsets"].keys() - {run.run_id for run in self._timings}:
            self._listener.note(
                f"An unfinished, different sweep is in {self._folder.out}. Its runs stay in the "
                f"cache; to finish it: {pending['manifest']['command']}"
            )
        if outdated := sum(map(self._cache.is_outdated, missing)):
            changed = f"The code, data or libraries of {outdated:,} stored runs changed"
            self._listener.note(f"{changed}: running again.")

    def _execute(self, missing: list[PlannedRun], appender: journal.Appender) -> dict[str, int]:
        conditions = Conditions(Path.cwd(), self._config.jobs, self._config.settings.memory)
        executor = make_executor(self._config.executor)
        total, offsets, refusals = len(self._timings), {}, []
        try:
            with closing(executor.execute(missing, conditions, self._folder.scratch)) as records:
                for data in self._listener.follow(records, total - len(missing), total):
                    offset = appender.append(data)
                    record = self._cache.note(offset, data)
                    offsets[record.row["run_id"]] = offset
                    if record.bad_input:
                        refusals.append(record.row["reason"])
        except (InputError, WorkerError):
            if not offsets:
                self._folder.abandon()
            raise
        if len(refusals) == total:
            self._folder.abandon()
            raise InputError(refusals[0])
        assert len(offsets) == len(missing), "an executor must report every run"
        for path in self._folder.scratch.glob("*.journal"):
            path.unlink()
        return offsets

    def _publish(self, offsets: list[int]) -> _Outcome:
        folder, manifest = self._folder, self._manifest
        outcome = _Outcome()
        records = journal.read(folder.journal, offsets)
        content = self._cache.digest(self._timings)
        content = content and "".join([content, *manifest["metrics"]])
        if content and folder.holds(content):
            for record in records:
                outcome.add(record)
            folder.stage_manifest(self._last_manifest(outcome))
            folder.publish_manifest()
            return outcome
        folder.stage_tables(repeats.joined(map(outcome.add, records)), manifest)
        folder.stage_manifest(self._last_manifest(outcome))
        if predecessor.would_lose(folder.out, self._plan.runs, manifest["metrics"]):
            place = predecessor.archive(folder)
            self._listener.note(f"The earlier, different sweep is now in {place}.")
        predecessor.remove_products(folder.out)
        if (report := folder.out / "report.html").exists() and not self._config.settings.report:
            advice = "rebuild it with python -m harness.report"
            self._listener.note(f"{report} shows earlier tables; {advice}.")
        folder.publish_tables(content)
        folder.publish_manifest()
        return outcome

    def _last_manifest(self, outcome: _Outcome) -> dict[str, Any]:
        files = {name: value for name, value in outcome.inputs.items() if name.startswith("file:")}
        manifest = self._manifest | {
            "complete": True,
            "jobs": outcome.jobs,
            "inputs": {name.removeprefix("file:"): files[name] for name in sorted(files)},
        }
        if outcome.sources - {"", self._source}:
            manifest["source"] = "mixed"
            self._listener.note(
                "warning: some workers had other code or libraries than the sweep began with; "
                "repeat the command to bring the tables up to date"
            )
        return manifest

    def _first_manifest(self, command: str) -> dict[str, Any]:
        config, runs = self._config, self._plan.runs
        depth = max(TRACES.index(trace) for trace in {run.trace for run in runs})
        return {
            "format_version": schema.FORMAT_VERSION,
            "sweep": config.sweep,
            "complete": False,
            "requested": len(runs),
            "reused": 0,
            "tables": list(schema.TABLES)[: depth + 2],
            "metrics": self._plan.metrics,
            "tuning": config.tuning,
            "executor": config.executor["name"],
            "jobs": min(config.jobs, len(runs)),
            "command": command,
            "working_directory": os.path.relpath(Path.cwd(), self._folder.out.resolve()),
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "seconds": None,
            "source": self._source,
            "inputs": {},
            **provenance.describe(),
            "config": self._plan.resolved,
        }
