"""Stored tables -> summaries, figures and a page.

Imports are late, so that a text summary or `--help` does not wait for seaborn.
"""

from pathlib import Path

__all__ = ["literature_text", "ranking_text", "write_report"]


def write_report(out: Path) -> Path:
    """Writes report.html, figures/ and tables/ for the sweep in `out`, and returns the page."""
    from harness.report.page import NAME, write_page
    from harness.report.study import Study

    write_page(Study(out))
    return Path(out).expanduser() / NAME


def ranking_text(out: Path) -> str:
    """The ranking of the methods, for a terminal."""
    from harness.report.printed import ranking
    from harness.report.study import Study

    return ranking(Study(out))


def literature_text(out: Path) -> str:
    """Gaps from the standard and the seeded starts, for a terminal. Saves them in tables/ too."""
    from harness.report.printed import literature
    from harness.report.study import Study

    return literature(Study(out))
