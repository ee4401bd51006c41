import bz2
import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from problems.errors import InputError
from tests.problems.readers.shorthand import read_points, read_regression

VALUES = [[1.5, 2, 0.25], [-2.25, 1234.5, 1], [3, 0.001, -7]]
BODY = "1.5,2,0.25\n-2.25,1234.5,1\n3,0.001,-7\n"
CLEAN = "größe,dose,y\n" + BODY
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPACED = BODY.replace(",", "  ")

SAME_TABLE = {
    "clean": CLEAN,
    "no header": BODY,
    "byte-order mark": BODY.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf-16": BODY.encode("utf-16-be"),
    "utf-32": BODY.encode("utf-32"),
    "code page": GERMAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "decimal commas, no header": GERMAN.split("\n", 1)[1],
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '"1,5",2,"0,25"\n"-2,25","1234,5",1\n3,"0,001",-7',
    "thousands points": GERMAN.replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("1234", "1\u00a0234"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "typographic minus": CLEAN.replace("-", "−"),
    "fortran exponent": SPACED.replace("0.001", "1.0D-03"),
    "title": "Trial 7, spring 2024\n\n" + CLEAN,
    "padded title": "Trial 7,,\n,,\n" + CLEAN,
    "title without header": "Trial results\n" + BODY,
    "title with a comma": "Trial results, spring\n" + BODY,
    "title over spaces": "Results of the trial in 2024\n" + SPACED,
    "numbered caption": "Results of 2024\n\n" + SPACED,
    "code fence": f"```csv\n{CLEAN}```\n",
    "export details": "Rows,3\nExported,2024-01-05\n\n" + CLEAN,
    "comments": "# 1,2,3\n#\n" + BODY + "# the end\n",
    "trailing comment": SPACED.replace("0.25", "0.25  # 1st run"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.split()),
    "space after separator": CLEAN.replace(",", ", "),
    "tab after separator": CLEAN.replace(",", ",\t"),
    "aligning tabs": "1.5\t\t2\t0.25\n-2.25\t1234.5\t1\n3\t\t0.001\t\t-7\n",
    "tabs and spaces": "1.5 2\t0.25\n-2.25 1234.5\t1\n3 0.001\t-7\n",
    "sep line": "sep=;\n" + GERMAN,
    "units": "a,b,y\nm,mg,s\n" + BODY,
    "wrapped name": '"a\n(m)","b\n(mg)",y\n' + BODY,
    "underlined names": "a b y\n--- --- ---\n" + SPACED,
    "totals": "id,a,b,y\np,1.5,2,0.25\nq,-2.25,1234.5,1\nr,3,0.001,-7\nTotal,2.25,1236.501,-5.75\n",
    "accounts": 'a,b,y\n$1.50,2 €,25%\n($2.25),"$1,234.50",TRUE\n£3,0.1%,7-\n',
    "footnote": CLEAN + "\nSource: made up,,\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_a_table_reads_the_same_however_it_was_saved(save, form):
    assert read_points(save(SAME_TABLE[form])).tolist() == VALUES


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("", "empty"),
        ("x,y\n", "no rows of numbers"),
        ("x,y\n1,2\n3,\n5,6", "line 3, column 2 ('y'): the cell is empty"),
        ("1\t2\t3\n4\t\t6\n7\t8\t9", "line 2, column 2: the cell is empty"),
        ("1 2 3\n4 5\n7 8 9", "line 2: a cell is missing"),
        ("1 2\n4 5 6\n7 8 9", "line 1: a cell is missing"),
        ("1,2\n3,4,5\n6,7", "line 2: too many cells"),
        ("x,y,z\n1,2\n3,4", "line 2: a cell is missing"),
        ("x,y\n1,5,2,5\n3,5,4,5", "line 1: 2 names stand above rows of 4 cells"),
        ("x,y\n1,2\nNaN,4", "line 3, column 1 ('x'): 'NaN' is not a finite number"),
        ("1,2\n1e999,4", "line 2, column 1: '1e999' is not a finite number"),
        ("1,2\n1_0,4", "'1_0' is not a number"),
        ("x,kind\n1,a\n2,b", "line 2, column 2 ('kind'): 'a' is not a number; this is a text col"),
        ("a 1\nb 2\nc 3", "line 1, column 1"),
        ("x,y\n1,2\nx,y\n3,4", "line 3, column 1"),
        ("x,y\n1,2\n3,4\nTotal,7", "line 4, column 1"),
        ("1;2,5\n3;4.5", "line 2, column 2: '4.5' is not a number with a decimal comma"),
        (b"PK\x03\x04 xl/workbook.xml", "a damaged archive"),
        (b"\x01\x00\x00\x00\x07\x09\xff\x10" * 9, "not a text file"),
        (gzip.compress(BODY.encode())[:-9], "cannot be read"),
        (b"\xff\xfe1\x00,", "not valid utf-16"),
    ],
)
def test_a_fault_is_named_with_its_place(save, refusal, content, expected):
    assert expected in refusal(read_points, save(content))


@pytest.mark.parametrize("header", ["", "a,b,c\n"])
@pytest.mark.parametrize(
    "row",
    ["1,2,x", "x,2,3", "x,y,3", "NA,NA,NA", "nan,nan,nan", "#N/A,2,3", "#DIV/0!,2,3", "####,2,3",
     ",2,3", "1,2", "1 2 3", "1;2;3", "1kg,2kg,3kg"],
)  # fmt: skip
def test_a_damaged_first_row_never_passes_for_a_header_or_comment(save, refusal, header, row):
    message = refusal(read_points, save(f"{header}{row}\n{BODY}"))
    assert f"line {1 + bool(header)}" in message


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [
        ("1.234;5\n2.500;6", [[1.234, 5], [2.5, 6]], [[1234, 5], [2500, 6]]),
        ("1,234\t5\n2,500\t6", [[1234, 5], [2500, 6]], [[1.234, 5], [2.5, 6]]),
        ("1,234;5\n987;6", [[1234, 5], [987, 6]], [[1.234, 5], [987, 6]]),
        ("x\n1,5\n2,25", [[1, 5], [2, 25]], [[1.5], [2.25]]),
        ("-0,5\n2,25", [[0, 5], [2, 25]], [[-0.5], [2.25]]),
        ("1,05\n2,25", [[1, 5], [2, 25]], [[1.05], [2.25]]),
    ],
)
def test_an_ambiguous_mark_is_settled_by_the_option(save, refusal, content, point, comma):
    path = save(content)
    assert "problem.decimal=comma" in refusal(read_points, path)
    assert read_points(path, decimal="point").tolist() == point
    assert read_points(path, decimal="comma").tolist() == comma


@pytest.mark.parametrize("names", ["5%,50%,95%", "(1),(2),(3)"])
def test_names_that_look_like_amounts_are_not_taken_for_data(save, refusal, names):
    assert refusal(read_points, save(f"{names}\n{BODY}")).endswith("problem.header=true")


def test_one_point_among_decimal_commas_is_not_taken_for_thousands(save, refusal):
    assert "line 2, column 2: '1.234' is ambiguous" in refusal(
        read_points, save("1,5;2,5\n3,5;1.234")
    )


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("4,53\n5,63", [[4, 53], [5, 63]]),
        ("1,250;2,500\n3,125;4,000", [[1.25, 2.5], [3.125, 4]]),
        ("1.250 2.500\n3.125 4.000", [[1.25, 2.5], [3.125, 4]]),
        ("1,5 200,5\n2,5 300,5", [[1.5, 200.5], [2.5, 300.5]]),
        ("x\n1.5\n2", [[1.5], [2]]),
        ("7", [[7]]),
        ("0,1\n1,3\n2,4\n3,9", [[0, 1], [1, 3], [2, 4], [3, 9]]),
        ("0 1\n0 0\n9 1", [[0, 1], [0, 0], [9, 1]]),
    ],
)
def test_the_usual_reading_needs_no_option(save, content, expected):
    assert read_points(save(content)).tolist() == expected


def test_numbers_as_column_names_are_settled_by_the_option(tmp_path, refusal):
    values = np.random.default_rng(0).normal(size=(6, 3))
    path = tmp_path / "frame.csv"
    pd.DataFrame(values).to_csv(path, index=False)
    assert "problem.header=true" in refusal(read_points, path)
    assert np.array_equal(read_points(path, header=True), values)
    assert np.array_equal(read_points(path, header=False), [[0, 1, 2], *values])
    assert "may mean column 2 or column 3" in refusal(read_regression, path, 2, header=True)
    assert np.array_equal(read_regression(path, "2", header=True)[1], values[:, 2])


@pytest.mark.parametrize(
    ("content", "target", "column"),
    [
        (CLEAN, None, 2),
        (CLEAN, "dose", 1),
        (CLEAN, "DOSE", 1),
        (CLEAN.encode("cp1252"), "größe", 0),
        (BODY, 1, 0),
        (BODY, "2", 1),
        ("# a b c\n" + SPACED, "b", 1),
        ("body mass  daily dose  y\n" + SPACED, "daily dose", 1),
        ("a,b,c\nm,mg,s\n" + BODY, "a", 0),
    ],
)
def test_the_target_is_the_last_column_unless_named(save, content, target, column):
    A, b = read_regression(save(content), target)
    assert np.array_equal(b, np.array(VALUES)[:, column])
    assert np.array_equal(A, np.delete(VALUES, column, axis=1))


@pytest.mark.parametrize(
    ("content", "target", "expected"),
    [
        (CLEAN, "dos", "did you mean 'dose'"),
        (CLEAN, 0, "from 1 to 3"),
        (CLEAN, 4, "from 1 to 3"),
        (BODY, "y", "there is no header"),
        ("a,y,y\n" + BODY, "y", "columns 2 and 3"),
        ("1\n2\n", None, "only one column"),
    ],
)
def test_a_bad_target_is_refused(save, refusal, content, target, expected):
    assert expected in refusal(read_regression, save(content), target)


def test_another_code_page_is_settled_by_the_option(save, refusal):
    path = save(("рост,вес,y\n" + BODY).encode("cp1251"))
    assert "problem.encoding" in refusal(read_regression, path, "вес")
    assert read_regression(path, "вес", encoding="cp1251")[1].tolist() == [2, 1234.5, 0.001]
    assert "not a known encoding" in refusal(read_points, path, encoding="klingon")


def test_a_path_that_is_no_file_is_refused(tmp_path, refusal):
    assert "no such file" in refusal(read_points, tmp_path / "absent.csv")
    assert "not a file" in refusal(read_points, tmp_path)


def test_a_file_that_unpacks_beyond_the_limit_is_refused(save, refusal, monkeypatch):
    monkeypatch.setattr("problems.readers.source.MAX_BYTES", 1000)
    assert "larger than the limit" in refusal(read_points, save(gzip.compress(b"1,2\n" * 1000)))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    values=arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=4),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    ),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", "."), (" ", ".")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    header=st.booleans(),
)
def test_what_pandas_writes_comes_back_exactly(tmp_path_factory, values, dialect, encoding, header):
    path = tmp_path_factory.getbasetemp() / "round_trip.csv"
    frame = pd.DataFrame(values).add_prefix("é")
    separator, decimal = dialect
    frame.to_csv(
        path, sep=separator, decimal=decimal, encoding=encoding, header=header, index=False
    )
    assert np.array_equal(read_points(path), values)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.text('0123.,;:\t \n"#-ex', max_size=30), st.sampled_from([None, True, False]))
def test_any_text_gives_finite_numbers_or_a_message(tmp_path_factory, text, header):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_text(text)
    try:
        points = read_points(path, header=header)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert points.ndim == 2 and np.isfinite(points.max())


@pytest.mark.parametrize("name", ["ruspini.txt", "german_postal.txt"])
def test_public_tables_agree_with_numpy(public_data, name):
    path = public_data / "clustering" / name
    assert np.array_equal(read_points(path), np.loadtxt(path))
