import shutil
import subprocess

import pandas as pd
import pytest

from harness.report.formats import percent
from harness.report.table import Column, ReportTable

LABELS = [r"=SUM(A1) $x^{ 50% & \input{a}_#", "[θλ ≤ 2] Müller's ℓ₁", '*方法 🙂 "a|b" ~<>', "a\nb"]


@pytest.fixture(scope="module")
def table():
    frame = pd.DataFrame({"label": LABELS, "f": [-1.5, float("inf"), float("nan"), 2e-9]})
    columns = [Column("label", "[label]", str), Column("f", "f − f*, %")]
    return ReportTable("t", "\n".join(LABELS), frame, columns, bold=frame[["f"]] < 0)


def test_latex_escapes_labels_and_marks_the_bold(table):
    escaped = r"=SUM(A1) \$x\textasciicircum{}\{ 50\% \& \textbackslash{}input\{a\}\_\#"
    assert rf"{escaped} & \textbf{{-1.5}} \\" in table.latex()
    assert r"M\"{u}ller" in table.latex() and table.latex().isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
def test_latex_compiles(table, tmp_path):
    (tmp_path / "t.tex").write_text(table.latex())
    preamble = r"\documentclass{article}\usepackage{booktabs}"
    (tmp_path / "paper.tex").write_text(preamble + r"\begin{document}\input{t}\end{document}")
    command = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=nonstopmode",
        "-no-shell-escape",
        "paper",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Missing character" not in (tmp_path / "paper.log").read_text()


def test_0_and_100_per_cent_mean_none_and_all():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0", "1", "50", "99", "100"]
