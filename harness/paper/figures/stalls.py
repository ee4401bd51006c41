"""The tests of Algorithms 1, 2 and 3 on the same inner iterates: those of k = 0."""

import json

import pandas as pd
from matplotlib.figure import Figure

from harness.paper.figures.marks import draw_margin, frame_margins
from harness.paper.figures.stored import MissingRun, first_run, inner_loop
from harness.sweep.store.load import Stored

_NAMES = {
    "souza": "Algorithm 1 (Souza et al.)",
    "tpldca_eps": "Algorithm 2 (tPLDCA)",
    "tpldca": "Algorithm 3 (tPLDCA)",
}
_MOST_MARKERS = 40


def first_loops(results: Stored, problem: str) -> pd.DataFrame:
    souza = first_run(results, problem=problem, method="souza")
    shared = {column: souza[column] for column in ("instance", "inner_solver", "precision")}
    loops = []
    for method in _NAMES:
        run = first_run(results, method=method, **shared)
        options, loop = json.loads(run.params), inner_loop(results, run, 0)
        if options["lam"] != json.loads(souza.params)["lam"]:
            raise MissingRun(f"souza and {method} differ in λ, so they share no inner iterates")
        outcome = "accepted" if loop.accepted.any() else run.status
        loops.append(loop.assign(method=method, outcome=outcome))
    columns = ["method", "i", "inclusion_margin", "descent_margin", "accepted", "outcome"]
    return pd.concat(loops, ignore_index=True)[columns]


def draw(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(5, 3.6))
    axes = figure.subplots()
    every = 1 + table.i.max() // _MOST_MARKERS
    for method, loop in table.groupby("method", sort=False):
        outcome, last = loop.outcome.iloc[0], loop.i.max()
        endings = {"accepted": f"accepts $i = {last}$", "inner_stalled": "stalls"}
        label = f"{_NAMES[str(method)]}: {endings.get(outcome, outcome)}"
        # Larger marks keep Souza's curve in sight where Algorithm 3's lies on it.
        marks = {"markevery": every, "markersize": 6.5 if method == "souza" else 4}
        draw_margin(axes, loop, "inclusion_margin", str(method), label=label, **marks)
    frame_margins(axes)
    axes.set_ylabel("inclusion margin")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), borderaxespad=0.2)
    return figure
