"""The findings as a table, a page, and a few lines for the terminal."""

import csv
import re
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from harness.paper.claims.finding import Finding
from harness.paper.figures import Picture

_SCRIPT = re.compile(r"([_^])(?:\{([^}]*)\}|(-?(?:\d+|\w)))")


def _typeset(text: str) -> Markup:
    """x_k, x_{k+1} and 2^-i with their scripts in place."""

    def script(match: re.Match[str]) -> str:
        tag = "sub" if match[1] == "_" else "sup"
        return f"<{tag}>{match[2] or match[3]}</{tag}>"

    # Few fonts can place a combining hat on ∂.
    html = str(escape(text)).replace("∂̂", '<span class="hat">∂</span>')
    return Markup(_SCRIPT.sub(script, html))


def write_claims(
    findings: list[Finding], figures: list[Picture], skipped: dict[str, str], out: Path
) -> None:
    with (out / "claims.csv").open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["claim", "verdict", "evidence"])
        for finding in findings:
            note = f" Note: {finding.note}" if finding.note else ""
            table.writerow([finding.claim, finding.verdict, finding.evidence + note])
    templates = Environment(
        loader=PackageLoader("harness.paper", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["typeset"] = _typeset
    page = templates.get_template("claims.html.jinja")
    text = page.render(findings=findings, figures=figures, skipped=skipped)
    (out / "claims.html").write_text(text, encoding="utf-8")


def summary(
    findings: list[Finding], figures: list[Picture], skipped: dict[str, str], out: Path
) -> str:
    refuted = [finding.claim for finding in findings if not finding.holds]
    lines = [f"{len(findings) - len(refuted)} of the paper's {len(findings)} checked claims hold."]
    if refuted:
        lines.append(f"Refuted as printed: {', '.join(refuted)}.")
    lines += [f"Not drawn: {name}, since {reason}." for name, reason in skipped.items()]
    lines.append(f"Claims:  {out / 'claims.html'} and claims.csv")
    lines.append(f"Figures: {out / 'figures'} ({', '.join(picture.name for picture in figures)})")
    return "\n".join(lines)
