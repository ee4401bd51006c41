"""What to say of a keyword that the `dccp` package takes, and the chosen method does not."""

from collections.abc import Iterable

from problems.errors import InputError

_OURS = {
    "max_iter": "max_outer",
    **dict.fromkeys(["tau", "tau_ini"], "tau, with method='ccp'"),
    "mu": "mu, with method='ccp'",
    "tau_max": "tau_max, with method='ccp'",
    **dict.fromkeys(["ccp_times", "k_ccp"], "starts"),
    **dict.fromkeys(["ep", "max_slack"], "rtol"),
    **dict.fromkeys(["parallel", "max_workers"], "jobs"),
    "seed": "start",
    "solver": "inner",
}


def refuse_dccp_keys(unknown_keys: Iterable[str]) -> None:
    if hints := [f"for DCCP's {key} set {_OURS[key]}" for key in unknown_keys if key in _OURS]:
        raise InputError(f"unknown key for this method: {'; '.join(hints)}")
