import json
import re
import shlex
import shutil

import pytest

from harness.__main__ import main as sweep
from harness.cli.terminal import status_of
from harness.replay import main as replay
from harness.report import literature_text, ranking_text
from harness.report.__main__ import main
from harness.sweep.store import schema
from harness.sweep.store.load import load

MARKUP = '</script><img src=x onerror="document.title=1">'
FORMULA = r"=SUM(A1) $x^{ 50% & \input{a}_#"


@pytest.fixture(scope="module")
def written_by_a_user(made, undrawn, tmp_path_factory):
    rows = [made.run("dca", f"p{index}", oracle_calls=index + 1) for index in range(120)]
    rows += [made.run(FORMULA, f"p{index}", oracle_calls=500) for index in range(119)]
    rows += [made.run(FORMULA, "p119", status="inner_stalled", reason=MARKUP, failed_margin=-2.5)]
    rows += [made.crash("dca", MARKUP), made.run("ap", status="unsupported", reason=MARKUP)]
    out = made.store(tmp_path_factory.mktemp("page"), rows, sweep=MARKUP, command=MARKUP, jobs=4)
    undrawn(out)
    return out


def test_users_text_stays_text_in_csv_and_latex(made, written_by_a_user):
    for name in ("ranking", "coverage", "cases"):
        assert f"'{FORMULA}" in set(made.saved(written_by_a_user, name)["method"])
    latex = (written_by_a_user / "tables" / "ranking.tex").read_text()
    escaped = r"=SUM(A1) \$x\textasciicircum{}\{ 50\% \& \textbackslash{}input\{a\}\_\#"
    assert escaped in latex
    assert all(rule in latex for rule in (r"\toprule", r"\midrule", r"\bottomrule"))


def test_the_page_in_a_browser(written_by_a_user):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    address, errors, requests = (written_by_a_user / "report.html").as_uri(), [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        page = browser.new_page(offline=True)
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)

        def column(name):
            return page.locator(f"#runs td:nth-child({headings.index(name) + 1})").all_inner_texts()

        headings = page.locator("#runs th").all_inner_texts()
        count, by_calls = page.locator("#runs output"), page.locator("#runs th", has_text="calls")
        assert page.title() == f"Sweep {MARKUP}"
        assert page.locator("h2").all_inner_texts() == [
            "Findings",
            "Non-termination",
            "Inner iterations",
            "Outer convergence",
            "Profiles",
            "All runs",
            "Provenance and known limits",
        ]
        assert "seconds (parallel)" in headings
        assert count.inner_text() == "1–100 of 242"

        page.select_option("#runs select[name=method]", "dca")
        by_calls.click()
        assert column("calls") == [str(calls) for calls in range(1, 101)]
        by_calls.click()
        page.click("#runs >> text=Next")
        assert column("calls") == [*map(str, range(20, 0, -1)), ""]  # the crash is last both ways

        page.select_option("#runs select[name=method]", "")
        page.fill("#runs input", "STALLED sum(")
        assert (column("method"), column("reason")) == ([FORMULA], [MARKUP])
        assert "-2.5" in page.locator("#cases td").all_inner_texts()
        assert page.locator("img:not(.plot)").count() == 0

        tabs = page.locator("#section-4 .tabs")
        tabs.get_by_role("button", name="criticality").click()
        assert tabs.locator("[data-tab]:visible").get_attribute("data-tab") == "criticality"
        browser.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def test_a_real_stall_is_reported_with_a_command_that_replays_it(
    made, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert sweep(["problem=abs", "method=souza", "inner=halving", "jobs=1", "out=my runs"]) == 0
    out = tmp_path / "my runs"
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "souza on abs: inner_stalled" in page
    assert page.count("data:image/png;base64,iVBOR") == len(list(out.glob("figures/*.png"))) > 0
    for figure in out.glob("figures/*.png"):
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    case = made.saved(out, "cases").iloc[0]
    assert case["k"] == 0 and case["margin"] < 0
    assert replay(shlex.split(case["replay"])[3:]) == 0
    assert "Mathematics" in capsys.readouterr().out


def odd_sweeps(made):
    pairs = [(method, name) for method in ("dca", "souza") for name in "ab"]
    return {
        "f = 0, the gap is 0": [made.run("dca")],
        "dca on p: error": [made.crash("dca")],
        "No compared run reached a critical": [made.crash(*pair) for pair in pairs],
        "every run is unsupported": [made.run(*pair, status="unsupported") for pair in pairs],
        "no run has finished": [],
        "at best f found": [made.run(*pair, f_star=None) for pair in pairs],
        "No outer step was traced": [made.run(*pair, trace="none") for pair in pairs],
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
        assert expected in page
        prose = re.sub(r"<script.*?</script>", "", page, flags=re.DOTALL)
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
    undrawn(made.store(tmp_path, [made.run("dca"), made.run("bdca")]))
    others = [tmp_path / "figures" / "fig1.png", tmp_path / "tables" / "mine.csv"]
    for path in others:
        path.write_text("kept")
    assert (tmp_path / "figures" / "ranking.png").exists()
    undrawn(made.store(tmp_path, [made.run("dca")]))
    assert not (tmp_path / "figures" / "ranking.png").exists()
    assert [path.read_text() for path in others] == ["kept", "kept"]


def test_a_folder_without_a_sweep_gets_one_line(tmp_path, capsys):
    assert status_of(main, [str(tmp_path)]) == 2
    assert "holds no sweep" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
