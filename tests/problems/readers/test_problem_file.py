import json
import math

import numpy as np
import pytest
import yaml
from scipy import sparse
from scipy.io import mmwrite

from problems import convex
from problems.readers.document import read_document
from problems.readers.problem_file import TERMS, read_problem, referenced_files
from problems.readers.source import Source

EXAMPLE = """\
g:
  - quadratic: {Q: [[2, 1], [1, 2]]}  # größer
  - max_affine: {A: [[-1, 0], [0, 0]], b: [0, 0]}
h:
  - quadratic: {Q: [[0, 0], [0, 1]], b: [0, -1], c: 0.5}
x0: [2.5, 1.5]
f_star: -1.5
"""
AS_JSON = json.dumps(yaml.safe_load(EXAMPLE), indent="\t")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.yaml", EXAMPLE),
        ("p.yaml", EXAMPLE.replace("\n", "\r\n").encode("utf-16")),
        ("p.yaml", EXAMPLE.encode("cp1252")),
        ("p.yml", f"---\n{EXAMPLE}---\n".replace("0.5", "5e-1").replace("2.5", '"2.5"')),
        ("p.yaml", yaml.safe_dump(yaml.safe_load(EXAMPLE))),
        ("p.yaml", EXAMPLE.replace("  - ", "  ")),
        ("p.yaml", EXAMPLE.replace("[0, 0]], b: [0, 0]", "&zero [0, 0]], b: *zero")),
        ("p.yaml", EXAMPLE.replace("c: 0.5", "c: 0.5, <<: {c: 7}")),
        ("p.yaml", f"```yaml\n{EXAMPLE}```".replace(": ", ":\u00a0")),
        ("p.JSON", AS_JSON.encode("utf-8-sig")),
    ],
)
def test_the_papers_example(save, name, content):
    problem = read_problem(save(content, name))
    assert problem.x0.tolist() == [2.5, 1.5]
    assert (problem.f_star, problem.f_star_kind) == (-1.5, "given")
    for a, b in [(2.5, 1.5), (1, -2), (-3, 0.25)]:
        expected = a * a + a * b + b * b + max(-a, 0) - (b - 1) ** 2 / 2
        assert problem.value([a, b]) == pytest.approx(expected)


def test_numbers_are_decimal_as_written(save):
    problem = read_problem(save("g: [l1]\nx0: [1e-3, 1E3, 010, .5, +2., 1.e2]", "p.yaml"))
    assert problem.x0.tolist() == [0.001, 1000, 10, 0.5, 2, 100]
    assert problem.f_star is None


def test_a_document_remembers_what_was_quoted(save):
    root = read_document(Source(save('a: &text "3"\nb: *text\nc: 3', "p.yaml")))
    assert [node.quoted for node in root.value.values()] == [True, True, False]


AFFINE = "A: [[1, 2], [3, -1]], b: [0, 1], weight: 2"  # Ax + b = (-5, 7) at the point below
VALUES_AT_1_MINUS_3 = {
    "quadratic": ("Q: [[2, 0], [0, 4]], b: [1, 1], c: 3", 20),
    "linear": ("b: [1, 2], c: 1", -4),
    "squared_norm": ("weight: 3, center: [1, 1]", 24),
    "least_squares": (AFFINE, 50),
    "max_affine": (AFFINE, 14),
    "abs_affine": (AFFINE, 24),
    "hinge": (AFFINE, 14),
    "max_abs": ("A: [[1, 2]]", 5),
    "max_quadratic": (
        "Q: [[[2, 0], [0, 0]], [[0, 0], [0, 2]]], b: [[0, 0], [1, 0]], c: [0, 1]",
        11,
    ),
    "l1": ("weight: [1, 2], center: 1", 8),
    "l2": ("weight: 2", 2 * math.sqrt(10)),
    "sum_largest": ("k: 1, weight: 2", 6),
    "capped_l1_excess": ("weight: 2, shape: 2", 2),
    "mcp_excess": ("weight: 1, shape: 2", 2.25),
    "scad_excess": ("weight: 1, shape: 2", 1.5),
    "log_excess": ("weight: 2, shape: 1", 8 - 2 * math.log(8)),
    "nuclear": ("weight: 2", 2 * math.sqrt(10)),
    "ky_fan": ("k: 1", math.sqrt(10)),
    "box": ("lower: [-.inf, -2], upper: inf", math.inf),
    "ball": ("radius: 4, center: [0, 0]", 0),
    "simplex": ("total: 1", math.inf),
    "linear_constraint": ("A: [[1, 1]], lower: -inf, upper: 1", 0),
    "logistic": ("A: [[3, 1]], labels: [1], weight: 2", 2 * math.log(2)),
    "group_norms": ("groups: [1, 1], b: [3, 0]", 5),
    "composed": ("penalty: {l1: {weight: 2}}, A: [[1, 1]]", 4),
}


@pytest.mark.parametrize("name", TERMS)
def test_each_kind_of_term(save, name):
    arguments, value = VALUES_AT_1_MINUS_3[name]
    start = "[[0.5, 0.5]]\nshape: [1, 2]" if name in ("nuclear", "ky_fan") else "[0.5, 0.5]"
    problem = read_problem(save(f"g:\n- {name}: {{{arguments}}}\nx0: {start}", "p.yaml"))
    assert problem.value([1, -3]) == pytest.approx(value)


def test_every_term_but_python_callables_can_be_written():
    public = {getattr(convex, name) for name in convex.__all__}
    terms = {kind for kind in public if issubclass(kind, convex.Term)}
    assert terms - set(TERMS.values()) == {convex.Function, convex.SupportFunction, convex.Term}


def test_arrays_in_files_beside_the_problem(tmp_path, save):
    A = np.array([[1.0, 0], [0, 2], [3, 0]])
    mmwrite(tmp_path / "A.mtx", sparse.coo_array(A))
    mmwrite(tmp_path / "I.mtx", sparse.eye_array(2))
    np.save(tmp_path / "b.npy", [1, 2, 3])
    save("2,5;0\n0;1", "Q.csv")
    save("start\n1\n-1\n", "x0.csv")
    path = save(
        "g: [least_squares: {A: A.mtx, b: b.npy}]\n"
        "h: [max_quadratic: {Q: [Q.csv, I.mtx]}, max_affine: {A: A.mtx}]\nx0: x0.csv",
        "p.yaml",
    )
    problem = read_problem(path)
    assert all(term.map.is_sparse for term in problem.g.terms + problem.h.terms)
    assert problem.value(problem.x0) == pytest.approx(8 - 1.75 - 3)
    names = ["p.yaml", "A.mtx", "b.npy", "Q.csv", "I.mtx", "x0.csv"]
    assert referenced_files(path) == [tmp_path / name for name in names]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("[[2, 1], [1, 2]]", "[[1, 2], [2, 1]]", "line 2, g[0].quadratic: Q is not positive semi"),
        ("[1, 2]]", "[1]]", "line 2, g[0].quadratic.Q[1]: uneven"),
        ("b: [0, 0]", "b: [0, 0, 0]", "line 3, g[1].max_affine: b has 3 entries"),
        ("[2.5, 1.5]", "[2,5, 1,5]", "line 6, x0: x0 has 4 entries"),
        ("[2.5, 1.5]", "[2.5, .nan]", "line 6, x0[1]: '.nan' is not a finite number"),
        ("[2.5, 1.5]", "[2.5, 1:30]", "x0[1]: '1:30'"),
        ("[2.5, 1.5]", "[2.5, true]", "x0[1]: 'true'"),
        ("[2.5, 1.5]", "[2.5, null]", "x0[1]: expected a number, found nothing"),
        ("[2.5, 1.5]", "[2 150]", "is several numbers"),
        ("[2.5, 1.5]", "absent.csv", "line 6, x0: no such file"),
        ("[2.5, 1.5]", "[2.5, 1.5", "not valid YAML"),
        ("[2.5, 1.5]", "&a [*a]", "names no finished anchor"),
        ("[2.5, 1.5]", "!!python/object/apply:math.sqrt [4]", "line 6: the tag"),
        ("[2.5, 1.5]", "[" * 200 + "]" * 200, "levels deep"),
        ("x0: [2.5, 1.5]", "", "x0 is missing"),
        ("-1.5", "-1,5", "line 7, f_star: '-1,5' is not a number here"),
        ("c: 0.5", "c: ", "c has no value"),
        ("c: 0.5", "c: 0,5", "decimal point"),
        ("c: 0.5", "c: 0.5, c: 1", "line 5, h[0].quadratic: the key 'c' is given twice"),
        ("h:", "g:", "line 4: the key 'g' is given twice"),
        ("f_star", "fstar", "did you mean 'f_star'"),
        ("max_affine", "maxaffine", "line 3, g[1].maxaffine: unknown term"),
        ("{A: [[-1, 0], [0, 0]], ", "{", "A is missing"),
        ("h:", "  - l1:\n    weight: 2\nh:", "indent it more"),
        ("h:", "h:\n  - simplex", "line 5, h[0]: a constraint set belongs under constraints"),
        ("  - max", "\t- max", "not tabs"),
        ("f_star", "---\nf_star", "a second document"),
        (EXAMPLE, "# nothing", "only comments"),
        (EXAMPLE, "[1, 2]", "expected a mapping"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_in_yaml_is_named_with_its_place(save, refusal, old, new, expected):
    assert expected in refusal(read_problem, save(EXAMPLE.replace(old, new), "p.yaml"))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"c": 0.5', '"c": 0.5, "c": 1', "h[0].quadratic: the key 'c' is given twice"),
        ("2.5", "NaN", "x0[0]: 'NaN' is not a finite number"),
        ("-1.5", "-1.5,", "not valid JSON"),
        ("2.5", "[" * 100_000, "levels deep"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_in_json_is_named_with_its_place(save, refusal, old, new, expected):
    assert expected in refusal(read_problem, save(AS_JSON.replace(old, new), "p.json"))


def test_a_fault_in_an_array_file_names_both_files(save, refusal):
    save("2,1\n1,?\n", "Q.csv")
    message = refusal(read_problem, save("g: [quadratic: {Q: Q.csv}]\nx0: [0, 0]", "p.yaml"))
    assert "g[0].quadratic.Q" in message and "Q.csv, line 2, column 2" in message


def test_reading_options_reach_the_array_files(save, refusal):
    save("1,5\n2,5\n", "x0.csv")
    path = save("g: [l1: {weight: 0.5}]\nx0: x0.csv", "p.yaml")
    assert "problem.decimal=comma" in refusal(read_problem, path)
    assert read_problem(path, decimal="comma").x0.tolist() == [1.5, 2.5]


def test_absurd_sizes_are_refused_before_allocating(save, refusal):
    levels = [f"- &a{i + 1} [{', '.join([f'*a{i}'] * 10)}]" for i in range(12)]
    bomb = save("g: [l1]\nx0:\n- &a0 [1]\n" + "\n".join(levels), "p.yaml")
    assert "aliases repeat" in refusal(referenced_files, bomb)
    save("%%MatrixMarket matrix coordinate real general\n1000000 1000000 0", "Q.mtx")
    assert "too large" in refusal(read_problem, save("g: [linear: {b: Q.mtx}]\nx0: 0", "p.yaml"))


CONSTRAINED = """\
g: {squared_norm: {center: [3, 3]}}
constraints:
  - box: {lower: 0}
  - linear_constraint: {A: rows.csv, upper: 4}
  - at_most: {g: l1, h: 5}
  - equal_to: {g: {squared_norm: {weight: 2}}, h: [l1, {linear: {b: [0, 0], c: 1}}]}
x0: [-1, 2]
"""


def test_constraints_of_every_kind(save):
    rows = save("1,1\n1,-1\n", "rows.csv")
    problem = read_problem(path := save(CONSTRAINED, "p.yaml"))
    assert problem.x0 == pytest.approx([0, 2], abs=1e-5)
    assert problem.violation([1, 1]) == 1 and problem.violation([-3, 0]) == 5
    assert referenced_files(path) == [path, rows]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("box: {lower: 0}", "l2", "constraints[0]: l2 is no set"),
        (", h: 5", "", "h is missing"),
        ("g: l1", "g: box", "belongs under constraints"),
    ],
)
def test_a_faulty_constraint_is_named(save, refusal, old, new, expected):
    save("1,1\n1,-1\n", "rows.csv")
    assert expected in refusal(read_problem, save(CONSTRAINED.replace(old, new), "p.yaml"))
