"""Summaries -> a page, figures, LaTeX and text.

Imports are late, so that `--help` does not wait for pandas and seaborn.
"""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from harness.sweep.store.load import Stored

__all__ = ["literature_text", "opening_text", "ranking_text", "write_report"]


def write_report(*folders: Path, out: Path | None = None) -> Path:
    """Writes report.html, figures/ and tables/ for these sweeps together, and returns the page.

    They go into `out`, or else into the first folder.
    """
    from harness.analysis.study import Study
    from harness.report.page import NAME, write_page

    folders = folders or (out or Path(),)
    study, out = Study.of(*folders), Path(out or folders[0]).expanduser()
    out.mkdir(parents=True, exist_ok=True)
    write_page(study, out)
    return out / NAME


def opening_text(stored: "Stored") -> str:
    """The sentences that the report opens with, for a terminal."""
    from harness.analysis.study import Study
    from harness.report.printed import opening

    return opening(Study(stored))


def ranking_text(out: Path) -> str:
    """The ranking of the methods, for a terminal."""
    from harness.analysis.study import Study
    from harness.report.printed import ranking

    return ranking(Study.of(out))


def literature_text(out: Path) -> str:
    """Gaps from the standard and the seeded starts, for a terminal. Saves them in tables/ too."""
    from harness.analysis.study import Study
    from harness.report.printed import literature

    return literature(Study.of(out))
