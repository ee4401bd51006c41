"""LIBSVM, NumPy, Matrix Market and spar files, against the libraries that write them."""

import io
import zipfile

import numpy as np
import pytest
from numpy.lib.format import write_array_header_1_0
from scipy import sparse
from scipy.io import mmwrite
from sklearn.datasets import dump_svmlight_file, load_svmlight_file

from problems.readers import read_points, read_regression, read_spar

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
        ("1 2:nan", "index 2: 'nan' is not a finite number"),
        ("1 2:1,500", "problem.decimal=comma"),
        ("1 2:", "is not index:value"),
        ("1 -2:1", "is not index:value"),
        ("1 qid:3 2:1", "is not index:value"),
        ("yes 2:1", "the label: 'yes' is not a number"),
        ("1:4 2:1", "the label"),
    ],
)
def test_a_faulty_libsvm_line_is_refused(save, refusal, line, expected):
    message = refusal(read_regression, save(f"{line}\n1 1:1\n"))
    assert "line 1" in message and expected in message


def test_a_file_with_its_own_target_takes_no_other(save, refusal):
    assert "its own target" in refusal(read_regression, save("1 1:1 2:5\n"), 1)


def test_npz_gives_a_and_b(tmp_path):
    path = tmp_path / "data.npz"
    np.savez_compressed(path, A=A, b=B[:, None])
    features, labels = read_regression(path)
    assert np.array_equal(features, A) and np.array_equal(labels, B)
    assert np.array_equal(read_points(path), A)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_a_sparse_npz_stays_sparse(tmp_path, layout):
    path = tmp_path / "data.npz"
    sparse.save_npz(path, sparse.coo_array(A).asformat(layout))
    features, labels = read_regression(path, 1)
    assert np.array_equal(features.toarray(), A[:, 1:]) and np.array_equal(labels, A[:, 0])


@pytest.mark.parametrize(
    ("arrays", "expected"),
    [
        ({"X": A, "y": B}, "no array named A: it holds 'X', 'y'"),
        ({"A": A, "b": B[:3]}, "A has 4 rows, but b has 3"),
        ({"A": np.where(A == 4, np.nan, A), "b": B}, "array A, row 3, column 3: nan"),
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


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("coordinate real general\n2 2 1\n1 1 1,5", "line 3: '1,5'"),
        ("coordinate real general\n2 2 1\n1 1 1 7", "line 3: expected 3 numbers"),
        ("coordinate real general\n2 2 1\n3 1 1", "line 3: entry (3, 1) is outside"),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1", "line 4: entry (2, 1) is given twice"),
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
