"""Reproduces the figures of Zhang and Yamada (arXiv 2305.06520), and checks the paper's claims."""

from pathlib import Path

from harness.paper.claims import check_claims
from harness.paper.figures import write_figures
from harness.paper.page import summary, write_claims
from harness.sweep.store.load import load

__all__ = ["write_paper"]


def write_paper(out: Path) -> str:
    """Adds the figures and the claims to the sweep stored in `out`, and returns a summary."""
    out = Path(out)
    figures, skipped = write_figures(load(out), out / "figures")
    findings = check_claims()
    write_claims(findings, figures, skipped, out)
    return summary(findings, figures, skipped, out)
