"""LIBSVM, NumPy, Matrix Market and spar files, against the libraries that write them."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.lib.format import write_array_header_1_0
from scipy import sparse
from scipy.io import mmwrite, savemat
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from problems import InputError
from problems.readers.datasets import read_dataset
from problems.readers.formats.graph import read_graph
from problems.readers.formats.spar import read_spar
from problems.readers.objects import InMemory
from tests.problems.readers.shorthand import read_points, read_regression

A = np.array([[1.5, 0, -2], [0, 0, 0], [0, 1e-3, 4], [7, 0, 0]])
B = np.array([1, -1, 0.5, 2])


@pytest.mark.parametrize("zero_based", [False, True])
def test_libsvm_stays_sparse(tmp_path, zero_based):
    path = tmp_path / "data.txt"
    dump_svmlight_file(A, B, str(path), zero_based=zero_based, comment="a comment")
    features, labels = read_regression(path)
    assert sparse.issparse(features) and features.nnz == 5
    assert np.array_equal(features.toarray(), A) and np.array_equal(labels, B)
    assert np.array_equal(read_points(path).toarray(), A)


def test_libsvm_as_people_save_it(save):
    text = "Heart data\r\n\r\n+1\t3:2 1:.5 # unsorted\r\n-1 2:1e-3\r\n"
    features, labels = read_regression(save(text.encode("utf-16")))
    assert features.toarray().tolist() == [[0.5, 0, 2], [0, 0.001, 0]]
    assert labels.tolist() == [1, -1]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("1 1000000000000:1", "too large"),
        ("1 2:1 2:3", "index 2 is given twice"),
        ("1 2:nan", "column 2: nan is not a finite number"),
        ("1 2:1,500", "problem.decimal=comma"),
        ("1 2:", "is not index:value"),
        ("1 -2:1", "is not index:value"),
        ("1 2:1_0", "'1_0' is not a number"),
        ("#N/A 2:1", "problem.missing=drop"),
        ("yes 2:1", "the label: 'yes' is not a number"),
        ("1:4 2:1", "the label"),
    ],
)
def test_a_faulty_libsvm_line_is_refused(save, refusal, line, expected):
    message = refusal(read_regression, save(f"{line}\n1 1:1\n"))
    assert "line 1" in message and expected in message


@pytest.mark.parametrize("pairs", ["1:4 2:1", "2:1 1:4"])
def test_libsvm_with_queries(save, pairs):
    assert read_points(save(f"1 qid:3 {pairs}\n0 qid:3 2:5")).toarray().tolist() == [[4, 1], [0, 5]]


def test_a_file_with_its_own_target_takes_no_other(save, refusal):
    assert "its own target" in refusal(read_regression, save("1 1:1 2:5\n"), 1)


@pytest.mark.parametrize("suffix", ["npz", "mat"])
@pytest.mark.parametrize(
    ("names", "keys"), [("Ab", {}), ("Xy", {}), ("Pq", {"target": "q"}), ("Py", {"sheet": "P"})]
)
def test_named_arrays(tmp_path, suffix, names, keys):
    path, arrays = tmp_path / f"data.{suffix}", dict(zip(names, (A, B), strict=True))
    np.savez_compressed(path, **arrays) if suffix == "npz" else savemat(path, arrays)
    features, labels = read_regression(path, **keys)
    assert np.array_equal(features, A) and np.array_equal(labels, B)
    assert np.array_equal(read_points(path, sheet=names[0]), A)


def test_matlab_keeps_a_sparse_matrix_and_reads_text_labels(tmp_path):
    labels = np.array(["ill", "well", "well", "ill"], dtype=object)
    arrays = {"X": sparse.csc_array(A), "y": labels, "n": 4}
    savemat(tmp_path / "data.mat", arrays, do_compression=True)
    data = read_dataset(tmp_path / "data.mat", "classes")
    assert np.array_equal(data.features.toarray(), A) and data.target.tolist() == [-1, 1, 1, -1]


def test_parquet_keeps_names_and_leaves_its_index_out(tmp_path):
    frame = pd.DataFrame(A, pd.Index([9, 4, 7, 1], name="case"), list("abc"))
    frame.assign(ok=B > 0, kind=list("uvvu")).to_parquet(tmp_path / "data")
    data = read_dataset(tmp_path / "data", "classes")
    assert np.array_equal(data.features, np.c_[A, B > 0]) and data.names == [*"abc", "ok"]
    assert data.target.tolist() == [-1, 1, 1, -1] and "the index 'case'" in data.note


def test_a_workbook_gives_its_first_table_or_the_chosen_sheet(tmp_path, refusal):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["made up"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame(A, columns=list("abc")).to_excel(
            book, sheet_name="One", startrow=2, startcol=1
        )
        pd.DataFrame(2 * A).to_excel(book, sheet_name="Two", index=False, header=False)
    data = read_dataset(path)
    assert np.array_equal(data.features, A) and "every sheet but 'One'" in data.note
    assert all(np.array_equal(read_points(path, sheet=sheet), 2 * A) for sheet in ("two", 3))
    assert refusal(read_points, path, sheet="Tow").endswith("problem.sheet")


def test_a_formula_that_was_never_computed_is_named(tmp_path, refusal):
    pd.DataFrame({"x": [1, 2], "y": ["=A2*2", "=A3*2"]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert "cell B2: this formula has no saved value" in refusal(read_points, tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([[1, 2], ["=A1*2", "=B1*2"], [3, 4]], "A2"),
        ([[1, 2, "=A1*2"], [3, 4, "=A2*2"]], "C1"),
        ([[1, 2]] * 1200 + [[1, "=A1"]], "B1201"),
    ],
)
def test_formulas_are_named_even_if_they_fill_a_row_or_column(tmp_path, refusal, rows, cell):
    pd.DataFrame(rows).to_excel(path := tmp_path / "a.xlsx", index=False, header=False)
    assert f"cell {cell}: this formula" in refusal(read_points, path, missing="drop")


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_unsigned_matrix_market_and_matlab_4(tmp_path, form):
    counts = np.array([[1, 0, 2], [0, 7, 3]], dtype=np.uint32)
    mmwrite(tmp_path / "a.mtx", form(counts))
    savemat(tmp_path / "a.mat", {"X": form(counts.astype(float))}, format="4")
    for name in ("a.mtx", "a.mat"):
        assert np.array_equal(sparse.csr_array(read_points(tmp_path / name)).toarray(), counts)


@pytest.mark.parametrize("mark", ["%%MatrixMarket", "%MatrixMarket", "%%matrixmarket"])
def test_a_graph_in_matrix_market(save, mark):
    graph = read_graph(save(f"{mark} matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"))
    assert (graph.n, graph.ends.tolist()) == (3, [[0, 1], [1, 2]])


def test_categories_are_not_taken_for_numbers():
    frame = pd.DataFrame({"region": pd.Categorical([10, 30, 20]), "on": pd.Categorical([0, 1, 1])})
    with pytest.raises(InputError, match=r"categories are not quantities.*problem.keep=region"):
        read_points(InMemory(frame))
    assert read_points(InMemory(frame), keep="region").tolist() == [[10, 0], [30, 1], [20, 1]]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "mat", "npz"])
def test_packed_formats_are_limited_and_checked(tmp_path, save, refusal, monkeypatch, suffix):
    path, ones = tmp_path / f"data.{suffix}", np.ones((1000, 4))
    {
        "xlsx": lambda: pd.DataFrame(ones).to_excel(path),
        "parquet": lambda: pd.DataFrame(ones).add_prefix("c").to_parquet(path),
        "mat": lambda: savemat(path, {"X": ones}, do_compression=True),
        "npz": lambda: np.savez_compressed(path, X=ones),
    }[suffix]()
    assert "damaged" in refusal(read_points, save(path.read_bytes()[:-40], f"cut.{suffix}"))
    monkeypatch.setattr("problems.readers.source.MAX_BYTES", 30_000)
    assert path.stat().st_size < 30_000 and "larger than the limit" in refusal(read_points, path)


TSP = "NAME: t\r\nDIMENSION : 2\r\nNODE_COORD_SECTION\r\n 1  1.5e1 2\r\n2\t3 4\r\n"


@pytest.mark.parametrize("ending", ["", "EOF\r\n", "DEMAND_SECTION\n1 7\n2 8\nEOF"])
def test_tsplib(save, ending):
    assert read_points(save(TSP + ending)).tolist() == [[15, 2], [3, 4]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (TSP + "3 5 6", "line 2: DIMENSION is 2, but 3 points follow"),
        (TSP + "2 3 4", "line 6: node 2 is given twice"),
        (TSP + "3 5", "line 6: expected a node's number and 2 coordinates"),
        ("EDGE_WEIGHT_SECTION\n0 1\n1 0", "holds no points"),
    ],
)
def test_a_faulty_tsplib_file_is_refused(save, refusal, content, expected):
    assert expected in refusal(read_points, save(content))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_a_sparse_npz_stays_sparse(tmp_path, layout):
    path = tmp_path / "data.npz"
    sparse.save_npz(path, sparse.coo_array(A).asformat(layout))
    features, labels = read_regression(path)
    assert np.array_equal(features.toarray(), A[:, :2]) and np.array_equal(labels, A[:, 2])


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        ({"P": A, "q": B}, "it holds 'P', 'q'; name the table in problem.sheet"),
        ({"X": A, "price": B}, "no array is named b or y"),
        ({"A": A, "b": B[:3]}, "A has 4 rows, but b has 3"),
        ({"A": np.where(A == 4, np.nan, A), "b": B}, "row 3, column 3: nan"),
        ({"A": A + 1j, "b": B}, "not real numbers"),
        ({"A": A[None], "b": B}, "(1, 4, 3)"),
        (
            {"format": "csr", "shape": [1, 2], "data": [1.0], "indices": [9], "indptr": [0, 1]},
            "damaged sparse matrix",
        ),
        ({"format": "coo", "shape": [10**12, 2], "data": [1.0], "row": [0], "col": [0]}, "large"),
    ],
)
def test_a_faulty_npz_is_refused(tmp_path, refusal, arrays, expected):
    np.savez(tmp_path / "data.npz", **arrays)
    assert expected in refusal(read_regression, tmp_path / "data.npz")


def test_nothing_is_unpickled(tmp_path, refusal):
    witness = tmp_path / "unpickled"

    class Tattler:
        def __reduce__(self):
            return witness.touch, ()

    np.savez(tmp_path / "data.npz", A=np.array([Tattler()]), b=B)
    assert "pickled" in refusal(read_regression, tmp_path / "data.npz")
    assert not witness.exists()


def test_a_shape_beyond_the_stored_bytes_is_refused_before_allocating(tmp_path, save, refusal):
    header = io.BytesIO()
    write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2})
    assert "damaged" in refusal(read_points, save(header.getvalue(), "A.npy"))
    with zipfile.ZipFile(tmp_path / "data.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    assert "damaged" in refusal(read_points, tmp_path / "data.npz")


@pytest.mark.parametrize("store", [np.array, sparse.coo_array])
@pytest.mark.parametrize(
    ("symmetry", "matrix"),
    [("general", A), ("symmetric", A.T @ A), ("skew-symmetric", A[:3] - A[:3].T)],
)
def test_matrix_market_agrees_with_scipy(tmp_path, store, symmetry, matrix):
    mmwrite(tmp_path / "A.mtx", store(matrix), symmetry=symmetry)
    found = read_points(tmp_path / "A.mtx")
    assert sparse.issparse(found) == (store is sparse.coo_array)
    assert np.array_equal(sparse.coo_array(found).toarray(), matrix)


@pytest.mark.parametrize("entry", ["1 2 1.5", " 1\t2  +1.5\r\n\r\n", "% late\n1 2 0.15D1"])
def test_matrix_market_entries_that_scipy_alone_would_misread(save, entry):
    path = save(f"%%MatrixMarket matrix coordinate integer general\n1 2 1\n{entry}")
    assert read_points(path).toarray().tolist() == [[0, 1.5]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("coordinate real general\n2 2 1\n1 1 1,5", "line 3: '1,5'"),
        ("coordinate real general\n2 2 1\n1 1 1 7", "line 3: expected 3 numbers"),
        ("coordinate real general\n2 2 1\n3 1 1", "line 3: entry (3, 1) is outside"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "line 4: entry (2, 1) is given twice"),
        ("coordinate real general\n2 2 2\n1 2 1\n1 2 1", "line 4: entry (1, 2) is given twice"),
        ("array real symmetric\n2 2\n1\n2", "needs 3 entries, but 2 follow"),
        ("array real general\n1000000 1000000\n1", "but 1 follow"),
        ("coordinate real general\n1000000000000 2 0", "too large"),
        ("coordinate complex general\n1 1 1\n1 1 1 1", "complex"),
    ],
)
def test_a_faulty_matrix_market_file_is_refused(save, refusal, content, expected):
    assert expected in refusal(read_points, save(f"%%MatrixMarket matrix {content}", "A.mtx"))


@pytest.mark.parametrize(
    "content",
    ["2\n1 -2\n3 4\n4 -5\n", "\ufeffA title\r\n# n\r\n2\r\n\r\n1\t-2\r\n3\r\n4\r\n4 -5.0"],
)
def test_spar(save, content):
    c, Q = read_spar(save(content))
    assert c.tolist() == [1, -2] and Q.tolist() == [[3, 4], [4, -5]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "no numbers"),
        ("2.5\n1 2", "line 1: n must be a positive whole number"),
        ("2\n1 2\n3\n4 5", "line 3: n = 2 needs 6 more numbers, but 5 follow"),
        ("2\n1 2\n3 4\n4 5\n6 7", "line 5: n = 2 needs 6 more numbers, but 8 follow"),
        ("2\n1 2\n3 x\n4 5", "line 3, column 2: 'x' is not a number"),
        ("2\n1 2\n3 4\n0 5", "row 1, column 2 of Q: Q is not symmetric"),
        ("1000000000000\n1 2", "too large"),
    ],
)
def test_a_faulty_spar_file_is_refused(save, refusal, content, expected):
    assert expected in refusal(read_spar, save(content))


def test_the_public_libsvm_sample_agrees_with_scikit_learn(public_data):
    path = public_data / "libsvm" / "heart_scale"
    features, labels = read_regression(path)
    expected_features, expected_labels = load_svmlight_file(path)
    assert np.array_equal(features.toarray(), expected_features.toarray())
    assert np.array_equal(labels, expected_labels)


@pytest.mark.parametrize("name", ["020-100-1", "030-060-1", "050-050-1", "100-050-1"])
def test_public_spar_files_agree_with_numpy(public_data, name):
    path = public_data / "boxqp" / f"spar{name}.in"
    assert np.array_equal(np.vstack(read_spar(path)), np.loadtxt(path, skiprows=1))
