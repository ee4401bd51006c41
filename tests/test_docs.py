"""The manual's examples, run as a user would run them."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import harness
from harness.algorithms.registry import INNER_SOLVERS, METHODS
from problems.options import schema
from problems.registry import FAMILIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", ["extending.md", "add-a-problem.md"])
def test_plug_in_examples_converge(page, tmp_path):
    for block in blocks(page, "python") + blocks(page, "yaml"):
        if named := re.match(r"# (\S+)\n", block):
            (tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / named[1]).write_text(block)
    for script in tmp_path.glob("*.py"):
        python(tmp_path, script.name)
    commands = blocks(page, "sh")
    assert commands
    for number, command in enumerate(commands):
        python(tmp_path, *shlex.split(command)[1:], "report=false", f"out=out{number}")
        statuses = set(pd.read_csv(tmp_path / f"out{number}" / "runs.csv").status)
        assert statuses - {"unsupported"} == {"converged"}


def follow(title, folder, smaller=()):
    """Write the files of one path of the tutorial, and give its commands. What they print."""
    text = (
        (ROOT / "docs" / "tutorial.md").read_text().partition(f"## {title}\n")[2].split("\n## ")[0]
    )
    for old, new in smaller:
        assert old in text
        text = text.replace(old, new)
    for name, code in re.findall(r"```python\n# (\S+)\n(.*?)```", text, re.DOTALL):
        (folder / name).write_text(code)
    commands = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines()
    return "".join(python(folder, *shlex.split(command)[1:]) for command in commands)


def test_tutorial_checks_the_paper(tmp_path):
    follow("Check the paper", tmp_path)
    statuses = harness.load(tmp_path / "stall").runs.set_index("method").status
    assert statuses.to_dict() == {"souza": "inner_stalled", "tpldca": "converged"}
    assert (tmp_path / "paper" / "claims.html").exists()


def test_tutorial_compares_a_method(tmp_path):
    assert "momentum" in follow("Compare my method", tmp_path)
    runs = harness.load(tmp_path / "mine").runs
    assert len(runs) == 18 and set(runs.status) == {"converged"}
    assert set(runs.inner_solver) == {"coordinate"}
    assert "momentum" in (tmp_path / "mine" / "report.html").read_text()


def test_tutorial_makes_a_papers_table(tmp_path):
    smaller = [("[2560, 5120]", "[64, 128]"), ("512", "48"), ("repeats=3", "report=False")]
    follow("Make my paper's table", tmp_path, [*smaller, ("[0, 1, 2]", "0"), ("[100, 101]", "9")])
    table = (tmp_path / "table.tex").read_text()
    assert "mine & pdcae & tpldca" in table and r"l1\_l2 & 128" in table
    copy = tmp_path / "study" / "code_copy" / "study.py"
    assert copy.read_text() == (tmp_path / "study.py").read_text()


def test_tutorial_solves_a_problem(tmp_path):
    assert "area" in follow("Solve my problem", tmp_path)
    [solution] = harness.load(tmp_path / "houses").solutions.values()
    coefficients = dict(solution.values["coefficients"])
    assert coefficients == pytest.approx({"area": 3, "age": -1, "floor": 0}, abs=1e-4)
    assert solution.values["intercept"] == pytest.approx(50, abs=1e-2)


@pytest.mark.parametrize("page", ["../README.md", "constraints.md", "data.md", "sweeps.md"])
def test_python_snippets_run(page, tmp_path):
    assert blocks(page, "python")
    python(tmp_path, "-c", "\n".join(blocks(page, "python")))


def test_the_papers_example_takes_five_lines(tmp_path):
    example = blocks("add-a-problem.md", "python")[0]
    assert len([line for line in example.splitlines() if line]) <= 5
    printed = python(tmp_path, "-c", example).strip("[] \n").split()
    assert [float(entry) for entry in printed] == pytest.approx([1, -2], abs=1e-5)


def test_every_name_and_key_is_documented():
    keys = (ROOT / "docs" / "config.md").read_text()
    names = (ROOT / "docs" / "methods.md").read_text() + (ROOT / "docs" / "problems.md").read_text()
    for name, kind in [*FAMILIES.items(), *METHODS.items(), *INNER_SOLVERS.items()]:
        assert f"`{name}`" in names
        assert not [key for key in schema(kind) if f"`{key}`" not in keys]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text())
    assert not [t for t in targets if "://" not in t and not (page.parent / t).exists()]
