"""The sweep's view of the registries: which names and keys exist, and their canonical form."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import problems.registry as families
from harness.algorithms.registry import INNER_SOLVERS, METHODS, make_inner, make_method
from harness.sweep.config.spec import Part, canonical_json
from problems.options import schema

REGISTRIES: dict[str, Mapping[str, Any]] = {
    "problem": families.FAMILIES,
    "method": METHODS,
    "inner": INNER_SOLVERS,
}


def defaults(group: str, name: str) -> dict[str, Any]:
    """The keys that `group=name` takes, with their defaults."""
    own = {key: default for key, (_, default) in schema(REGISTRIES[group][name]).items()}
    return {**own, "x0": None, "start": 0, "draw": 0} if group == "problem" else own


def make_part(group: str, name: str, given: dict[str, Any]) -> Part:
    if group == "problem":
        options = families.resolve(name, given)
        return Part(name, options, canonical_json(options), *families.labels(name, options))
    options = asdict((make_method if group == "method" else make_inner)(name, **given))
    return Part(name, options, canonical_json(options))
