"""From arguments and sweep files to runs. Nothing here starts a worker."""

import json
from dataclasses import asdict

import hydra
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.algorithms.result import Stop
from harness.sweep.config import axes, overrides, parts
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.compose import Settings, configure
from harness.sweep.config.paths import CONF
from harness.sweep.config.plan import make_plan
from harness.sweep.config.sweep_file import Sweep, read_plain
from harness.sweep.workers.executors import EXECUTORS
from problems.options import schema


@pytest.fixture
def plan(project):
    def planned(*arguments):
        (project.path / "my").mkdir(exist_ok=True)
        keys = overrides.parse(text for text in arguments if "=" in text or text.startswith("~"))
        return make_plan(configure(keys, Catalogue(project.path / "my")))

    return planned


def options(plan, group, key):
    return [getattr(run, group).options.get(key) for run in plan.runs]


@pytest.mark.parametrize("group", parts.REGISTRIES)
def test_conf_files_hold_the_defaults_of_the_signatures(group):
    in_files = {path.stem: read_plain(path) for path in (CONF / group).glob("*.yaml")}
    names = parts.REGISTRIES[group]
    assert in_files == {name: {"name": name, **parts.defaults(group, name)} for name in names}


def test_primary_and_executor_files_hold_the_defaults_of_the_signatures():
    for name, executor in EXECUTORS.items():
        composed = Catalogue().compose({"executor": name})
        defaults = {key: default for key, (_, default) in schema(executor).items()}
        assert composed["executor"] == {"name": name, **defaults}
    assert composed["stop"] == asdict(Stop())
    assert {key: composed[key] for key in schema(Settings)} == asdict(Settings())


def test_default_is_the_papers_example(plan):
    [run] = plan().runs
    names = (run.problem.name, run.method.name, run.inner.name)
    assert (*names, run.trace) == ("toy", "tpldca", "auto", "outer")


@pytest.mark.parametrize("name", sorted(Catalogue().names("sweep")))
def test_named_sweeps_expand_and_survive_the_manifest(plan, name):
    first = plan(f"+sweep={name}")
    blocks = json.loads(json.dumps(first.resolved["blocks"]))
    assert make_plan(configure({}, Catalogue(), Sweep(name, blocks))).runs == first.runs


def test_only_keeps_the_runs_of_some_families(project, plan):
    blocks = project.define({"problem": "boxqp"}, {"problem": ["toy", "abs", "quadratic"]})
    whole = plan(*blocks).runs
    assert plan(*blocks, "only=toy,quadratic").runs == [whole[1], whole[3]]


def test_block_is_a_product(project, plan):
    block = {
        "problem": ["toy", {"name": "polyhedral", "n": [10, 50], "seed": {"range": [0, 3]}}],
        "method": ["souza", {"name": "tpldca", "sigma": [0.01, 0.5]}],
        "inner": ["ista", "dual"],
        "stop": {"tol": [1e-3, 1e-4]},
        "precision": ["float64", 30],
    }
    runs = plan(*project.define(block)).runs
    assert len({run.run_id for run in runs}) == len(runs) == (1 + 2 * 3) * 3 * 2 * 2 * 2


def test_flat_x0_is_a_point_and_nested_x0_an_axis(project, plan):
    entries = [{"name": "toy", "x0": [1, 2]}, {"name": "toy", "x0": [[3, 4], [5, 6]]}]
    planned = plan(*project.define({"problem": entries}))
    assert options(planned, "problem", "x0") == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize("columns", ["[remarks,7]", "remarks,7"])
def test_columns_to_ignore_are_one_value_but_a_plugins_list_is_an_axis(project, plan, columns):
    project.write("t.csv", "")
    problem = ("problem=regression", "problem.data=t.csv", f"problem.ignore={columns}")
    planned = plan(*problem, "inner={name:custom,target:a.b,options:{keep:[1,2]}}")
    assert options(planned, "problem", "ignore") == [["remarks", 7]] * 2


def test_identical_runs_merge_and_keep_the_fullest_trace(project, plan):
    spelled_out = {"method": {"name": "tpldca", "lam": 1}, "trace": "inner"}
    [run] = plan(*project.define({"trace": "none"}, spelled_out, {"problem": "toy"})).runs
    assert (run.run_id, run.trace) == (plan().runs[0].run_id, "inner")


def test_precedence_is_command_line_block_file_includer(project, plan):
    project.define({"stop": {"tol": 0.1}}, {"problem": "abs"}, name="base", stop={"max_outer": 7})
    sweep = project.define(include=["base"], stop={"tol": 0.3, "max_outer": 9, "max_inner": 11})
    assert [run.stop for run in plan(*sweep).runs] == [Stop(0.1, 7, 11), Stop(0.3, 7, 11)]
    overridden = plan(*sweep, "stop.max_outer=2", "trace=none").runs
    assert [(run.stop.max_outer, run.trace) for run in overridden] == [(2, "none")] * 2


def test_command_line_fills_or_replaces_a_blocks_entries(project, plan):
    sweep = project.define({"method": ["dca", {"name": "tpldca", "sigma": [0.1, 0.2]}]})
    assert options(plan(*sweep, "problem=polyhedral", "problem.n=7"), "problem", "n") == [7] * 3
    assert options(plan(*sweep, "method.sigma=0.5"), "method", "sigma") == [None, 0.5]
    assert [run.method.name for run in plan(*sweep, "method=souza").runs] == ["souza"]


def test_hydra_sweep_syntax_gives_axes(plan):
    planned = plan("method=souza,tpldca", "problem.start=range(1,3)")
    assert [(run.problem.options["start"], run.method.name) for run in planned.runs] == [
        (1, "souza"),
        (1, "tpldca"),
        (2, "souza"),
        (2, "tpldca"),
    ]


def test_presets_interpolation_and_yaml_scalars(project, plan, monkeypatch):
    monkeypatch.setenv("PLACE", "there")
    project.write("my/method/loose.yaml", "defaults: [tpldca, _self_]\nsigma: 0.5\n")
    project.write(
        "my/sweep/mine.yaml",
        "out: ${oc.env:PLACE}/${sweep}\nmethod: [loose, {name: tpldca, sigma: 1e-3}]\n"
        "inner: {name: custom, target: a.b, options: {text: '3', whole: 3, pair: [[1, 2]]}}\n",
    )
    planned = plan("+sweep=mine")
    assert options(planned, "method", "sigma") == [0.5, 0.001]
    assert planned.runs[0].inner.options["options"] == {"text": "3", "whole": 3, "pair": [1, 2]}
    assert str(planned.config.out) == "there/mine"


@pytest.mark.parametrize("text", ["1e3", "007", "a,b", "my runs/é (1)", "a=b", "true"])
def test_a_path_stays_as_typed(text):
    assert overrides.parse([f"out={text}"]) == {"out": text}


@pytest.mark.parametrize(
    ("argument", "words"),
    [
        ("method=tpldac", ["did you mean 'tpldca'"]),
        ("problem=polyhedrl", ["did you mean 'polyhedral'"]),
        ("method.sigam=0.1", ["did you mean 'method.sigma'"]),
        ("+job=3", ["did you mean 'jobs'"]),
        ("stop.max_outr=3", ["did you mean 'stop.max_outer'"]),
        ("+sweep=smok", ["did you mean 'smoke'"]),
        ("trace=iner", ["did you mean 'inner'"]),
        ("executor=dsak", ["did you mean 'dask'"]),
        ("executor.address=x", ["executor.address"]),
        ("method.sigma=2", ["sigma"]),
        ("method.sigma=[]", ["empty"]),
        ("method=null", ["unknown method"]),
        ("jobs=0", ["error: jobs=0"]),
        ("report=maybe", ["error: report must be true or false"]),
        ("precision=3", ["precision"]),
        ("stop=3", ["stop.tol"]),
        ("out=${nothing}", ["nothing"]),
        ("toy", ["key=value"]),
        ("method=glob(zz*)", ["matches no method"]),
        ("method.lam=glob(*)", ["method.lam=a,b"]),
        ("method.lam=interval(1,2)", ["range("]),
        ("method.lam=range(a)", ["range(a)"]),
        ("~method", ["method=NAME"]),
        ("~stop.tolerance", ["did you mean 'stop.tol'"]),
        ("hydra/launcher=joblib", ["jobs=", "executor="]),
        ("hydra.job.chdir=true", ["out="]),
        ("--info", ["--cfg"]),
        ("--cfg=hydra", ["--cfg"]),
        ("--shell-completion", ["--help"]),
        ("--config-name=x", ["+sweep="]),
        ("problem={name:clustering,data:'absent/*.csv'}", ["names no files"]),
        ("--jobs", ["--help"]),
        ("--config-dir=absent", ["not a directory"]),
        ("problem={name:file,path:absent.yaml}", ["absent.yaml", "no such file"]),
        ("problem.start=range(1000000000000000000000)", ["limit of 1,000,000"]),
        ("problem={name:polyhedral,n:1000000000}", ["limit"]),
        ("stop.max_outer=100000000", ["limit", "trace=outer"]),
    ],
)
def test_bad_argument_gets_one_line_and_writes_nothing(project, argument, words):
    project.sweep(argument).refused(*words)
    assert not (project.path / "out").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("blocks:\n  - problems: toy", ["line 2", "did you mean 'problem'"]),
        ("block: []", ["did you mean 'blocks'"]),
        ("blocks: []", ["at least one"]),
        ("blocks: [toy]", ["expected a mapping"]),
        ("blocks: [{problem: {n: 3}}]", ["no name"]),
        ("blocks: [{problem: []}]", ["empty"]),
        ("blocks: [{problem: toy", ["not valid YAML"]),
        ("include: mine", ["mine -> mine"]),
        ("finish: [papr]", ["did you mean 'paper'"]),
        ("problem: {name: toy, start: {range: [0, 2, 0.5]}}", ["whole number", "0.5"]),
        ("method: {name: tpldca, lam: {range: [0, one]}}", ["range of lam"]),
        ("method: {name: tpldca, lam: {logrange: [0, 1, 3]}}", ["above 0"]),
        ("method: {name: tpldca, lam: '${method.lam}'}", ["cannot interpolate"]),
        ("method: {name: tpldca, label: {a: 1}}", ["label must be text"]),
        ("problem: {name: academic, sede: 1}", ["problem.sede"]),
        ("starts: 0", ["starts must be"]),
        ("problem: {name: polyhedral, n: {range: 9999}, seed: {range: 9999}}", ["99,980,001"]),
        ("{trace: inner, stop: {max_outer: 1000000, max_inner: 1000000}}", ["trace=inner"]),
    ],
)
def test_bad_sweep_file_gets_one_line(project, text, words):
    project.write("my/sweep/mine.yaml", text)
    project.sweep("--config-dir", "my", "+sweep=mine").refused(*words)


@pytest.mark.parametrize("choice", ["sweep=smoke", "method=souza"])
def test_users_file_with_a_built_in_name_is_refused(project, choice):
    project.write(f"my/{choice.replace('=', '/')}.yaml", "trace: none")
    project.sweep("--config-dir", "my", f"+{choice}").refused("built-in", "rename")


def test_users_module_named_problems_gets_one_line(project):
    project.write("problems.py", "")
    project.finish(project.start()).refused("problems.py", "rename")


def test_cfg_prints_every_default(project):
    printed = yaml.safe_load(project.sweep("--cfg", "job", "method.sigma=0.2").out)
    [method] = printed["blocks"][0]["method"]
    assert (method["sigma"], method["lam"]) == (0.2, 1.0)


def test_interpolation_is_resolved_for_each_run(project, plan):
    follows = plan("method=souza", "method.lam=1,10", "method.theta=${method.lam}")
    assert options(follows, "method", "theta") == options(follows, "method", "lam") == [1, 10]
    entry = {"name": "souza", "lam": 10, "theta": "${.lam}", "label": "n is ${problem.n}"}
    planned = plan(
        *project.define({"problem": {"name": "quadratic", "n": [2, 3]}, "method": entry})
    )
    assert options(planned, "method", "theta") == [10, 10]
    assert [run.method.label for run in planned.runs] == ["n is 2", "n is 3"]
    again = Sweep("mine", json.loads(json.dumps(planned.resolved["blocks"])))
    assert make_plan(configure({}, Catalogue(), again)).runs == planned.runs


def test_resolve_prints_the_values_and_cfg_the_references(project):
    keys = ("method.lam=2,4", "method.theta=${method.lam}")
    for flags, thetas in (["--cfg=job"], ["${method.lam}"]), (["-c", "job", "--resolve"], [2, 4]):
        blocks = yaml.safe_load(project.sweep(*flags, *keys).out)["blocks"]
        assert [block["method"][0]["theta"] for block in blocks] == thetas


def test_hydras_globs_ranges_and_folder(plan):
    assert [run.method.name for run in plan("method=glob(souza*)").runs] == ["souza", "souza_tol"]
    assert len(plan("method=glob(souza*,exclude=*tol)").runs) == 1
    assert options(plan("method.lam=range(0.1,0.4,0.1)"), "method", "lam") == [0.1, 0.2, 0.3]
    assert str(plan("hydra.run.dir=here").config.out) == "here"


def test_a_callers_own_hydra_stays_as_it_was(project, plan):
    project.write("theirs/config.yaml", "rate: 3")
    with hydra.initialize_config_dir(str(project.path / "theirs"), version_base="1.3"):
        assert len(plan().runs) == 1
        assert hydra.compose("config").rate == 3


def test_logarithmic_range_has_both_ends():
    assert axes.axis("lam", {"logrange": [1e-3, 10, 5]}) == [0.001, 0.01, 0.1, 1, 10]


def test_several_sweeps_make_one(project, plan):
    project.define({"method": "dca"}, name="a", stop={"max_outer": 3})
    project.define({"method": "souza"}, name="b")
    both = plan("+sweep=a,b")
    assert [(r.method.name, r.stop.max_outer) for r in both.runs] == [("dca", 3), ("souza", 5000)]
    assert both.config.sweep == "a+b"


def test_deleted_key_returns_to_its_default(project, plan):
    sweep = project.define({"method": {"name": "tpldca", "lam": [2, 3]}}, stop={"timeout": 9})
    assert plan(*sweep, "~method.lam", "~stop.timeout").runs == plan().runs


def test_starts_are_the_given_one_and_then_draws(plan):
    runs = plan("starts=3", "problem.x0=[1,2]", "problem.label=mine").runs
    assert [run.problem.instance for run in runs] == [
        "mine(x0=[1.0, 2.0])",
        "mine(draw=1)",
        "mine(draw=2)",
    ]
    assert {run.problem.objective for run in runs} == {"mine"}


def test_different_things_never_share_a_label(project, plan):
    def plugin(target, **options):
        return {"name": "custom", "target": target, "options": options}

    project.write("my/method/loose.yaml", "defaults: [tpldca, _self_]\nsigma: 0.5\n")
    methods = ["loose", "tpldca", {"name": "tpldca", "label": "tuned"}, plugin("a.pldca")]
    methods += [plugin("a.f"), plugin("b.f"), plugin("a.g", lam=[1, 2], same=0)]
    methods += [{"name": ["dca", "souza"], "label": "old"}]
    assert [run.row()["label"] for run in plan(*project.define({"method": methods})).runs] == [
        *["loose", "tpldca", "tuned", "pldca (custom)", "f(a.f)", "f(b.f)"],
        *["g(lam=1)", "g(lam=2)", "old(dca)", "old(souza)"],
    ]
    runs = plan("problem=quadratic", "problem.n=2,3", "problem.label=q", "label=1e3").runs
    assert [(run.problem.objective, run.method.label) for run in runs] == [
        ("q(n=2)", "1e3"),
        ("q(n=3)", "1e3"),
    ]


_VALUES = st.recursive(
    st.integers(0, 3),
    lambda inner: (
        st.lists(inner, min_size=1, max_size=3)
        | st.dictionaries(st.sampled_from(["a", "b", "x0"]), inner)
    ),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.dictionaries(st.sampled_from(["a", "b", "x0"]), _VALUES))
def test_size_counts_the_expansion_and_literals_expand_to_themselves(entry):
    assert axes.size(entry) == len(list(axes.expand(entry)))
    assert list(axes.expand(axes.literal(entry))) == [entry]
