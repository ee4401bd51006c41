import html
import json
import re
import shlex
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from harness.__main__ import main as sweep
from harness.analysis import curves
from harness.analysis.study import Study
from harness.cli.terminal import status_of
from harness.replay import main as replay
from harness.report import literature_text, ranking_text
from harness.report.__main__ import main
from harness.report.sections import solutions
from harness.sweep.store import schema
from harness.sweep.store.load import load

MARKUP = '</script><img src=x onerror="document.title=1">'
FORMULA = r"=SUM(A1) $x^{ 50% & \input{a}_#"


pytestmark = pytest.mark.xdist_group("page")


@pytest.fixture(scope="module")
def written_by_a_user(made, undrawn, tmp_path_factory):
    def run(method, index, rate, **given):
        k = np.arange(1, 4 + 30 * index)  # the longest are thinned for the page
        steps = {"f": 10 * rate**k, "seconds": k * rate, "oracle_calls": 3 * k}
        steps |= {"criticality": np.where(k % 2, np.nan, 1 / k), "inner_iterations": k % 3}
        ends = {"f": steps["f"][-1], "seconds": k[-1] * rate, "oracle_calls": index + 1}
        family = "toy" if index < 5 else "abs"
        objective = f"p{min(index, 12)}"
        start = max(index - 12, 0)
        return made.run(method, objective, start, steps=steps, problem=family, **ends, **given)

    rows = [
        run("dca", i, 0.5 + i / 32, solves=int(i < 2), inner_solver=f"s{i < 3}") for i in range(15)
    ]
    rows += [run(FORMULA, i, 0.75, inner_solver="sFalse") for i in range(14)]
    rows += [run(FORMULA, 14, 0.75, status="inner_stalled", reason=MARKUP, failed_margin=-2.5)]
    rows += [run(MARKUP, i, 0.25) for i in range(3)]
    rows += [made.crash("dca", MARKUP), made.run("ap", status="unsupported", reason=MARKUP)]
    out = made.store(tmp_path_factory.mktemp("page"), rows, sweep=MARKUP, command=MARKUP, jobs=4)
    undrawn(out)
    return out


@pytest.fixture(scope="module")
def page(written_by_a_user):
    """In Chromium, at a phone's width. It must log nothing, and ask the network for nothing."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    address, errors, requests = (written_by_a_user / "report.html").as_uri(), [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        clipboard = ["clipboard-read", "clipboard-write"]
        phone = {"width": 390, "height": 844}
        page = browser.new_page(offline=True, viewport=phone, permissions=clipboard)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        yield page
        browser.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_users_text_stays_text_in_csv(made, written_by_a_user):
    for name in ("ranking", "coverage", "cases"):
        assert f"'{FORMULA}" in set(made.saved(written_by_a_user, name)["method"])


def test_the_page_fits_a_phone_and_its_commands_copy_whole(page):
    assert page.title() == f"Sweep {MARKUP}" and FORMULA in page.inner_text("h1")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("img:not(.plot)").count() == 0
    page.locator("#cases").get_by_role("button", name="Copy").click()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert re.fullmatch(r"python -m harness.replay \S+ \w{16} precision=float64", copied)


def test_the_runs_sort_and_filter(page):
    def column(name):
        return page.locator(f"#runs td:nth-child({headings.index(name) + 1})").all_inner_texts()

    headings = page.locator("#runs th").all_inner_texts()
    by_calls = page.locator("#runs th", has_text="calls")
    assert "seconds (parallel)" in headings and page.inner_text("#runs output") == "1–12 of 35"
    page.select_option("#runs select[name=method]", "dca")
    by_calls.click()
    assert column("calls") == [str(calls) for calls in range(1, 13)]
    by_calls.click()
    page.click("#runs >> text=Next")
    assert column("calls") == ["3", "2", "1", ""]  # the crash is last both ways
    page.select_option("#runs select[name=method]", "")
    page.fill("#runs input", "STALLED sum(")
    assert (column("method"), column("reason")) == ([FORMULA], [MARKUP])


def steer(page, **choices):
    for name, value in choices.items():
        page.select_option(f"#charts select[name={name}]", value)


def drawn(page, chart):
    lines = page.evaluate(f"document.getElementById('{chart}').data.map(d => [d.name, d.x, d.y])")
    return {html.unescape(name): (np.array(x), np.array(y, float)) for name, x, y in lines}


@pytest.mark.parametrize(
    "kind, cost, place, tolerance",
    [
        ("performance", "seconds", "", None),
        ("performance", "inner_iterations", "0", 1e-1),
        ("data", "oracle_calls", "2", 1e-3),
    ],
)
def test_the_browser_draws_the_profile_that_python_computes(
    page, written_by_a_user, kind, cost, place, tolerance
):
    study = Study.of(written_by_a_user)
    expected = curves.profile(study.comparison, study.histories, kind, cost, tolerance)
    steer(page, kind=kind, cost=cost, tolerance=place)
    lines = drawn(page, "profile")
    assert set(lines) == set(expected["method"]) == {"dca", FORMULA}
    for method, (x, y) in lines.items():
        own, rises = expected[expected["method"] == method], np.diff(y, prepend=0) > 0
        # The page keeps three digits of a cost.
        assert np.diff(y, prepend=0)[rises] @ np.log(x[rises]) == pytest.approx(
            100 * np.diff(own["share"], prepend=0) @ np.log(own["x"]), rel=0.01, abs=0.01
        )
        assert y[-1] == pytest.approx(100 * own["share"].max())


def test_the_reader_steers_the_convergence_chart(page):
    steer(page, cost="outer_iterations", family="toy")
    x, y = drawn(page, "convergence")["dca"]
    assert y[:3] == pytest.approx((0.5 + 2 / 32) ** x[:3], rel=0.01)  # the middle of five rates
    page.locator(".methods button", has_text="onerror").click()
    assert set(drawn(page, "convergence")) == {"dca", FORMULA, MARKUP}
    assert "On 3 of 5 instances" in page.inner_text("#convergence + p")
    page.hover("#convergence")
    page.locator("#convergence .hoverlayer", has_text="<img src=x").wait_for()
    steer(page, cost="inner_iterations")
    assert "not the same work" in page.inner_text("#convergence + p")
    page.locator(".methods button", has_text="onerror").click()
    steer(page, cost="outer_iterations", instance="p1", measure="criticality")
    assert drawn(page, "convergence")["dca"][1][1:4].tolist() == [0.5, 0.5, 0.25]
    steer(page, family="", measure="left")


def test_a_real_stall_is_reported_with_a_command_that_replays_it(
    made, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert sweep(["problem=abs", "method=souza", "inner=halving", "jobs=1", "out=my runs"]) == 0
    out = tmp_path / "my runs"
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "souza ended as inner_stalled on abs" in page
    assert len(page.encode()) < 6e6
    case = made.saved(out, "cases").iloc[0]
    assert case["k"] == 0 and case["margin"] < 0
    assert replay(shlex.split(case["replay"])[3:]) == 0
    assert "Mathematics" in capsys.readouterr().out


def odd_sweeps(made):
    pairs = [(method, name) for method in ("dca", "souza") for name in "ab"]
    return {
        "dca converged on p, at f = 0.": [made.run("dca")],
        "dca ended as error on p.": [made.crash("dca")],
        "No compared run converged": [made.crash(*pair) for pair in pairs],
        "every run is unsupported": [made.run(*pair, status="unsupported") for pair in pairs],
        "no run has finished": [],
        "f* is known for 0 of them": [made.run(*pair, f_star=None) for pair in pairs],
        "on 100% of 2 objectives": [made.run(*pair, trace="none") for pair in pairs],
        "p is unbounded below": [
            made.run(m, f_star=None, status="unbounded") for m, _ in pairs[1:3]
        ],
        "No run ended at a feasible": [
            made.run(m, status="infeasible", violation=1.0) for m, _ in pairs[1:3]
        ],
        "No other method ran the same": [made.run("dca", "a"), made.run("souza", "b")],
        "stop.tol=0": [made.run(*pair, tol=0.0, status="max_outer") for pair in pairs],
        "f* is unknown on 2": [made.run(*pair, f_star=None, status="unbounded") for pair in pairs],
        "share no start": [made.run(m, start=ord(m[0]) + ord(k)) for m, k in pairs],
    }


@pytest.mark.filterwarnings("error")
def test_odd_sweeps_give_a_sensible_page_and_text(made, undrawn, tmp_path):
    for index, (expected, rows) in enumerate(odd_sweeps(made).items()):
        out = made.store(tmp_path / str(index), rows)
        page = undrawn(out)
        prose = re.sub(r"<script.*?</script>", "", page[: page.index("</main>")], flags=re.DOTALL)
        assert expected in prose
        for text in (prose, ranking_text(out), literature_text(out)):
            assert not re.search(r"\bnan\b", text, re.IGNORECASE), expected


def test_an_interrupted_sweep_says_so(undrawn, tmp_path):
    assert sweep(["method=dca,pldca", "jobs=1", "report=false", f"out={tmp_path}"]) == 0
    manifest = json.loads((tmp_path / schema.MANIFEST).read_text())
    manifest |= {"complete": False, "requested": 5, "seconds": None}
    offsets = dict.fromkeys(load(tmp_path).runs["run_id"])
    pending = {"manifest": manifest, "offsets": offsets, "journal_size": 0}
    (tmp_path / schema.PENDING).write_text(json.dumps(pending))
    for table in tmp_path.glob("*.parquet"):
        table.unlink()
    assert "incomplete: 2 of 5 runs" in undrawn(tmp_path)


def test_a_rebuild_removes_its_own_old_files_and_no_others(made, undrawn, tmp_path):
    undrawn(made.store(tmp_path, [made.run(m, k) for m in ("dca", "bdca") for k in "ab"]))
    others = [tmp_path / "figures" / "fig1.png", tmp_path / "tables" / "mine.csv"]
    for path in others:
        path.write_text("kept")
    assert (tmp_path / "figures" / "ranking.png").exists()
    undrawn(made.store(tmp_path, [made.run("dca")]))
    assert not (tmp_path / "figures" / "ranking.png").exists()
    assert [path.read_text() for path in others] == ["kept", "kept"]


def test_several_folders_make_one_report(made, undrawn, tmp_path):
    first = made.store(tmp_path / "first", [made.run("dca")])
    second = made.store(tmp_path / "second", [made.run("souza", status="inner_stalled")])
    undrawn(first, second, out=tmp_path / "both")
    assert list(made.saved(tmp_path / "both", "ranking")["method"]) == ["dca", "souza"]
    assert f" {second} " in made.saved(tmp_path / "both", "cases")["replay"].item()
    assert not (first / "report.html").exists()


def test_a_folder_without_a_sweep_gets_one_line(tmp_path, capsys):
    assert status_of(main, [str(tmp_path)]) == 2
    assert "holds no sweep" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_no_two_tabs_of_solutions_share_a_name():
    families = ["regression", "regression", "svm", *(f"undrawn_{k}" for k in range(8))]
    names = [f"{family}({k})" for k, family in enumerate(families)]
    best = pd.DataFrame({"problem": families, "objective": names, "f": 0.0, "method": "dca"})
    drawable = SimpleNamespace(values={"coefficients": pd.Series({"age": 1.0})}, exhibit={})
    stored = dict.fromkeys(names, SimpleNamespace(values={}, exhibit={}))
    plots = solutions._plots(best, stored | dict.fromkeys(names[:3], drawable))
    assert [plot.tab for plot in plots] == ["regression(0)", "regression(1)", "svm"]


def test_the_terminal_opens_with_the_answers(tmp_path, capsys):
    keys = ["problem=abs,toy", "method=souza,tpldca", "inner=halving", "stop.max_outer=3"]
    assert sweep([*keys, "jobs=1", "report=false", f"out={tmp_path}"]) == 0
    assert capsys.readouterr().out.startswith(
        "Whose inner loops fail to end?\n  Inner loops stalled for souza in 1 of 2 runs, and never"
    )
