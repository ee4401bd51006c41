"""One problem and one method, from one start or from many."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, get_args

import numpy as np

import problems.registry as families
from harness.algorithms import driver
from harness.algorithms.methods.custom import is_outside
from harness.algorithms.result import Result, Stop, Trace
from harness.algorithms.scoring.metrics import Metric
from harness.api.dccp_keys import refuse_dccp_keys
from harness.sweep.config import labels, parts
from harness.sweep.config.objects import name_of, named
from harness.sweep.config.paths import CONF
from harness.sweep.config.spec import STANDARD_START, Part, PlannedRun, make_run
from problems.errors import require, unknown
from problems.options import import_target, resolve_options
from problems.problem import Problem

_LISTED_ENTRIES = 1000  # of a given x0, in the result's `problem_params`
_ALWAYS_STOP_KEYS = ("tol", "max_outer", "max_inner", "timeout")


@dataclass(frozen=True)
class _Keywords:
    """Those of `solve` that give way to a method's own parameter of the same name."""

    x0: Any = None
    start: int = 0
    draw: int = 0
    starts: int = 1
    jobs: int | None = None
    label: str | None = None
    metrics: Any = None

    def __post_init__(self) -> None:
        for key, least in (("start", 0), ("draw", 0), ("starts", 1)):
            require(
                getattr(self, key) >= least, f"{key}={getattr(self, key)} breaks {key} >= {least}"
            )
        require(
            self.jobs in (None, -1) or (self.jobs or 0) >= 1, f"jobs={self.jobs} breaks jobs >= 1"
        )
        given = (self.x0 is not None) + bool(self.start) + bool(self.draw)
        require(given <= 1, "give only one of x0, start and draw")


def solve(
    problem: Any,
    method: str | Callable[..., Any] | None = None,
    inner: str | Callable[..., Any] = "auto",
    *,
    trace: Trace = "outer",
    precision: str | int = "float64",
    stop: Stop | Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """Minimise g - h.

    `problem` is a Problem, a family's name, or a CVXPY problem, whose variables then hold the
    answer. `method` and `inner` are names, or your own functions. With no method it is
    `tpldca`, or `recommended` for a CVXPY problem or one with DC constraints.

    `options` are the method's keys (`lam=10`), the keys of `stop` (`tol=1e-9`), and these:

    - `x0`, `start=N` or `draw=N`: a given start, a seeded one, or one that suits the problem;
    - `starts=N`: the best of the first start and draws 1 to N - 1, on up to `jobs` cores;
    - `label`: the method's name in the result;
    - `metrics`: functions of (x, problem), in a list or by name, for `result.metrics`.

    A method that has a parameter named as one of these, or as `rtol`, `xtol`, `when` or `escape`,
    gets it instead.
    Bad input raises InputError; whatever happens once the run has started is in the result's
    `status` and `reason`.
    """
    family = problem if isinstance(problem, str) else None
    require(
        family is None or not (CONF / "set" / f"{family}.yaml").is_file(),
        f"{family} is a set of problems; give it to harness.run_sweep",
    )
    built = families.build(family) if family is not None else parts.as_problem(problem)
    if method is None:
        method = parts.usual_method(built if built.dc_constraints else problem)
    if trace not in get_args(Trace):
        raise unknown("trace", trace, get_args(Trace))
    keywords, limits = _take_own(options, method, stop)
    metrics, when = _by_name(keywords.metrics), limits.predicate()
    if isinstance(method, str) and method in parts.REGISTRIES["method"]:
        refuse_dccp_keys(key for key in options if not _takes(method, key))
    first = parts.started(built, keywords.x0, keywords.start, keywords.draw)
    is_listed = keywords.x0 is None or first.n <= _LISTED_ENTRIES
    x0 = np.ravel(keywords.x0).tolist() if keywords.x0 is not None and is_listed else None
    start = {"x0": x0, "start": keywords.start, "draw": keywords.draw}
    part = _standard_part(family) if start == STANDARD_START else _problem_part(family, start)
    solvers = _solver("method", method, options), _solver("inner", inner, {})
    asked = make_run(
        part if is_listed else part._replace(instance=f"{part.instance} from a given x0"),
        _solver_part("method", method, solvers[0], keywords.label),
        _solver_part("inner", inner, solvers[1], None),
        replace(limits, when=named(when)) if callable(limits.when) else limits,
        precision,
        trace,
    )

    def attempt(draw: int) -> Result:
        started = parts.started(built, None, 0, draw) if draw else first
        return driver.run(started, *solvers, limits, trace, precision, metrics=metrics)

    if keywords.starts == 1:
        result = attempt(0)
    else:
        from harness.api.starts import best_of

        jobs = 1 if metrics or callable(limits.when) else keywords.jobs
        result, draw = best_of(keywords.starts, jobs, attempt, asked, built, solvers)
        if draw:
            part = _problem_part(family, STANDARD_START | {"draw": draw})
            asked = make_run(part, *asked[2:])
    is_named = family is not None and is_listed and not asked.targets and when is None
    result.asked = _columns(asked, built, is_named)
    result.notes += tuple(built.deliver(result.x, result.status))
    return result


def _take_own(options: dict[str, Any], method: Any, stop: Any) -> tuple[_Keywords, Stop]:
    """Leaves only the method's keys in `options`."""

    def taken(keys: Any) -> dict[str, Any]:
        ours = (
            k for k in keys if k in options and (k in _ALWAYS_STOP_KEYS or not _takes(method, k))
        )
        return {key: options.pop(key) for key in ours}

    limits = dict(vars(stop) if isinstance(stop, Stop) else stop or {})
    limits |= taken(Stop.__dataclass_fields__)
    given = taken(_Keywords.__dataclass_fields__)
    # The problem checks x0, and far sooner than entry by entry.
    unchecked = {key: given.pop(key, None) for key in ("x0", "metrics")}
    keywords = parts.resolve_ungrouped(_Keywords, given) | unchecked
    return _Keywords(**keywords), Stop(**resolve_options(Stop, limits, "stop"))


def _by_name(given: Any) -> dict[str, Metric]:
    """From a mapping, or from functions and dotted names."""
    if isinstance(given, Mapping):
        names, entries = list(given), list(given.values())
    else:
        entries = list(given) if isinstance(given, list | tuple) else [given] * (given is not None)
        names = [
            one.rpartition(".")[2] if isinstance(one, str) else name_of(one) for one in entries
        ]
    metrics = {}
    for name, entry in zip(names, entries, strict=True):
        require(name not in metrics, f"two metrics are named {name}; give a mapping of names")
        metrics[name] = import_target(entry, "metrics", name) if isinstance(entry, str) else entry
        require(callable(metrics[name]), f"a metric must be a function, not {entry!r}")
    return metrics


def _takes(method: Any, key: str) -> bool:
    if isinstance(method, str):
        return method in parts.REGISTRIES["method"] and key in parts.defaults("method", method)
    passed = [None] * (3 if is_outside(method) else 1)  # by the harness
    try:
        inspect.signature(method).bind_partial(*passed, **{key: None})
    except (TypeError, ValueError):
        return False
    return True


def _solver(group: str, given: Any, options: dict[str, Any]) -> Any:
    if isinstance(given, str):
        return parts.MAKERS[group](given, **options)
    require(callable(given), f"{group} must be a name or a generator function, not {given!r}")
    return parts.REGISTRIES[group]["custom"](target=given, options=options)


def _solver_part(group: str, given: Any, made: Any, label: str | None) -> Part:
    options = {field.name: getattr(made, field.name) for field in fields(made)}
    if not isinstance(given, str):
        options["target"] = named(given)
    if made.name == "custom" and not label:
        label = labels.own_name(options["target"], parts.REGISTRIES[group])
    return Part(made.name, options, parts.described(options), label or "")


def _problem_part(family: str | None, start: dict[str, Any]) -> Part:
    if family is not None:
        return parts.make_part("problem", {"name": family, **start})
    part = parts.make_part("problem", {"name": "custom", "target": named(Problem), **start})
    return labels.label_problems([part._replace(label="problem")]).popitem()[1]


@cache  # it would take a tenth of a small problem's whole run
def _standard_part(family: str | None) -> Part:
    return _problem_part(family, STANDARD_START)


def _columns(run: PlannedRun, problem: Problem, is_named: bool) -> dict[str, Any]:
    """What its row would say besides the outcome. Only a run made of names has an id."""
    row = run.row(n=problem.n, f_star_kind=problem.f_star_kind)
    row["run_id"] = run.run_id if is_named else ""
    return {key: value for key, value in row.items() if key not in Result.__dataclass_fields__}
