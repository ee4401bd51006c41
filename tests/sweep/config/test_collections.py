"""Named sets, folders of files, and tables of best known values."""

import json
from pathlib import Path

import pytest

from harness.sweep.config import overrides
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.compose import configure
from harness.sweep.config.plan import make_plan
from problems import InputError

RELEASED = json.loads(Path(__file__).with_name("released_sets.json").read_text())


def problems_of(*arguments, directory=None):
    plan = make_plan(configure(overrides.parse(arguments), Catalogue(directory)))
    return [run.problem for run in plan.runs]


@pytest.mark.parametrize("name", sorted(Catalogue().names("set")))
def test_a_released_set_never_changes(name):
    """Papers cite these names. Another choice of problems needs another name."""
    found = [{"name": part.name, **part.options} for part in problems_of(f"problem={name}")]
    pairs = zip(found, RELEASED[name], strict=True)
    assert [{key: now[key] for key in then} for now, then in pairs] == RELEASED[name]


def test_options_go_to_the_members_that_have_them(project):
    project.write("my/set/two.yaml", "- toy\n- {name: quadratic, n: 2}\n")
    project.write("my/set/more.yaml", "[{name: two, n: 3}, abs]\n")
    found = problems_of("problem=more", "problem.start=1", directory=Path("my"))
    assert [part.instance for part in found] == [
        "toy(start=1)",
        "quadratic(n=3, start=1)",
        "abs(start=1)",
    ]
    project.write("my/set/two.yaml", "[more]")
    with pytest.raises(InputError, match="more -> two -> more"):
        problems_of("problem=more", directory=Path("my"))


@pytest.fixture
def files(project):
    for name in ("p10.csv", "p2.csv", "a,b.txt", ".hidden"):
        project.write(f"d/{name}", "0\n1\n10\n11\n")


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ("d", ["a,b.txt", "p2.csv", "p10.csv"]),
        ("d/p*.csv", ["p2.csv", "p10.csv"]),
        ("d/p10.csv,d/p2.csv", ["p10.csv", "p2.csv"]),
        ("d/a,b.txt", ["a,b.txt"]),
    ],
)
def test_folder_glob_and_list_are_axes(files, given, names):
    found = problems_of("problem=clustering", f"problem.data={given}")
    assert [part.options["data"] for part in found] == [f"d/{name}" for name in names]


def test_best_known_values_go_by_file_and_option(project, files):
    project.write("d/best.csv", "\ufeffName; k; f; note\r\np2;2;1.0\r\np2;1;101\r\np10.csv;;7\r\n")
    keys = ("problem=clustering", "problem.data=d", "problem.best_known=d/best.csv")
    found = problems_of(*keys, "problem.k=1,2")
    assert [part.f_star and part.f_star[0] for part in found] == [None, None, 101, 1, 7, 7]


def test_a_cut_is_converted_and_reaches_the_tables(project):
    project.write("g/triangle.txt", "3 3\n1 2 1\n2 3 1\n1 3 1\n")
    project.write("best.csv", "name,cut\ntriangle,2\n")
    project.sweep("problem=maxcut", "problem.path=g", "problem.best_known=best.csv", "method=dca")
    [run] = project.runs().itertuples()
    assert (run.f_star, run.f_star_kind, run.gap) == (-2, "best known", pytest.approx(run.f + 2))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("file,best\np10,2\n", "name and f"),
        ("name,f\np2,11,624\n", "line 2"),
        ("name;f\np2;1,5\n", "decimal point"),
        ("name,f\np2,1\np2,2\n", "2 different values"),
        ("name,f\nother,1\n", "none of the sweep's problems"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(project, files, text, words):
    project.write("best.csv", text)
    with pytest.raises(InputError, match=words):
        problems_of("problem=clustering", "problem.data=d", "problem.best_known=best.csv")


@pytest.mark.parametrize("line", ["one  7.5e+00", "one,-7.5"])
def test_a_table_without_a_header_is_read_as_collections_publish_it(project, line):
    project.write("qp/one.in", "1\n7\n1\n")
    project.write("qp/values.txt", line)
    [part] = problems_of("problem=boxqp", "problem.path=qp", "problem.best_known=qp/values.txt")
    assert part.f_star == (-7.5, "best known")
