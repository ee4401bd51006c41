"""How near our methods come to the published optima of the field's own problems.

python -m harness.benchmarks.minima. The files are looked for in $DC_HARNESS_DATA, in the folders
maxcut, boxqp, clique and tsplib; a line whose file is absent is left out.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter

import harness
from harness.sweep.text import format_table
from problems import Problem, build

_CLUSTERS = (2, 3, 5, 10)


def academic() -> Iterator[list[str]]:
    for method in ("dbdc", "recommended"):
        began = perf_counter()
        runs = [harness.solve(build("joki", number=k), method, trace="none") for k in range(1, 17)]
        reached = sum(run.gap <= 1e-3 for run in runs)
        yield ["Joki 1-16, at f* to 1e-3", method, "1", str(reached), "16", "", _since(began)]
    began, problem = perf_counter(), build("joki", number=10, n=200)
    run = harness.solve(problem, "recommended", trace="none")
    values = [f"{run.f:g} ({run.stationarity})", f"{run.f_star:g}"]
    yield ["Joki 10, n = 200, f", "recommended", "1", *values, "", _since(began)]


def published(folder: Path) -> Iterator[list[str]]:
    """Every file there that a family knows by its content."""
    for family, starts in (("maxcut", 20), ("boxqp", 20), ("clique", 50)):
        for path in sorted((folder / family).glob("spar*" if family == "boxqp" else "*")):
            if (problem := build(family, path=path)).f_star is not None:
                yield _line(family, problem.source.partition(",")[0], problem, starts)
    if (path := folder / "tsplib" / "pcb3038.tsp").exists():
        for k in _CLUSTERS:
            yield _line("clustering", f"pcb3038, k = {k}", build("clustering", data=path, k=k), 50)


def _line(family: str, name: str, problem: Problem, starts: int) -> list[str]:
    began = perf_counter()
    best = harness.solve(problem, "recommended", starts=starts, jobs=1, trace="none")
    if family == "maxcut":
        what, found, known = "cut", best.solution["cut"], -best.f_star
    elif family == "clique":
        what, found, known = "clique", best.solution["size"], 1 / (2 + 2 * best.f_star)
    else:
        what, found, known = "f", best.f, best.f_star
    values = [f"{found:.6g}", f"{known:.6g}", f"{100 * abs(found / known - 1):.3f}"]
    return [f"{name}, {what}", "recommended", str(starts), *values, _since(began)]


def _since(began: float) -> str:
    return f"{perf_counter() - began:.1f}"


def main() -> None:
    rows = [["Problem", "Method", "Starts", "Reached", "Best known", "Gap (%)", "Seconds"]]
    rows += academic()
    if folder := os.environ.get("DC_HARNESS_DATA"):
        rows += published(Path(folder))
    else:
        print("Set DC_HARNESS_DATA for the cuts, Box QPs, cliques and clusters.", file=sys.stderr)
    print(format_table(rows, 2))


if __name__ == "__main__":
    main()
