"""The stored format: file names and columns. Columns may be added, never changed or removed.

`make docs` copies the comment on each column into docs/tables.md.
"""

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
    "run_id": str,  # a hash of all that was asked for, the same on every machine
    "problem": str,  # the family
    "instance": str,
    "objective": str,  # the problem's name, with and without its start
    "start": int,  # the number of a seeded start
    "n": int,  # the number of variables
    "method": str,  # the method, or `custom` for a plug-in
    "inner": str,
    "inner_solver": str,  # the inner solver that was asked for, and the one that ran
    "status": str,
    "reason": str,  # the outcome and its cause
    "outer_iterations": int,
    "inner_iterations": int,  # all outer and inner steps
    "inner_max": int,  # the most inner steps in one outer step
    "null_steps": int,  # outer steps that did not move
    "f0": float,
    "f": float,  # f at the start and at the last iterate
    "f_star": float,  # the minimum, if it is known
    "f_star_kind": str,  # `proven`, `best known` or `given`
    "gap": float,  # f minus the minimum
    "criticality": float,  # what `stop.tol` bounds, at the last iterate
    "failed_margin": float,  # the test's margin in an inner loop that did not end
    "seconds": float,  # the method's own time, or the median of its repeats
    "oracle_calls": int,  # the sum of the next seven counts
    **dict.fromkeys(COUNTS, int),  # the calls by the method, its test and its inner solver
    "params": str,
    "problem_params": str,
    "inner_params": str,  # the options of the method, problem and inner solver, as JSON
    "precision": str,  # the arithmetic
    "tol": float,  # the `stop.tol` that applied
    "max_outer": int,
    "max_inner": int,  # the budgets in steps
    "timeout": float,  # the budget in seconds
    "trace": str,  # which steps were recorded
    "x": list,  # the last iterate
    "label": str,
    "inner_label": str,  # the names of the method and the inner solver in the report
    "draw": int,  # the number of a start that was drawn to suit the problem
    "stationarity": str,  # `d_stationary`, `critical` or `unknown`
    "violation": float,  # the most by which the last iterate breaks a constraint
    "relative_criticality": float,
    "rtol": float,  # criticality without units, and the bound that applied to it
    "escape": bool,  # whether `stop.escape` applied
    "escapes": int,  # how often the run left a critical point
    "stop_params": str,  # `stop` as it was asked for, as JSON
    "traceback": str,  # where your own code raised an exception
    "repeats": int,  # how often the run was timed
    "seconds_low": float,
    "seconds_high": float,  # the least and the most of those times
    "metric_error": str,  # why a metric is NaN
}
NOT_IN_CSV = ("x", "traceback")

OUTER: dict[str, type] = {
    "run_id": str,  # the run
    "k": int,  # the step, from 0
    "f": float,
    "gap": float,
    "criticality": float,  # these at x_{k+1}; criticality is NaN where it was not scored
    "step": float,  # the length of the step
    "zeta": float,  # its ζ, or ε for `ap`
    "inner_iterations": int,  # its inner steps
    "oracle_calls": int,  # the calls since the run began
    "seconds": float,  # the time since the run began
    "x": list,  # x_{k+1}, if n ≤ 4 or `trace=inner`
    "violation": float,  # the most by which x_{k+1} breaks a constraint
}

INNER: dict[str, type] = {
    "run_id": str,  # the run
    "k": int,
    "i": int,  # the outer step, and the inner iterate from -1
    "descent_margin": float,
    "inclusion_margin": float,  # the slack in each condition, or NaN if it was not tested
}

SOLUTIONS: dict[str, type] = {"run_id": str, "archive": bytes}

TABLES = {"runs": RUNS, "solutions": SOLUTIONS, "outer": OUTER, "inner": INNER}
