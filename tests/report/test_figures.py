from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from harness.algorithms.registry import METHODS
from harness.report import style
from harness.report.blocks import Plot
from harness.report.page import SECTIONS
from harness.report.study import Study

PLUG_IN = r"_a_very.long$\name$_of_a.plug_in_that_is_not_$mathematics"
ONE_OF_EACH_KIND = (
    "ranking",
    "ranking_by_family",
    "non_termination",
    "inner_lengths",
    "inner_against_k_1",
    "effect_sigma",
    "convergence_gap",
    "performance_profile_critical_calls",
)


def plots_of(out):
    study = Study(out)
    blocks = (block for section in SECTIONS for block in section.blocks(study))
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
def test_figures_are_legible_and_keep_each_methods_colour(plots, name):
    with style.theme():
        figure = plots[name].draw()
        assert misplaced_labels(figure) == []
    colours = {look.marker: look.color for look in (*style.LOOKS.values(), style.look(PLUG_IN))}
    for axes in figure.axes:
        marked = [line for line in axes.lines if line.get_marker() in colours]
        assert all(line.get_color() == colours[line.get_marker()] for line in marked)
        assert len({line.get_color() for line in marked if len(line.get_xdata()) > 1}) <= 6


@pytest.mark.filterwarnings("error")
def test_runs_that_never_move_can_be_drawn(made, tmp_path):
    still = {"outer_iterations": 0, "inner_iterations": 0, "oracle_calls": 0, "seconds": 0.0}
    rows = [made.run("souza", status="inner_stalled", **still), made.crash("tpldca")]
    rows += [made.crash("souza", options={"sigma": 0.5})]
    with style.theme():
        drawn = [plot.draw() for plot in plots_of(made.store(tmp_path, rows)).values()]
        assert [misplaced_labels(figure) for figure in drawn] == [[]] * 3


def test_every_method_has_a_look_of_its_own_even_in_grey():
    assert set(style.LOOKS) == set(METHODS) - {"custom"}
    assert len({look.color for look in style.LOOKS.values()}) == len(style.LOOKS)
    assert len({look.marker for look in style.LOOKS.values()}) == len(style.LOOKS)
    for group in style.GROUPS.values():
        assert len({look.linestyle for look in group.values()}) == len(group)
