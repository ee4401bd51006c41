"""The manual: its examples run, its generated lists are current, and its links lead somewhere.

A reader follows a page from the top, in an empty folder. A block whose first line is a comment
with a file's name is saved as that file. Other Python runs at once, and so does each shell command.
"""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import harness
import harness.paper.claims
import harness.report
from docs.generate import refreshed
from harness.algorithms.registry import INNER_SOLVERS, METHODS
from problems.registry import FAMILIES

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
MEASURED = ("README.md", "findings.md", "contest.md", "performance.md")  # commands take minutes
ONLY_PARSED = ("+sweep=all", "executor=")  # the main job, and what needs a cluster
SMALLER = {
    "compare-a-method.md": {
        "[2560, 5120]": "[64, 128]",
        '"n": 512': '"n": 48',
        "[0, 1, 2]": "0",
        "[100, 101]": "9",
        "repeats=3": "repeats=1",
    },
    "solve-a-problem.md": {"starts=10": "starts=2", "out=which": "out=which method=dca,gap"},
}
OTHER_ENDINGS = {
    "check-the-paper.md": {"inner_stalled", "max_outer"},
    "compare-a-method.md": {"stopped"},
}


def blocks(text):
    return re.findall(r"^ *```(\w*)\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE)


def without_times(text):
    """Its lines, with single spaces, and without the seconds that end a row of the summary."""
    return {re.sub(r" \d+\.\d\d$", "", " ".join(line.split())) for line in text.splitlines()}


class Reader:
    def __init__(self, project, capsys):
        self.project, self.capsys = project, capsys
        self.names, self.printed = {"__name__": "__main__"}, ""

    def follow(self, examples):
        for place, (language, code) in enumerate(examples):
            if named := re.match(r"[#%] (\S+\.\w+)\n", code):
                self.save(named[1], code, examples[place + 1 :])
            elif language == "python":
                exec(code, self.names)
            elif language == "sh":
                for line in code.replace("\\\n", "").splitlines():
                    self.command(*shlex.split(line, comments=True))
            else:
                assert language == "text", f"nothing runs this block:\n{code}"
                if self.printed:  # it shows output, unless nothing has run yet
                    assert without_times(code) <= without_times(self.printed), self.printed
            self.printed += self.capsys.readouterr().out

    def save(self, name, code, later):
        self.project.write(name, code)
        if not any(Path(name).stem in text for language, text in later if language == "sh"):
            assert '__name__ == "__main__"' in code, f"nothing uses {name}"
            self.command("python", name)

    def command(self, program, *arguments):
        if program == "pdflatex":
            if shutil.which(program):
                subprocess.run([program, "-halt-on-error", *arguments], check=True, input=b"")
            return
        assert program == "python"
        if arguments[0] != "-m":
            runpy.run_path(str(Path(*arguments).resolve()), run_name="__main__")
            return
        _, module, *keys = arguments
        if any(key.startswith(ONLY_PARSED) for key in keys):
            assert self.project.command("__main__", *keys, "--cfg").status == 0
            return
        keys += ["jobs=1"] * (module in ("harness", "harness.rerun"))
        done = self.project.command(module.partition(".")[2] or "__main__", *keys)
        assert done.status == 0, done
        self.printed += done.out


def compared_a_method(folder):
    table = (folder / "table.tex").read_text()
    assert "mine & pdcae & tpldca" in table and r"l1\_l2 & 128" in table
    assert (folder / "study/code_copy/study.py").read_text() == (folder / "study.py").read_text()
    runs = harness.load(folder / "mine").runs
    assert set(runs.label) == {"momentum", "dca", "recommended"}
    assert set(runs.status) == {"converged"}


def checked_the_paper(folder):
    for name in ("claims.html", "figures/fig1.png", "figures/same_iterates_abs.png"):
        assert (folder / "paper" / name).exists()


AFTERWARDS = {"compare-a-method.md": compared_a_method, "check-the-paper.md": checked_the_paper}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, project, capsys, monkeypatch):
    # Reports and the paper's claims are slow, and tests/report and tests/paper cover them.
    monkeypatch.setattr(harness.report, "write_report", lambda out: out)
    monkeypatch.setattr(harness.paper.claims, "CHECKS", harness.paper.claims.CHECKS[:1])
    monkeypatch.setattr(sys, "path", [str(project.path), *sys.path])
    text = page.read_text(encoding="utf-8")
    for full, small in SMALLER.get(page.name, {}).items():
        assert full in text
        text = text.replace(full, small)
    reader = Reader(project, capsys)
    reader.follow([one for one in blocks(text) if page.name not in MEASURED or one[0] == "python"])

    endings = set(re.findall(r"^Result\((\w+)", reader.printed, re.MULTILINE))
    for table in project.path.rglob("runs.parquet"):
        endings |= set(harness.load(table.parent).runs.status)
    assert endings <= {"converged", *OTHER_ENDINGS.get(page.name, ())}
    if page.name in AFTERWARDS:
        AFTERWARDS[page.name](project.path)


@pytest.mark.parametrize(
    "example",
    [("yaml", "a: 1\n"), ("", "x\n"), ("yaml", "# unused.yaml\na: 1\n"), ("sh", "make all\n")],
)
def test_an_example_that_nothing_runs_fails(example, project, capsys):
    with pytest.raises(AssertionError):
        Reader(project, capsys).follow([example])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_lists_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert text == refreshed(text), "run `make docs`"


def test_every_family_method_and_solver_is_described():
    problems, methods = ((DOCS / name).read_text("utf-8") for name in ("problems.md", "methods.md"))
    assert not [name for name in FAMILIES if f"`{name}`" not in problems]
    built_in = {*METHODS, *INNER_SOLVERS} - {"custom"}
    assert not [name for name in built_in if f"`{name}`" not in methods]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / name if name else page
        if "://" not in name and not (
            target.exists() and (not anchor or anchor in anchors(target))
        ):
            broken.append(f"{name}#{anchor}")
    assert not broken
