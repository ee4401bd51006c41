"""The problem families by name."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from problems.errors import unknown
from problems.families import examples, users
from problems.families.boxqp import BoxQp
from problems.families.clustering import Clustering
from problems.families.family import Family
from problems.families.joki import Joki
from problems.families.max_quadratic import MaxQuadraticFamily
from problems.families.polyhedral import Polyhedral
from problems.families.quadratic import QuadraticFamily
from problems.families.regression import Regression
from problems.families.trust_region import TrustRegion
from problems.options import resolve_options, schema
from problems.problem import Problem

FAMILIES: dict[str, type[Family]] = {
    "toy": examples.Toy,
    "abs": examples.Abs,
    "polyhedral": Polyhedral,
    "quadratic": QuadraticFamily,
    "max_quadratic": MaxQuadraticFamily,
    "regression": Regression,
    "joki": Joki,
    "s1": examples.S1,
    "s2": examples.S2,
    "s3": examples.S3,
    "clustering": Clustering,
    "boxqp": BoxQp,
    "trust_region": TrustRegion,
    "file": users.FromFile,
    "custom": users.Custom,
}
_ALWAYS_LABELLED = ("number", "data", "penalty", "k")


def resolve(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The family's options, checked and with their defaults."""
    if name not in FAMILIES:
        raise unknown("problem", name, FAMILIES)
    resolved = resolve_options(FAMILIES[name], options, "problem")
    FAMILIES[name](**resolved)
    return resolved


def build(name: str, **options: Any) -> Problem:
    """A registered problem, as in `build("polyhedral", n=50, seed=1)`."""
    resolved = resolve(name, options)
    return FAMILIES[name](**resolved).build()


def input_files(name: str, resolved: Mapping[str, Any]) -> list[Path]:
    return FAMILIES[name](**resolved).files()


def labels(name: str, resolved: Mapping[str, Any]) -> tuple[str, str]:
    """Names for the instance and for its objective, which leaves the start out."""
    shown = {
        key: f"{key}={_brief(resolved[key])}"
        for key, (_, default) in schema(FAMILIES[name]).items()
        if resolved[key] != default or key in _ALWAYS_LABELLED
    }
    start = [shown.pop(key) for key in ("x0", "start") if key in shown]

    def label(parts: list[str]) -> str:
        return f"{name}({', '.join(parts)})" if parts else name

    return label([*shown.values(), *start]), label([*shown.values()])


def _brief(value: Any) -> str:
    text = str(value)
    if isinstance(value, list | dict) and len(text) > 60:
        return "#" + hashlib.sha256(text.encode()).hexdigest()[:10]
    return text.removesuffix(".0") if isinstance(value, float) else text
