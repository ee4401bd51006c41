"""The stored format: file names and columns. Columns may be added, never changed or removed."""

FORMAT_VERSION = 1

MANIFEST = "manifest.json"
RUNS_CSV = "runs.csv"
SOLUTION = "solution"  # the folder of CSV and PNG files
CODE = "code_copy"  # the folder of the user's script and modules
TUNING = "tuning"  # that of the sweeps behind `tune_on`, one for each block
STATE = ".harness"  # the lock, the journal and the state of an unfinished sweep
JOURNAL = f"{STATE}/journal"
PENDING = f"{STATE}/pending.json"

COUNTS = (
    "g_values",
    "g_gradients",
    "g_proxes",
    "h_values",
    "h_subgradients",
    "projections",
    "solves",
)

RUNS: dict[str, type] = {
    "run_id": str,
    "problem": str,
    "instance": str,
    "objective": str,
    "start": int,
    "n": int,
    "method": str,
    "inner": str,
    "inner_solver": str,
    "status": str,
    "reason": str,
    "outer_iterations": int,
    "inner_iterations": int,
    "inner_max": int,
    "null_steps": int,
    "f0": float,
    "f": float,
    "f_star": float,
    "f_star_kind": str,
    "gap": float,
    "criticality": float,
    "failed_margin": float,
    "seconds": float,
    "oracle_calls": int,
    **dict.fromkeys(COUNTS, int),
    "params": str,
    "problem_params": str,
    "inner_params": str,
    "precision": str,
    "tol": float,
    "max_outer": int,
    "max_inner": int,
    "timeout": float,
    "trace": str,
    "x": list,
    "label": str,
    "inner_label": str,
    "draw": int,
    "stationarity": str,
    "violation": float,
    "relative_criticality": float,
    "rtol": float,
    "escape": bool,
    "escapes": int,
    "stop_params": str,
    "traceback": str,
    "repeats": int,
    "seconds_low": float,
    "seconds_high": float,
    "metric_error": str,
}
NOT_IN_CSV = ("x", "traceback")

OUTER: dict[str, type] = {
    "run_id": str,
    "k": int,
    "f": float,
    "gap": float,
    "criticality": float,
    "step": float,
    "zeta": float,
    "inner_iterations": int,
    "oracle_calls": int,
    "seconds": float,
    "x": list,
    "violation": float,
}

INNER: dict[str, type] = {
    "run_id": str,
    "k": int,
    "i": int,
    "descent_margin": float,
    "inclusion_margin": float,
}

SOLUTIONS: dict[str, type] = {"run_id": str, "archive": bytes}

TABLES = {"runs": RUNS, "solutions": SOLUTIONS, "outer": OUTER, "inner": INNER}
