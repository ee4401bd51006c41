"""OmegaConf's `${...}`. What refers to a run's own keys waits until the axes have expanded."""

import re
from collections.abc import Callable
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.sweep.config.objects import Held, map_text
from problems.errors import InputError

_OF_A_RUN = re.compile(
    r"\$\{\s*(oc\.select:\s*)?(\.|(problem|method|inner|stop|precision|trace|starts|repeats)\b)"
)


def refers_to_run(value: Any) -> bool:
    return bool(_OF_A_RUN.search(repr(value)))


def resolve(value: Any, variables: dict[str, Any], waits: Callable[[str], bool]) -> Any:
    """`value` with each text resolved, except those that have to wait."""

    def resolved(text: str) -> Any:
        if "${" not in text or waits(text):
            return text
        return resolve_together({"text": text}, variables)["text"]

    return map_text(resolved, value)


def resolve_together(values: dict[str, Any], variables: dict[str, Any]) -> dict[str, Any]:
    """These keys, which may refer to each other and to the variables."""
    held: dict[str, Held] = {}

    def plain(text: str) -> str:
        if isinstance(text, Held):
            held[text] = text
        return text[:]

    try:
        root = OmegaConf.create(map_text(plain, variables | values))
        found = {
            key: OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node
            for key, node in ((key, root[key]) for key in values)
        }
    except OmegaConfBaseException as error:
        raise InputError(f"cannot interpolate: {str(error).splitlines()[0]}") from error
    return map_text(lambda text: held.get(text, text), found)
