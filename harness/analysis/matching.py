"""Pairs the runs of two stored sweeps."""

import json
from collections import Counter, defaultdict
from typing import Any

import pandas as pd

from harness.sweep.config.spec import PARAMS, canonical_json

_SETTINGS = ("precision", "tol", "max_outer", "max_inner", "timeout")


def match(a: pd.DataFrame, b: pd.DataFrame) -> dict[str, str]:
    """The id in `b` of each run of `a` that has a partner there.

    An option that only one version of the harness has changes the ids. Runs left over are
    therefore paired if they agree on all options that both sides have, and on no other run's.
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
            ("settings", ""): {name: str(row[name]) for name in _SETTINGS},
        }
        for row in runs.to_dict("records")
    }


def _option_names(configs: dict[str, dict]) -> dict[tuple[str, str], set[str]]:
    names = defaultdict(set)
    for config in configs.values():
        for part, options in config.items():
            names[part].update(options)
    return names


def _by_shared_options(configs: dict[str, dict], shared: dict[tuple, set[str]]) -> dict[str, str]:
    texts = {
        run_id: canonical_json(
            [
                [part, {key: options.get(key) for key in shared.get(part, ())}]
                for part, options in config.items()
            ]
        )
        for run_id, config in configs.items()
    }
    seen = Counter(texts.values())
    return {text: run_id for run_id, text in texts.items() if seen[text] == 1}
