from itertools import chain, combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from harness.algorithms.registry import METHODS
from harness.analysis.study import Study
from harness.report import style
from harness.report.blocks import Plot
from harness.report.page import contents
from harness.report.plots.solutions import drawing

PLUG_IN = r"_a_very.long$\name$_of_a.plug_in_that_is_not_$mathematics"
ONE_OF_EACH_KIND = (
    "unended_loops",
    "ranking",
    "inner_lengths",
    "inner_against_k",
    "effect_sigma",
    "convergence_gap",
    "performance_profile",
)


def plots_of(out):
    answers, sections = contents(Study.of(out))
    blocks = chain((answer.plot for answer in answers), *sections.values())
    return {block.name: block for block in blocks if isinstance(block, Plot)}


def misplaced_labels(figure):
    """Labels that leave the figure, and pairs of upright ones that overlap."""
    drawn, original = set(), Text.draw
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, to: (drawn.add(text), original(text, to)))
        FigureCanvasAgg(figure).draw()
    boxes = {t: t.get_window_extent().padded(-1) for t in drawn if t.get_visible() and t.get_text()}
    clipped = [t for t, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4]
    upright = [text for text in boxes if text.get_rotation() % 90 == 0]
    return clipped + [(a, b) for a, b in combinations(upright, 2) if boxes[a].overlaps(boxes[b])]


def test_the_label_check_finds_clipping_and_overlap():
    figure = Figure()
    outside = figure.text(0.99, 0.5, "outside")
    pair = {figure.text(0.5, 0.5, "one"), figure.text(0.51, 0.5, "two")}
    clipped, overlapping = misplaced_labels(figure)
    assert clipped is outside and set(overlapping) == pair


@pytest.fixture(scope="module")
def plots(made, tmp_path_factory):
    methods = [*(name for name in METHODS if name != "custom"), PLUG_IN]
    rows = [
        made.run(
            method,
            family,
            problem=family,
            steps={"f": [1.0, 10.0**-index], "inner_iterations": [index, 3 * size]},
            oracle_calls=size * (index + 1),
            status="inner_stalled" if (index + size) % 5 == 0 else "converged",
        )
        for index, method in enumerate(methods)
        for size, family in ((1, "toy"), (700, "max_quadratic"))
    ]
    rows += [made.run("tpldca", "toy", options={"sigma": k / 30}) for k in range(1, 25)]
    return plots_of(made.store(tmp_path_factory.mktemp("figures"), rows))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ONE_OF_EACH_KIND)
def test_figures_are_legible(plots, name):
    with style.theme():
        figure = plots[name].draw()
        assert misplaced_labels(figure) == []
    assert all(len(axes.get_legend().texts) <= 6 for axes in figure.axes if axes.get_legend())


@pytest.mark.filterwarnings("error")
def test_runs_that_never_move_can_be_drawn(made, tmp_path):
    still = {"outer_iterations": 0, "inner_iterations": 0, "oracle_calls": 0, "seconds": 0.0}
    rows = [made.run("souza", status="inner_stalled", **still), made.crash("tpldca")]
    rows += [made.crash("souza", options={"sigma": 0.5})]
    with style.theme():
        drawn = [plot.draw() for plot in plots_of(made.store(tmp_path, rows)).values()]
        assert [misplaced_labels(figure) for figure in drawn] == [[]] * len(drawn) != []


def test_every_method_has_a_look_of_its_own_even_in_grey():
    assert set(style.LINE_STYLES) >= set(METHODS) - {"custom"}
    assert len({own.color for own in style.LINE_STYLES.values()}) == len(style.LINE_STYLES)
    assert len({own[1:] for own in style.LINE_STYLES.values()}) == len(style.LINE_STYLES)
    variants = style.line_styles(["dca", *(f"mine speed={speed}" for speed in range(7))])
    assert len({own.color for own in variants.values()}) == 8
    assert variants["dca"] == style.LINE_STYLES["dca"]


def drawn(family, values, exhibit=None):
    with style.theme():
        figure = drawing(family, values, exhibit or {})[0]()
        assert misplaced_labels(figure) == []
    return figure.axes


@pytest.mark.filterwarnings("error")
def test_solutions_are_drawn_as_they_are():
    named = pd.Series({"age": 0.0, PLUG_IN: -300.0, "bmi": 2.0})
    (axes,) = drawn("svm", {"coefficients": named})
    assert [bar.get_width() for bar in axes.patches] == [-300, 2]

    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1.0]])
    (axes,) = drawn("packing", {"points": corners})
    assert [circle.radius for circle in axes.patches[:4]] == [0.5] * 4

    values = {"centers": corners[:2], "labels": np.array([0, 0, 1, 1, 0])}
    (axes,) = drawn("clustering", values, {"points": corners[1:], "rows": np.array([0, 2, 4])})
    first, second, third = map(tuple, axes.collections[0].get_facecolors())
    assert first == third != second

    before, after = drawn("imaging", {"image": corners / 2}, {"observed": corners})
    assert (before.images[0].get_array().max(), after.images[0].get_array().max()) == (1, 0.5)
    assert drawing("custom", {"image": 3.0}, {}) is None
