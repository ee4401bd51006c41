"""The sweep's view of the registries: which names and keys exist, and their canonical form."""

from collections.abc import Mapping
from dataclasses import asdict
from numbers import Real
from typing import Any

import problems
import problems.registry as families
from harness.algorithms.registry import INNER_SOLVERS, METHODS, make_inner, make_method
from harness.sweep.config import collection
from harness.sweep.config.objects import Held, released
from harness.sweep.config.spec import Part, canonical_json
from problems.errors import require
from problems.options import schema
from problems.problem import Problem

REGISTRIES: dict[str, Mapping[str, Any]] = {
    "problem": families.FAMILIES,
    "method": METHODS,
    "inner": INNER_SOLVERS,
}
# What an entry may hold besides its name and its options.
EXTRA_KEYS = {
    "problem": ("label", "f_star", "best_known"),
    "method": ("label",),
    "inner": ("label",),
}


def defaults(group: str, name: str) -> dict[str, Any]:
    """The keys that `group=name` takes, with their defaults."""
    return {key: default for key, (_, default) in schema(REGISTRIES[group][name]).items()}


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
        made = (make_method if group == "method" else make_inner)(name, **given)
        options = asdict(made)
        return Part(name, options, canonical_json(options), label)
    options = families.resolve(name, with_data(given))
    options |= {key: value for key, value in given.items() if isinstance(value, Held)}
    names = families.labels(name, options)
    f_star = collection.known_minimum(families.FAMILIES[name], options, *known)
    return Part(name, options, canonical_json(options), label, *names, f_star)


def with_data(options: dict[str, Any]) -> dict[str, Any]:
    """A problem's options as its family checks them. A held target is text enough for that."""
    held = (key for key, value in options.items() if isinstance(value, Held) and key != "target")
    return options | {key: released(options[key]) for key in held}


def is_cvxpy(value: Any) -> bool:
    return any(kind.__module__.startswith("cvxpy.") for kind in type(value).__mro__)


def as_problem(given: Any, options: dict[str, Any] | None = None) -> Problem:
    """A Problem, a CVXPY problem, or what a function of the options returns."""
    made = given(**(options or {})) if callable(given) else given
    made = problems.from_cvxpy(made) if is_cvxpy(made) else made
    require(
        isinstance(made, Problem),
        "problem must be a Problem, a CVXPY problem, a function that returns one, or a name, "
        f"not {type(made).__name__}",
    )
    return made


def started(problem: Problem, x0: Any, start: int, draw: int) -> Problem:
    if draw:
        x0 = problem.drawn_start(draw)
    elif start:
        x0 = problem.seeded_start(start)
    return problem if x0 is None else problem.starting_at(x0)
