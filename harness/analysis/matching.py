"""Pairs the runs of two stored sweeps."""

import json
from collections import Counter, defaultdict
from functools import cache
from typing import Any

import pandas as pd

from harness.algorithms.stop import USUAL_TOL, Stop
from harness.sweep.config import parts
from harness.sweep.config.spec import PARAMS, canonical_json

_UNSET_STOP = {key: [value] for key, value in vars(Stop()).items()} | {"escape": [None, False]}


def match(a: pd.DataFrame, b: pd.DataFrame) -> dict[str, str]:
    """The id in `b` of each run of `a` that has a partner there.

    An option that only one version of the harness has changes the ids. Runs left over are
    therefore paired if they agree on the options that both sides have, and leave the others unset.
    """
    ids_in_b = set(b["run_id"])
    pairs = {run_id: run_id for run_id in a["run_id"] if run_id in ids_in_b}
    left = [_configs(runs[~runs["run_id"].isin(pairs)]) for runs in (a, b)]
    keys_a, keys_b = map(_option_names, left)
    shared = {part: keys_a[part] & keys_b[part] for part in keys_a}
    in_a, in_b = (_by_shared_options(configs, shared) for configs in left)
    return pairs | {run_id: in_b[config] for config, run_id in in_a.items() if config in in_b}


def _configs(runs: pd.DataFrame) -> dict[str, dict[tuple[str, str], dict[str, Any]]]:
    return {
        row["run_id"]: {
            **{(group, row[group]): json.loads(row[column]) for group, column in PARAMS.items()},
            ("stop", ""): _stop(json.loads(row["stop_params"])),
            ("precision", row["precision"]): {},
        }
        for row in runs.to_dict("records")
    }


def _stop(given: dict[str, Any]) -> dict[str, Any]:
    """The first release wrote its default tolerance out."""
    is_default = given["tol"] is None and given.get("rtol") is None
    return given | {"tol": USUAL_TOL} if is_default else given


def _option_names(configs: dict[str, dict]) -> dict[tuple[str, str], set[str]]:
    names = defaultdict(set)
    for config in configs.values():
        for part, options in config.items():
            names[part].update(options)
    return names


def _by_shared_options(configs: dict[str, dict], shared: dict[tuple, set[str]]) -> dict[str, str]:
    """The runs by their options. Those that differ only in their labels are numbered in order."""
    found, seen = {}, Counter[str]()
    for run_id, config in configs.items():
        text = canonical_json(
            [
                [part, _telling(part, options, shared.get(part, ()))]
                for part, options in config.items()
            ]
        )
        found[f"{text}{seen[text]}"] = run_id
        seen[text] += 1
    return found


def _telling(part: tuple[str, str], options: dict[str, Any], shared: Any) -> dict[str, Any]:
    unset = _unset(*part)
    return {k: v for k, v in options.items() if k in shared or v not in unset.get(k, [v])}


@cache
def _unset(group: str, name: str) -> dict[str, list[Any]]:
    """Each option's default, and its value before it was an option."""
    if name not in parts.REGISTRIES.get(group, ()):
        return _UNSET_STOP
    formerly = parts.formerly(group, name)
    return {k: [v, formerly.get(k, v)] for k, v in parts.defaults(group, name).items()}
