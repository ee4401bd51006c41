"""DCCP on the ramp-loss SVM, for LIBSVM's a1a and mushrooms in $DC_HARNESS_DATA/libsvm."""

from functools import partial

import harness
from harness.benchmarks.peers.against_dccp import dccp_solver
from harness.benchmarks.peers.timing import (
    Comparison,
    Speed,
    alternating_times,
    data_folder,
    milliseconds,
)
from problems import build

NEEDS = ("dccp",)

_FILES = ("a1a", "mushrooms")
_AS_GOOD = 1e-3  # of DCCP's decrease, as the two may end at different critical points
_MOST_REPEATS = 3  # DCCP is slow here
_TARGET = 10


def compare(repeats: int) -> Comparison:
    folder = data_folder("libsvm")
    rows, speeds, higher = [["data", "ours ms", "DCCP ms", "ratio", "our f", "its f"]], [], []
    repeats = min(repeats, _MOST_REPEATS)
    for name in _FILES:
        problem = build("svm", data=folder / name, intercept=False, standardize=False)
        theirs = dccp_solver(problem, repeats)
        ours = partial(harness.solve, problem, "recommended", trace="none", escape=False)
        our_f, their_f = problem.value(ours().x), problem.value(theirs())
        times = alternating_times([ours, theirs], repeats)
        speeds.append(Speed.of(*times))
        higher += [name] * (our_f - their_f > _AS_GOOD * (problem.value(problem.x0) - their_f))
        figures = str(speeds[-1]), f"{our_f:.6g}", f"{their_f:.6g}"
        rows.append([name, *map(milliseconds, times), *figures])
    verdict = (
        f"At least {min(speeds)} times as fast (target {_TARGET}). "
        f"DCCP reaches a lower objective on: {', '.join(higher) or 'neither'}."
    )
    return Comparison(rows, verdict, min(speeds).typical >= _TARGET and not higher)
