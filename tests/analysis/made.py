import json
from dataclasses import asdict
from itertools import count

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from harness.algorithms.registry import METHODS, make_inner, make_method
from harness.analysis.comparison import widest
from harness.analysis.curves import Traces
from harness.analysis.ranking import rank
from harness.analysis.runs import contestants, prepare
from harness.sweep.store import provenance, schema
from harness.sweep.store.tables import SCHEMAS

MANIFEST = {
    "format_version": 1,
    "sweep": "made up",
    "complete": True,
    "reused": 0,
    "tables": ["runs", "outer"],
    "executor": "local",
    "jobs": 1,
    "command": "python -m harness",
    "started": "2026-01-01T00:00:00+00:00",
    "seconds": 1.0,
    "source": "0",
    "inputs": {},
    **provenance.describe(),
}


class Made:
    """Stored tables with numbers that a test chooses. A method that is not ours is a plug-in."""

    ids = count()

    def run(self, method, objective="p", start=0, inner="auto", options=None, steps=None, **given):
        """`steps` are outer rows, by column. Unless given, the run converges to f* = 0."""
        plug_in = method not in METHODS
        params = {"target": method, "options": options or {}}
        params = params if plug_in else asdict(make_method(method, **options or {}))
        row = dict.fromkeys(schema.COUNTS, 0) | {
            "run_id": f"{next(self.ids):016x}",
            "problem": "polyhedral",
            "instance": f"{objective}, start={start}" if start else objective,
            "objective": objective,
            "start": start,
            "problem_params": "{}",
            "n": 1,
            "method": "custom" if plug_in else method,
            "params": json.dumps(params, sort_keys=True),
            "label": method,
            "inner": inner,
            "inner_label": inner,
            "inner_params": json.dumps(asdict(make_inner(inner))),
            "inner_solver": "dual" if inner == "auto" else inner,
            "status": "converged",
            "reason": "",
            "f0": 10.0,
            "f": 0.0,
            "f_star": 0.0,
            "f_star_kind": "proven",
            "criticality": 0.0,
            "violation": 0.0,
            "stationarity": "unknown",
            "outer_iterations": 1,
            "inner_iterations": 5,
            "oracle_calls": 20,
            "seconds": 0.5,
            "precision": "float64",
            "tol": 1e-6,
            "max_outer": 100,
            "max_inner": 100,
            "trace": "outer",
        }
        row |= given
        stop = {key: row.get(key) for key in ("tol", "max_outer", "max_inner", "escape")}
        row["stop_params"] = json.dumps(stop, sort_keys=True)
        if steps is not None:
            row["outer_iterations"] = len(next(iter(steps.values())))
        if row["f"] is not None and row["f_star"] is not None:
            row["gap"] = row["f"] - row["f_star"]
        return row | {"steps": steps or {}}

    def crash(self, method, objective="p", **given):
        """A run whose process died, which has no numbers."""
        kinds = schema.RUNS.items()
        kept = ("start", "tol", "max_outer", "max_inner")
        lost = {key: None for key, kind in kinds if kind in (int, float) and key not in kept}
        outcome = {"status": "error", "inner_solver": "", "f_star_kind": ""}
        return self.run(method, objective, **lost | outcome | given)

    def tables(self, rows):
        outer = [
            run | {"k": k} | {name: values[k] for name, values in run["steps"].items()}
            for run in rows
            if run["trace"] != "none" and run["status"] != "unsupported"
            for k in range(run["outer_iterations"] or 0)
        ]
        named = {"runs": rows, "outer": outer}
        return {name: pa.Table.from_pylist(own, SCHEMAS[name]) for name, own in named.items()}

    def runs(self, rows):
        return prepare(self.tables(rows)["runs"].to_pandas())

    def traces(self, rows):
        return Traces(self.tables(rows)["outer"].to_pandas())

    def comparison(self, rows):
        return widest(contestants(self.runs(rows)))

    def ranking(self, rows):
        return rank(self.comparison(rows)).set_index("method")

    def store(self, out, rows, **manifest):
        out.mkdir(exist_ok=True)
        for name, table in self.tables(rows).items():
            pq.write_table(table, out / f"{name}.parquet")
        content = MANIFEST | {"requested": len(rows)} | manifest
        (out / schema.MANIFEST).write_text(json.dumps(content))
        return out

    @staticmethod
    def saved(out, name):
        return pd.read_csv(out / "tables" / f"{name}.csv")


@pytest.fixture(scope="session")
def made():
    return Made()
