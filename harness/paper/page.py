"""The findings as a table, a page, and a few lines for the terminal."""

import csv
import re
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from harness.paper.claims.finding import ClaimCheck, Kind
from harness.paper.figures import Picture

_SCRIPT = re.compile(r"([_^])(?:\{([^}]*)\}|(-?(?:\d+|\w)))")

_MAIN_RESULTS = {
    "the inner loops of Algorithms 2 and 3 end": ("Theorem 4.5", "Theorem 6.3"),
    "their iterates descend, and approach critical points": (
        "Theorem 4.6",
        "Theorem 4.7",
        "Theorem 6.1",
    ),
    "the inner loop of the earlier Algorithm 1 can run for ever": ("Example 3.2",),
    "the numerical example comes out as described": ("Section 7 results",),
}
_FAULTS = {
    Kind.FALSE_THEOREM: "A theorem is false, and no main result needs it",
    Kind.MISPRINT: "Misprints",
    Kind.PSEUDOCODE: "A flaw in pseudocode",
    Kind.LITERAL_READING: "True as meant, and false only if read to the letter",
    Kind.UNEXPLAINED: "Failed, for no known reason",
}


def _confirmed(findings: list[ClaimCheck]) -> dict[str, tuple[str, ...]]:
    holding = {finding.claim for finding in findings if finding.holds}
    return {result: claims for result, claims in _MAIN_RESULTS.items() if holding >= set(claims)}


def _faults(findings: list[ClaimCheck]) -> dict[str, list[str]]:
    """The claims that fail as printed, by kind. A restatement goes with its theorem."""
    groups: dict[str, list[str]] = {text: [] for text in _FAULTS.values()}
    for finding in findings:
        if not finding.holds:
            kind = Kind.FALSE_THEOREM if finding.kind == Kind.RESTATEMENT else finding.kind
            groups[_FAULTS[kind]].append(finding.claim)
    return {text: claims for text, claims in groups.items() if claims}


def _headline(findings: list[ClaimCheck]) -> str:
    verdicts = [finding.holds for finding in findings if not finding.is_ours]
    count = f"{sum(verdicts)} of {len(verdicts)} checked claims"
    if _confirmed(findings) == _MAIN_RESULTS:
        return f"The paper's main results hold, and {count} hold as printed."
    return f"A main result of the paper failed its check. {count} hold as printed."


def _typeset(text: str) -> Markup:
    """x_k, x_{k+1} and 2^-i with their scripts in place."""

    def script(match: re.Match[str]) -> str:
        tag = "sub" if match[1] == "_" else "sup"
        return f"<{tag}>{match[2] or match[3]}</{tag}>"

    # Few fonts can place a combining hat on ∂.
    html = str(escape(text)).replace("∂̂", '<span class="hat">∂</span>')
    return Markup(_SCRIPT.sub(script, html))


def write_claims(
    findings: list[ClaimCheck], figures: list[Picture], skipped: dict[str, str], out: Path
) -> None:
    with (out / "claims.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["claim", "verdict", "evidence", "kind"])
        for finding in findings:
            note = f" Note: {finding.note}" if finding.note else ""
            table.writerow([finding.claim, finding.verdict, finding.evidence + note, finding.kind])
    templates = Environment(
        loader=PackageLoader("harness.paper", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["typeset"] = _typeset
    page = templates.get_template("claims.html.jinja")
    text = page.render(
        headline=_headline(findings),
        confirmed=_confirmed(findings),
        faults=_faults(findings),
        findings=findings,
        figures=figures,
        skipped=skipped,
    )
    (out / "claims.html").write_text(text, encoding="utf-8")


def summary(
    findings: list[ClaimCheck], figures: list[Picture], skipped: dict[str, str], out: Path
) -> str:
    lines = [_headline(findings)]
    lines += [f"  {text}: {', '.join(claims)}." for text, claims in _faults(findings).items()]
    if ours := [f"{finding.claim}: {finding.verdict}" for finding in findings if finding.is_ours]:
        lines.append(f"Not in the paper, about tpldca_auto. {'. '.join(ours)}.")
    lines += [f"Not drawn: {name}, since {reason}." for name, reason in skipped.items()]
    lines.append(f"Claims:  {out / 'claims.html'} and claims.csv")
    lines.append(f"Figures: {out / 'figures'} ({', '.join(picture.name for picture in figures)})")
    return "\n".join(lines)
