"""The sweep's view of the registries: which names and keys exist, and their canonical form."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict
from numbers import Real
from typing import Any

import problems
import problems.registry as families
from harness.algorithms.registry import INNER_SOLVERS, METHODS, make_inner, make_method
from harness.sweep.config import collection
from harness.sweep.config.objects import Held, named
from harness.sweep.config.spec import Part, canonical_json
from problems.errors import InputError, require
from problems.modelling.translate import CvxpyProblem, is_cvxpy_problem
from problems.options import resolve_options, schema
from problems.problem import Problem

REGISTRIES: dict[str, Mapping[str, Any]] = {
    "problem": families.FAMILIES,
    "method": METHODS,
    "inner": INNER_SOLVERS,
}
MAKERS: dict[str, Callable[..., Any]] = {"method": make_method, "inner": make_inner}
# What an entry may hold besides its name and its options.
EXTRA_KEYS = {
    "problem": ("label", "f_star", "best_known"),
    "method": ("label",),
    "inner": ("label",),
}


def defaults(group: str, name: str) -> dict[str, Any]:
    """The keys that `group=name` takes, with their defaults."""
    return {key: default for key, (_, default) in schema(REGISTRIES[group][name]).items()}


def resolve_ungrouped(factory: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """`resolve_options` for keys that belong to no group."""
    try:
        return resolve_options(factory, given, "")
    except InputError as error:
        raise InputError(str(error).removeprefix(".")) from error


def formerly(group: str, name: str) -> dict[str, Any]:
    """The keys added since a release, at the values that give that release's numbers."""
    return getattr(REGISTRIES[group].get(name), "formerly", {})


def make_part(group: str, entry: dict[str, Any]) -> Part:
    """From an entry with no axes left."""
    given = dict(entry)
    name = given.pop("name")
    label, *known = (given.pop(key, None) for key in EXTRA_KEYS[group])
    is_text = label is None or (isinstance(label, str | Real) and str(label).strip())
    require(is_text, f"{group}.label must be text, not {label!r}")
    label = "" if label is None else str(label)
    if group != "problem":
        options = asdict(MAKERS[group](name, **given))
        return Part(name, options, canonical_json(options), label)
    options = families.resolve(name, with_data(given))
    options |= {key: value for key, value in given.items() if isinstance(value, Held)}
    names = families.labels(name, options)
    f_star = collection.known_minimum(families.FAMILIES[name], options, *known)
    return Part(name, options, canonical_json(options), label, *names, f_star)


def described(options: dict[str, Any]) -> str:
    """As JSON, with the name of whatever is not JSON."""
    try:
        return json.dumps(options, sort_keys=True, separators=(",", ":"), default=named)
    except (TypeError, ValueError):  # a plug-in's options may be anything
        return described(options | {"options": named(options["options"])})


def with_data(options: dict[str, Any]) -> dict[str, Any]:
    """A problem's options as its family checks them."""
    data = options.get("data")
    return options | {"data": data.original} if isinstance(data, Held) else options


def usual_method(problem: Any) -> str:
    """The method if none is named, for a family's name, a Problem or a CVXPY problem."""
    if isinstance(problem, str):
        return getattr(families.FAMILIES.get(problem), "usual_method", "tpldca")
    is_modelled = is_cvxpy_problem(problem) or isinstance(problem, CvxpyProblem)
    is_constrained = isinstance(problem, Problem) and problem.dc_constraints
    return "recommended" if is_modelled or is_constrained else "tpldca"


def require_problem(given: Any) -> None:
    require(
        isinstance(given, Problem) or is_cvxpy_problem(given),
        f"problem must be a Problem, a CVXPY problem or a name, not {type(given).__name__}",
    )


def as_problem(given: Any) -> Problem:
    require_problem(given)
    return given if isinstance(given, Problem) else problems.from_cvxpy(given)


def started(problem: Problem, x0: Any, start: int, draw: int) -> Problem:
    if draw:
        x0 = problem.drawn_start(draw)
    elif start:
        x0 = problem.seeded_start(start)
    return problem if x0 is None else problem.starting_at(x0)
