"""`+sweep=paper`, run once as a reader would run it."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.paper import page
from harness.paper.claims import classified
from harness.paper.claims.finding import ClaimCheck
from harness.paper.figures import PICTURES, example, stalls, write_figures
from harness.paper.figures.stored import MissingRun

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "results" / "reference" / "paper"
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")
NAMES = [picture.name for picture in PICTURES]
REFUTED = {
    "Example 2.5",
    "Section 3 bound",
    "Section 4 neighbourhood",
    "Theorem 5.5",
    "Table 1",
    "Section 7 footnote",
    "Section 7 stopping line",
}
REQUIRED = [
    *(f"Example {number}" for number in (2.5, 3.1, 3.2, 5.1)),
    *(f"Proposition {number}" for number in (2.4, 4.1, 4.3, 4.4, 5.3, 5.4, 6.2)),
    *(f"Theorem {number}" for number in (4.2, 4.5, 4.6, 4.7, 5.5, 6.1, 6.3)),
    "Table 1",
    *(f"Our proposition ({part})" for part in "ab"),
    *(f"Section 7 {part}" for part in ("closed form", "stopping line", "results")),
]

pytestmark = pytest.mark.xdist_group("paper")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    directory = tmp_path_factory.mktemp("paper") / "out"
    command = [sys.executable, "-m", "harness", "+sweep=paper", "report=false", f"out={directory}"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Theorem 5.5" in done.stdout
    assert "Warning" not in done.stderr
    return directory


def table(out, name):
    return pd.read_csv(out / "figures" / f"{name}.csv")


def test_every_figure_is_written_three_ways(out):
    for name in NAMES:
        assert (out / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        pdf = (out / "figures" / f"{name}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf
        assert len(table(out, name))


def test_iterates_and_residuals_match_the_60_digit_run(out):
    trace = pd.read_csv(ROOT / "tests" / "data" / "toy_trace.csv")[:50]
    expected = np.vstack([[2.5, 1.5], trace[["next_xa", "next_xb"]]])
    np.testing.assert_allclose(table(out, "fig1")[["x_a", "x_b"]], expected, rtol=0, atol=1e-12)
    residuals = [12.125 + 1.5, *(trace.next_f + 1.5)]
    np.testing.assert_allclose(table(out, "fig2").residual, residuals, rtol=1e-6)


@pytest.mark.parametrize("name, column", [("fig3", "descent_margin"), ("fig4", "inclusion_margin")])
def test_margins_match_the_60_digit_run(out, name, column):
    expected, drawn = pd.read_csv(ROOT / "tests" / "data" / "toy_margins.csv"), table(out, name)
    np.testing.assert_allclose(drawn[["k", "i", column]], expected[["k", "i", column]], rtol=1e-6)
    assert drawn[drawn.accepted].i.tolist() == [4, 4, 4]


def test_subdifferentials_match_their_closed_forms(out):
    for row in table(out, "subdifferentials").itertuples():
        size = abs(row.x)
        near_end = {
            "subdifferential": 1 if size else -1,
            "strict": 1 if size > 0.5 else -1,
            "epsilon": 1 - 1 / max(size, 0.5),
        }[row.set]
        expected = (near_end, 1) if row.x >= 0 else (-1, -near_end)
        assert (row.lower, row.upper) == pytest.approx(expected, abs=1e-8)
        assert row.distance_from_0 == pytest.approx(max(near_end, 0), abs=1e-8)


def test_example_3_2_is_drawn_with_its_closed_form(out):
    drawn = table(out, "same_iterates_abs")
    souza = drawn[(drawn.method == "souza") & (drawn.i >= 0)]
    np.testing.assert_allclose(souza.inclusion_margin, (1 - 0.5**souza.i) / 2 - 1, rtol=1e-12)
    assert drawn[drawn.accepted].set_index("method").i.to_dict() == {"tpldca_eps": 5, "tpldca": 7}


@pytest.mark.parametrize("name", ["same_iterates_abs", "same_iterates_polyhedral"])
def test_nested_sets_give_ordered_margins_on_shared_iterates(out, name):
    drawn = table(out, name)
    outcomes = drawn.groupby("method").outcome.first().to_dict()
    assert outcomes == {"souza": "inner_stalled", "tpldca": "accepted", "tpldca_eps": "accepted"}
    shared = drawn.pivot(index="i", columns="method").dropna()
    inclusion, descent = shared.inclusion_margin, shared.descent_margin
    assert (inclusion.souza <= inclusion.tpldca + 1e-12).all()
    assert (inclusion.tpldca <= inclusion.tpldca_eps + 1e-12).all()
    assert descent.tpldca.tolist() == descent.tpldca_eps.tolist()


def test_the_verdicts(out):
    claims = pd.read_csv(out / "claims.csv")
    assert list(claims.columns) == ["claim", "verdict", "evidence", "kind"]
    assert claims.claim.is_unique and set(REQUIRED) <= set(claims.claim)
    assert set(claims[claims.verdict != "holds"].claim) == REFUTED
    assert set(claims.verdict) == {"holds", "refuted"}
    holding = claims[claims.verdict == "holds"]
    assert holding.evidence.str.match(r"\d+ seeded cases; worst margin \d").all()
    assert not claims.evidence.str.contains("the fault is the harness's").any()


def test_the_page_shows_every_claim_and_its_links_lead_somewhere(out):
    text = (out / "claims.html").read_text(encoding="utf-8")
    assert all(f">{claim}</th>" in text for claim in pd.read_csv(out / "claims.csv").claim)
    links = re.findall(r'(?:href|src)="([^"]*)"', text)
    assert len(links) > 3 * len(NAMES)
    for link in links:
        assert f'id="{link[1:]}"' in text if link.startswith("#") else (out / link).is_file()


@pytest.mark.parametrize("name", NAMES)
def test_the_committed_figures_are_current(out, name):
    fresh, kept = table(out, name), table(REFERENCE, name)
    # The step at which a stall is recognised may depend on the processor.
    length = min(len(fresh), len(kept))
    assert length >= 0.9 * max(len(fresh), len(kept))
    if name.startswith("same_iterates"):
        fresh, kept = (rows[rows.i < 35].reset_index(drop=True) for rows in (fresh, kept))
    near_0 = 1e-15 if name.startswith("fig") else 1e-9  # the others rest on iterative projections
    pd.testing.assert_frame_equal(fresh, kept, rtol=1e-6, atol=near_0)


@pytest.mark.parametrize("name", ["claims.csv", "claims.html"])
def test_the_committed_claims_are_current(out, name):
    fresh, kept = ((folder / name).read_text(encoding="utf-8") for folder in (out, REFERENCE))
    assert NUMBER.sub("#", fresh) == NUMBER.sub("#", kept)
    numbers = ([float(number) for number in NUMBER.findall(text)] for text in (fresh, kept))
    np.testing.assert_allclose(*numbers, rtol=0.05)


def test_the_manual_gives_each_correction_its_kind(out):
    manual = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    section = manual.split("## Corrections")[1].split("\n## ")[0]
    listed = dict(re.findall(r"^\| ([^|]+?) \| ([^|]+?) \|", section, re.MULTILINE)[1:])
    claims = pd.read_csv(out / "claims.csv", index_col="claim")
    assert listed == claims.kind[claims.verdict == "refuted"].to_dict()


def test_the_page_leads_with_what_holds_only_while_it_does(out, tmp_path):
    text = (out / "claims.html").read_text(encoding="utf-8")
    assert 0 < text.index("main results hold") < text.index("Theorem 5.5")
    broken = classified(ClaimCheck("Theorem 4.5", "It ends.", False, "It did not.", "A gap."))
    lines = page.summary([broken], [], {}, tmp_path).splitlines()
    assert lines[0].startswith("A main result") and "no known reason: Theorem 4.5" in lines[1]


def test_a_figure_whose_run_is_missing_is_named_and_left_out(out, tmp_path):
    results = harness.load(out)
    written, skipped = write_figures(replace(results, runs=results.runs[:0]), tmp_path)
    assert [picture.name for picture in written] == ["subdifferentials"]
    assert "problem=toy" in skipped["fig1"] and not list(tmp_path.glob("fig*"))
    assert "Not drawn: fig1" in page.summary([], written, skipped, tmp_path)


def test_a_short_or_untraced_run_is_not_drawn_as_the_papers(out, tmp_path):
    shutil.copytree(out, tmp_path / "short", ignore=shutil.ignore_patterns("figures"))
    for name in ("outer", "inner"):
        rows = pd.read_parquet(out / f"{name}.parquet")
        rows[rows.k < 40].to_parquet(tmp_path / "short" / f"{name}.parquet")
    results = harness.load(tmp_path / "short")
    with pytest.raises(MissingRun, match="40 traced steps"):
        example.iterates(results)
    with pytest.raises(MissingRun, match="k = 50"):
        example.margins(results, "descent_margin")


def test_runs_with_different_subproblems_are_not_overlaid(out):
    results = harness.load(out)
    runs = results.runs.copy()
    runs.loc[runs.method == "souza", "params"] = '{"lam": 2.0}'
    with pytest.raises(MissingRun, match="differ in λ"):
        stalls.first_loops(replace(results, runs=runs), "abs")


def test_text_stays_text_on_the_page(tmp_path):
    finding = ClaimCheck("Lemma 1", "x_k < 2^-i <b>", False, "x_{k+1} & more")
    page.write_claims([finding], [], {"fig1": "<script>"}, tmp_path)
    text = (tmp_path / "claims.html").read_text(encoding="utf-8")
    assert "x<sub>k</sub> &lt; 2<sup>-i</sup> &lt;b&gt;" in text
    assert "x<sub>k+1</sub> &amp; more" in text and "<script>" not in text
