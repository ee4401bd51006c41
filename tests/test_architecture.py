"""Imports go one way, algorithms ask terms what they offer, and the main job leaves nothing out."""

import ast
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import problems.convex
from harness.algorithms.registry import INNER_SOLVERS, METHODS
from harness.sweep.config import overrides
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.compose import configure
from harness.sweep.config.plan import make_plan
from problems.registry import FAMILIES

ROOT = Path(__file__).parents[1]
# Each may import those before it.
LAYERS = [
    "problems",
    "harness.algorithms",
    "harness.sweep",
    "harness.analysis",
    "harness.report",
    "harness.api",
    "harness.paper",
    "harness.cli",
    "harness.benchmarks",
]
PLOTTING = ("matplotlib", "seaborn", "plotly", "jinja2")
CONFIG = ("hydra", "omegaconf")
ALSO_FORBIDDEN = {
    "problems": ("harness", *CONFIG, *PLOTTING),
    "problems.convex": ("problems.families", "problems.readers", "pandas", "pyarrow"),
    "harness.algorithms": (*CONFIG, *PLOTTING, "pandas", "pyarrow", "problems.readers"),
    "harness.algorithms.inner": ("harness.algorithms.methods", "harness.algorithms.scoring"),
    "harness.algorithms.scoring": ("harness.algorithms.methods", "harness.algorithms.inner"),
    "harness.sweep": PLOTTING,
    "harness.sweep.config": ("harness.sweep.workers", "harness.sweep.store"),
    "harness.sweep.store": ("harness.sweep.workers",),
    "harness.analysis": (*PLOTTING, "harness.algorithms.driver"),
    "harness.report": ("harness.algorithms.driver",),
}
SOLVER_LIBRARIES = ("piqp", "daqp", "clarabel", "unopy")
MOST_FILES = 16  # in a folder, but for those with one file for each family, term or algorithm


def sources(package):
    files = sorted((ROOT / package.replace(".", "/")).rglob("*.py"))
    assert files
    return [(str(path.relative_to(ROOT)), ast.parse(path.read_text())) for path in files]


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def calls(tree, name):
    every = (node for node in ast.walk(tree) if isinstance(node, ast.Call))
    return [node for node in every if getattr(node.func, "id", None) == name]


@pytest.mark.parametrize("package", sorted({*LAYERS[:-1], *ALSO_FORBIDDEN}))
def test_imports_go_one_way(package):
    later = LAYERS[LAYERS.index(package) + 1 :] if package in LAYERS else []
    forbidden = (*later, *ALSO_FORBIDDEN.get(package, ()))
    commands = [(name, tree) for name, tree in sources(package) if "__main__" not in name]
    assert not [(f, n) for f, tree in commands for n in imported(tree) if n.startswith(forbidden)]


@pytest.mark.parametrize("package", LAYERS[: LAYERS.index("harness.cli")])
def test_nothing_below_the_commands_prints(package):
    assert not [f for f, tree in sources(package) if calls(tree, "print") and "__main__" not in f]


def test_algorithms_never_ask_for_a_terms_class():
    kinds = {
        node.name
        for _, tree in sources("problems.convex")
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef) and node.bases
    }
    assert {"L1", "Box"} <= kinds & set(problems.convex.__all__)
    asked = [
        (name, node.id)
        for name, tree in sources("harness.algorithms")
        for call in calls(tree, "isinstance")
        for node in ast.walk(call.args[1])
        if isinstance(node, ast.Name) and node.id in kinds
    ]
    assert not asked


def module_of(file):
    return file.removesuffix(".py").replace("/", ".").removesuffix(".__init__")


def test_imports_make_no_circle_among_modules_or_among_folders():
    """Late imports count too. A package that only lists its modules' names takes no part."""
    trees = {module_of(file): tree for file, tree in sources("harness") + sources("problems")}
    needs = {}
    for module, tree in trees.items():
        for name in imported(tree):
            target = name if name in trees else name.rpartition(".")[0]
            ours, theirs = module.split("."), target.split(".")
            forks = [i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b]
            if target in trees and forks:  # neither holds the other
                siblings = [".".join(parts[: forks[0] + 1]) for parts in (ours, theirs)]
                needs.setdefault(siblings[0], set()).add(siblings[1])
    assert "harness.algorithms.qp" in needs["harness.algorithms.exact"]
    TopologicalSorter(needs).prepare()  # raises CycleError, which names the circle


def test_only_the_back_ends_import_solver_libraries():
    importers = {
        str(Path(file).parent)
        for file, tree in sources("harness") + sources("problems")
        if any(name.split(".")[0] in SOLVER_LIBRARIES for name in imported(tree))
    }
    assert importers == {"problems/backends"}


def test_the_core_probes_for_no_attribute():
    probing = {
        Path(file).name
        for file, tree in sources("harness.algorithms") + sources("problems.convex")
        if calls(tree, "hasattr") or any(len(call.args) == 3 for call in calls(tree, "getattr"))
    }
    # These two read users' own objects: SciPy's operators, and plug-in functions.
    assert probing == {"linear_map.py", "custom.py"}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for file, tree in sources("harness") + sources("problems")
        for node in tree.body
        if isinstance(node, ast.ClassDef)
        and "benchmarks" not in file  # asv and benchopt fix theirs
    )
    assert not [name for name, count in names.items() if count > 1]


def test_each_folder_of_tests_mirrors_one_of_the_source():
    folders = {
        path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/*/**/test_*.py")
    }
    sources = {f for f in folders if (ROOT / f).is_dir() or (ROOT / "harness" / f).is_dir()}
    assert folders - sources == {Path("released")}


def test_a_folder_can_be_read_at_a_glance():
    catalogues = {"families", "convex", "methods", "inner"}
    folders = {
        path.parent for top in ("harness", "problems") for path in (ROOT / top).rglob("*.py")
    }
    sizes = {f.name: len(list(f.glob("[a-z]*.py"))) for f in folders if f.name not in catalogues}
    assert not {name: size for name, size in sizes.items() if size > MOST_FILES}


def test_the_main_sweep_covers_every_family_method_and_inner_solver():
    runs = make_plan(configure(overrides.parse(["+sweep=all"]), Catalogue())).runs
    assert {run.problem.name for run in runs} == FAMILIES.keys() - {"file", "custom"}
    assert {run.method.name for run in runs} == METHODS.keys() - {"custom"}
    assert {run.inner.name for run in runs} == INNER_SOLVERS.keys() - {"custom"}


def test_the_main_sweep_pairs_tpldca_auto_with_every_run_of_tpldca():
    runs = make_plan(configure(overrides.parse(["+sweep=all"]), Catalogue())).runs

    def cases(method):
        return {repr((r.problem, r.inner, r.stop)) for r in runs if r.method.name == method}

    assert cases("tpldca") == cases("tpldca_auto") != set()
