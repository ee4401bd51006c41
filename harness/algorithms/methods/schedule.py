"""Sequences of positive tolerances that tend to zero."""

import sys
from dataclasses import dataclass
from typing import Literal

from harness.algorithms.methods.method import Method, ProximalMethod
from problems.arithmetic import Arithmetic, Scalar

_USUAL_DECAY = {"power": 2.0, "geometric": 0.5}  # the paper's 1/k², and halving


def check_schedule(method: Method, key: str) -> None:
    """Check the keys `key`, `key`_schedule and `key`_decay."""
    scale, kind, decay = (getattr(method, key + end) for end in ("", "_schedule", "_decay"))
    method.demand(scale is None or scale > 0, f"{key} > 0", key)
    if decay is not None:
        holds, inequality = {
            "power": (decay > 0, "exponent > 0"),
            "geometric": (0 < decay < 1, "0 < ratio < 1"),
            "relative": (False, "the rule that a relative schedule has no decay"),
        }[kind]
        method.demand(holds, inequality, f"{key}_decay")


def tolerance_at(
    k: int, kind: str, scale: float, decay: float | None, arithmetic: Arithmetic
) -> Scalar:
    """scale/(k + 1)^decay, or scale·decay^k. The paper's 1/k² has no value at k = 0."""
    number, rate = arithmetic.number, _USUAL_DECAY[kind] if decay is None else decay
    if kind == "geometric":
        factor = number(rate) ** k
    elif rate == int(rate) and not arithmetic.is_float:
        factor = 1 / number(k + 1) ** int(rate)
    else:
        factor = number((k + 1.0) ** -rate)
    # Underflow to 0 would turn the test into Souza's.
    return number(scale) * factor or number(sys.float_info.min)


@dataclass(frozen=True, kw_only=True)
class ScheduledMethod(ProximalMethod):
    """One whose test allows an error ε_k that is fixed in advance."""

    epsilon: float = 1.0  # ε_0
    epsilon_schedule: Literal["power", "geometric"] = "power"  # how ε_k falls
    epsilon_decay: float | None = None  # its exponent or ratio; unset, 2 or 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_schedule(self, "epsilon")

    def epsilon_at(self, k: int, arithmetic: Arithmetic) -> Scalar:
        return tolerance_at(k, self.epsilon_schedule, self.epsilon, self.epsilon_decay, arithmetic)
