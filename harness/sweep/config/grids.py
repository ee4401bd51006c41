"""The settings among which `tune_on` chooses, for each label of a block."""

from itertools import product
from typing import Any, NamedTuple

from harness.sweep.config import axes, labels, parts
from harness.sweep.config.compose import Block
from harness.sweep.config.spec import canonical_json
from problems.errors import require


class Setting(NamedTuple):
    """Entries with no axes left. They may still refer to the problem, by `${...}`."""

    method: dict[str, Any]
    inner: dict[str, Any]

    def entered(self, block: Block, label: str) -> Block:
        """The block with this setting alone."""
        method, inner = axes.literal(self.method | {"label": label}), axes.literal(self.inner)
        return block | {"method": [method], "inner": [inner], "tune_on": None, "tune_with": None}


def grids(block: Block) -> list[tuple[str, list[Setting]]]:
    """Each label with its distinct settings. A plug-in's options are settings, as any method's."""
    methods, inners = (
        [entry for listed in block[group] for entry in axes.expand(listed)]
        for group in ("method", "inner")
    )
    found: dict[tuple, dict[str, Setting]] = {}
    for method, inner in product(methods, inners):
        name, target = method["name"], method.get("target")
        usual = labels.own_name(target, parts.REGISTRIES["method"]) if target else name
        own = found.setdefault((str(method.get("label") or usual), name, target), {})
        own[canonical_json([method, inner])] = Setting(method, inner)
    names = [label for label, *_ in found]
    for name in names:
        require(names.count(name) == 1, f"tune_on: two methods are called {name!r}; label them")
    return [(name, list(own.values())) for name, own in zip(names, found.values(), strict=True)]


def edges(chosen: Setting, settings: list[Setting]) -> list[str]:
    """The keys whose grid might be too narrow, as this setting has its least or greatest number."""
    options, found = [_options(setting) for setting in settings], []
    for key, value in _options(chosen).items():
        tried = {own[key] for own in options if type(own.get(key)) in (int, float)}
        if len(tried) > 1 and value in (min(tried), max(tried)):
            found.append(key)
    return found


def _options(setting: Setting) -> dict[str, Any]:
    own = setting.method | (setting.method.get("options") or {})
    return own | {f"inner.{key}": value for key, value in setting.inner.items()}
