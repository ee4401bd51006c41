"""Max-cut and clique against enumeration, and their files as they are found."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import harness
from problems import InputError, build
from problems.families.maxcut import MaxCut
from problems.readers.formats.graph import read_graph

EDGES = {(0, 1): 3.0, (0, 2): -1.5, (1, 3): 1.0}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("graphs") / "graph.txt"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def edges_of(graph):
    return dict(zip(map(tuple, graph.ends.tolist()), graph.weights, strict=True))


def listing(n, edges):
    return f"{n} {len(edges)}\n" + "".join(f"{i + 1} {j + 1} {w}\n" for (i, j), w in edges.items())


@pytest.mark.parametrize(
    "content",
    [
        listing(4, EDGES),
        "# made up\r\n 4  3 \r\n\r\n4\t2\t1\r\n2 1 3.0 % heavy\r\n1 3 -1.5",
        listing(4, EDGES).encode("utf-16"),
        "4 6\n1 2 3\n2 1 3\n1 3 -1.5\n3 1 -1.5\n2 4 1\n4 2 1\n",
        "4 3\n1 2 3\n2 1 3\n1 3 −1.5\n2 4 1\n",
        "4 4\n1 2 3\n1 3 -1.5\n2 4 1\n3 3 7\n",
        "c DIMACS\nc\np col 4 3\ne 1 2 3\nc between\n  e 3 1 -1.5\ne 2 4 1\n",
        "%%MatrixMarket matrix coordinate real symmetric\n4 4 3\n2 1 3\n3 1 -1.5\n4 2 1\n",
    ],
)
def test_files_as_they_are_found(saved, content):
    graph = read_graph(saved(content))
    assert (graph.n, edges_of(graph)) == (4, EDGES)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("3 3\n1 2 1\n2 3 1\n", "line 1: the header says 3 edges, but 2 follow"),
        ("c\np edge 3 1\ne 1 2\ne 2 1\ne 2 3\n", r"line 2: .* 3 follow \(2 distinct\)"),
        ("3 1\n\n0 1 1\n", "line 3: there is no vertex 0: they are 1 to 3"),
        ("3 1\n1 2.5 1\n", "no vertex 2.5"),
        ("3 2\n1 2 1\n2 1 4\n", "line 3: this edge weighs 4 here and 1 on line 2"),
        ("3 2\n1 2 1\n2 3\n", "line 3: 2 numbers, where the first edge has 3"),
        ("3 1\n1 2 nan\n", "line 2: 'nan' is not a finite number"),
        ("3 1\n1 2 0,5\n", "problem.decimal=comma"),
        ("1 2 1\n2 3 1\n", "line 1: '1 2 1' is not the numbers of vertices and edges"),
        ("p edge 3 1\nn 1 5\ne 1 2\n", "vertices with weights"),
        ("2000000 0\n", "past the limit"),
        ("c nothing\n", "no numbers"),
    ],
)
def test_faults_are_named(saved, content, words):
    with pytest.raises(InputError, match=words):
        build("maxcut", path=saved(content))


graphs = st.dictionaries(st.sampled_from(list(combinations(range(6), 2))), st.integers(-3, 5))


@given(graphs, st.integers(0, 99))
def test_f_is_minus_the_cut_and_rounding_never_loses(saved, edges, seed):
    def cut(sides):
        return sum(w for (i, j), w in edges.items() if sides[i] != sides[j])

    problem, x = build("maxcut", path=saved(listing(6, edges))), np.random.default_rng(seed)
    x = x.uniform(-2, 2, 6).clip(-1, 1)
    assert problem.value(np.sign(x)) == pytest.approx(-cut(np.sign(x)), abs=1e-9)
    solution = problem.solution(x)
    assert set(solution["sides"]) <= {-1, 1}
    assert solution["cut"] == cut(solution["sides"]) >= -problem.value(x) - 1e-9


@given(graphs, st.integers(0, 99))
def test_any_point_gives_a_maximal_clique_with_bomzes_value(saved, edges, start):
    def is_clique(vertices):
        return all(pair in edges for pair in combinations(sorted(vertices), 2))

    problem = build("clique", path=saved(listing(6, edges)), start=start)
    solution = problem.solution(problem.x0)
    found, size = set(solution["vertices"] - 1), solution["size"]
    assert len(found) == size and is_clique(found)
    assert not any(is_clique(found | {other}) for other in set(range(6)) - found)
    uniform = np.isin(range(6), list(found)) / size
    assert problem.value(uniform) == pytest.approx(1 / (2 * size) - 1)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_many_starts_find_the_largest_cut_in_any_units(saved, unit):
    rng = np.random.default_rng(0)
    edges = {pair: unit * int(rng.integers(-9, 10)) for pair in combinations(range(10), 2)}
    cuts = (
        sum(w for (i, j), w in edges.items() if s[i] != s[j]) for s in product([0, 1], repeat=10)
    )
    problem = build("maxcut", path=saved(listing(10, edges)))
    best = harness.solve(problem, "recommended", starts=10)
    assert best.solution["cut"] == pytest.approx(max(cuts)) == -best.f


def test_generated_graphs_are_simple_and_stay_sparse():
    assert set(edges_of(MaxCut(n=7, degree=6).graph())) == set(combinations(range(7), 2))
    for name in ("maxcut", "clique"):
        matrix = build(name, n=20_000, degree=4).h.terms[0].Q
        assert sparse.issparse(matrix) and matrix.nnz == 5 * 20_000
    with pytest.raises(InputError, match="the limit is"):
        build("clique", n=10**6, degree=10**5)


def test_a_published_graph_is_known_by_its_edges(published_data, saved):
    header, *lines = (published_data / "maxcut" / "G11.txt").read_text().splitlines()
    assert build("maxcut", path=saved("\n".join([header, *lines[::-1]]))).f_star == -564
    lines[0] += "0"
    assert build("maxcut", path=saved("\n".join([header, *lines]))).f_star is None


@pytest.mark.parametrize(
    ("family", "name", "key", "least", "most"),
    [
        ("maxcut", "be100.1.sparse.mc", "cut", 19412, 19412),
        ("maxcut", "G1.txt", "cut", 0.99 * 11624, 11624),
        ("clique", "C125.9.clq", "size", 32, 34),
    ],
)
def test_published_values(published_data, family, name, key, least, most):
    problem = build(family, path=published_data / family / name)
    best = harness.solve(problem, "recommended", starts=5, trace="none")
    assert least <= best.solution[key] <= most and best.gap >= -1e-9
