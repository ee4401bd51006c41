"""What the page's words mean. Each section shows those that it uses."""

from collections.abc import Iterable

from harness.report.blocks import Terms

MEANINGS = {
    # Statuses
    "converged": "The harness found the last point feasible and critical: g and h share a "
    "subgradient there, to the tolerance. Such a point need not be a minimum.",
    "stopped": "The method itself, stop.xtol or stop.when ended the run before it was critical.",
    "max_outer": "The outer steps ran out (stop.max_outer).",
    "no_progress": "Under a rule with no guarantee of descent, f stopped falling or blew up.",
    "inner_stalled": "An inner loop would never end: it solved its subproblem, and its test still "
    "fails by far more than rounding. This is numerical evidence, not proof.",
    "inner_cap": "An inner loop ran out of steps (stop.max_inner). It decides nothing.",
    "precision_floor": "Rounding stopped the run. That is not non-termination.",
    "unbounded": "f has no lower bound along the run.",
    "infeasible": "The constraints cannot be met, or the run settled where they are not.",
    "timeout": "The time ran out (stop.timeout).",
    "error": "The run raised an exception, crashed or ran out of memory.",
    "unsupported": "This method and solver cannot take this problem. It is not a failure, and is "
    "in no mean.",
    # Stationarity
    "d_stationary": "No direction leads down from the last point.",
    "critical": "Some direction leads down from the last point; stop.escape=true follows it.",
    # Measures
    "objective": "A function f = g − h. With a start it is an instance. Every objective has the "
    "same weight, however many starts it has.",
    "best f": "The last point is feasible and within 0.01% of the minimum f*, whatever the status. "
    "Where f* is unknown, the least f in this report stands in.",
    "gap": "How far f lies above the minimum f*, or where a heading says so, the best f found.",
    "feasible": "The last point meets the constraints. No other f counts.",
    "violation": "By how much the last point breaks its worst constraint.",
    "criticality": "The distance from a subgradient of h to those of g; 0 at a critical point.",
    "finished": "The run converged, or it stopped within 0.1% of the best f on its instance.",
    "mean seconds": "The method's own time as measured, however the run ended: a geometric mean.",
    "penalised cost": "No time, but what breaks ties: the same mean, with each run that did not "
    "finish charged twice the longest time on its instance.",
    "outer step": "One subproblem, min g less a linear model of h. Its cost differs by method.",
    "inner step": "One iteration of the solver of a subproblem.",
    "null step": "An outer step that stays where it is.",
    "oracle call": "One value, gradient, prox or projection. A whole solve counts as one too, so "
    "calls compare only methods that share a solver or make no such solves.",
    "[a, b]": "A 95% bootstrap interval, over objectives, or over starts if there is only one.",
    "p": "How often a lead this large arises between two equal methods, by a paired sign-flip "
    "test. Above 0.05, it could be chance.",
    "convergence chart": "The share of the fall from f(x₀) to the best f that is still to go "
    "within each budget: the median over instances. Lower is better. Where f* is unknown, the "
    "best run ends at 0 by definition.",
    "performance profile": "The share of instances on which a method meets the goal within a "
    "factor of the cheapest method's cost (Dolan and Moré). Higher is better.",
    "data profile": "The share on which it meets the goal within a budget (Moré and Wild).",
}


def terms(words: Iterable[str]) -> Terms:
    return Terms({word: MEANINGS[word] for word in words if word in MEANINGS})
