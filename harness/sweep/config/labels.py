"""The names of a sweep's parts in tables and figures. Different things never share one."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from typing import Any

from harness.sweep.config.objects import Held
from harness.sweep.config.spec import STANDARD_START, Part, canonical_json

_NAME, _TARGET = " name", " target"  # facts that no option of a plug-in can be taken for


def own_name(target: str, built_in: Container[str]) -> str:
    name = target.name if isinstance(target, Held) else target.rpartition(".")[2]
    return f"{name} (custom)" if name in built_in else name


def label_solvers(parts: Iterable[Part], built_in: Container[str]) -> dict[str, Part]:
    """Methods, or inner solvers, with their labels settled, by the key that they had before.

    A label covers one method at any parameters. A plug-in without one goes by its own name, and
    by its options too where they vary.
    """
    by_key = {part.key: part for part in parts}
    wanted = {}
    for key, part in by_key.items():
        facts = {_NAME: part.name, _TARGET: part.options.get("target")}
        label = part.label or part.name
        if part.name == "custom" and not part.label:
            label = own_name(part.options["target"], built_in)
            facts |= part.options["options"] or {}
        wanted[key] = label, facts
    return {
        key: by_key[key]._replace(label="" if label == by_key[key].name else label)
        for key, label in _told_apart(wanted).items()
    }


def label_problems(parts: Iterable[Part]) -> dict[str, Part]:
    """The same for problems. A label replaces the objective's name, and covers one objective."""
    by_key = {part.key: part for part in parts}
    wanted = {}
    for key, part in by_key.items():
        target = part.options.get("target")
        if label := part.label or (isinstance(target, Held) and target.name):
            facts = {_NAME: part.name, **part.options, **STANDARD_START}
            wanted[key] = label, (facts.pop("options", None) or {}) | facts
    taken = {part.objective for key, part in by_key.items() if key not in wanted}
    for key, label in _told_apart(wanted, taken).items():
        part = by_key[key]
        # The family's own name for the instance is that of the objective, and then the start.
        start = part.instance.removeprefix(part.objective.removesuffix(")")).strip("(), ")
        instance = f"{label}({start})" if start else label
        by_key[key] = part._replace(label=label, objective=label, instance=instance)
    return by_key


def _told_apart(
    wanted: dict[str, tuple[str, dict[str, Any]]], taken: Iterable[str] = ()
) -> dict[str, str]:
    """Each label, followed by the facts in which its bearers differ or, failing that, a number."""
    bearers: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    for label, facts in wanted.values():
        bearers[label][canonical_json(facts)] = facts
    settled, used = {}, Counter(taken)
    for label, distinct in bearers.items():
        first, *others = distinct.values()
        keys = {
            key for facts in others for key in facts | first if facts.get(key) != first.get(key)
        }
        for identity, facts in distinct.items():
            shown = [
                str(value) if key in (_NAME, _TARGET) else f"{key}={_brief(value)}"
                for key, value in facts.items()
                if key in keys and value is not None and not isinstance(value, Held)
            ]
            text = f"{label}({', '.join(shown)})" if shown else label
            used[text] += 1
            settled[label, identity] = text if used[text] == 1 else f"{text} #{used[text]}"
    return {key: settled[label, canonical_json(facts)] for key, (label, facts) in wanted.items()}


def _brief(value: Any) -> str:
    text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return text if len(text) <= 60 else f"...{text[-57:]}"
