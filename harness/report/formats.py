"""Numbers as people read them. NaN is a dash."""

from math import isinf, isnan
from typing import Any

from harness.sweep.text import counted as counted

MISSING = "–"
MOST_NAMED = 3


def number(value: float) -> str:
    """Three significant digits; counts from 1,000 to a million are written out."""
    if isnan(value) or isinf(value):
        return MISSING if isnan(value) else "∞" if value > 0 else "-∞"
    if 999.5 <= abs(value) < 1e6:
        return f"{value:,.0f}"
    return f"{value + 0.0:.3g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def exact(value: float) -> str:
    """For a value of f."""
    return MISSING if isnan(value) else f"{value + 0.0:.10g}"


def percent(share: float) -> str:
    """0 and 100 mean none and all."""
    if isnan(share):
        return MISSING
    return str(min(max(round(100 * share), int(share > 0)), 100 - int(share < 1)))


def extent(row: Any) -> str:
    """What a row of a ranking is out of."""
    if row["objectives"] == 1:
        return counted(row["instances"], "start")
    objectives = counted(row["objectives"], "objective")
    if row["instances"] == row["objectives"]:
        return objectives
    return f"{objectives} ({counted(row['instances'], 'instance')})"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def some(names: list[str]) -> str:
    if len(names) <= MOST_NAMED + 1:
        return listed(names)
    return listed([*names[:MOST_NAMED], f"{len(names) - MOST_NAMED} more"])


def ratio(value: float) -> str:
    """Of two times, which are good for two digits at most."""
    return number(float(f"{value:.2g}"))


def times(value: float) -> str:
    return f"{ratio(value)} times"


def span(sizes: Any) -> str:
    """Of the numbers of variables, as in "n = 2 to 30"."""
    return "n = " + " to ".join(f"{n:,.0f}" for n in sorted({sizes.min(), sizes.max()}))
