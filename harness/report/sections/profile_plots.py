"""Performance and data profiles."""

from collections.abc import Iterator
from functools import partial
from itertools import product

from harness.report.blocks import Block, Heading, Plot
from harness.report.formats import number
from harness.report.plots import lines
from harness.report.profiles import profiles
from harness.report.ranking_tables import extent
from harness.report.study import Study

TITLE = "Profiles"
_KINDS = {
    "performance": ("Performance profiles (Dolan–Moré)", "within a factor of the cheapest method"),
    "data": ("Data profiles (Moré–Wild)", "within a budget"),
}
_MEASURES = {
    "criticality": ("critical", "critical point", "criticality ≤ τ"),
    "f": ("minimum", "minimum", "f − f* ≤ τ (f(x₀) − f*)"),
}
_COSTS = {"seconds": "time", "oracle_calls": "calls"}


def blocks(study: Study) -> Iterator[Block]:
    comparison = study.comparison
    if comparison is None or len(comparison.methods) < 2 or len(comparison.cases) < 2:
        yield "Profiles need two or more methods on two or more of the same instances."
        return
    curves = profiles(comparison, study.histories)
    if curves["x"].isna().all():
        yield "No compared run reached any tolerance."
        return
    unknown = not comparison.targets["known"].all()
    yield (
        f"On the ranking's methods and {extent(study.ranking)}. A run solves its instance at the "
        "first iterate that meets the tolerance τ, however it ends later. One that never does "
        "stays in the denominator. Higher is better."
        + " Where f* is unknown, the best f found stands in for it."
        * unknown
    )
    for kind, (heading, limit) in _KINDS.items():
        yield Heading(heading)
        for measure, cost in product(_MEASURES, _COSTS):
            own = curves[(curves[["kind", "measure", "cost"]] == [kind, measure, cost]).all(axis=1)]
            name, goal, test = _MEASURES[measure]
            columns = {f"τ = {number(tau)}": own[own["tau"] == tau] for tau in own["tau"].unique()}
            labels = _cost_label(study, kind, cost), f"{goal} reached, %"
            yield Plot(
                f"{kind}_profile_{name}_{_COSTS[cost]}",
                f"The share of instances on which a method reaches {test} {limit}.",
                partial(lines.grid, columns, lines.profiles, *labels),
                own,
                tab=f"{goal}, by {_COSTS[cost]}",
            )


def _cost_label(study: Study, kind: str, cost: str) -> str:
    unit = study.seconds if cost == "seconds" else "oracle calls"
    if kind == "performance":
        return f"{unit}, as a multiple of the least on the instance"
    return unit if cost == "seconds" else f"{unit} / (n + 1)"
