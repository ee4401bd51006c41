"""The steps that turn stored tables into reports. Each is imported only if it is asked for."""

from importlib import import_module
from pathlib import Path

STEPS = {
    "paper": ("harness.paper", "write_paper"),
    "ranking": ("harness.report", "ranking_text"),
    "literature": ("harness.report", "literature_text"),
    "contest": ("harness.report.contest", "contest_text"),
    "minima": ("harness.report.minima", "minima_text"),
}


def run_step(step: str, out: Path) -> str:
    """The text to print. `step` is one of STEPS, or "report"."""
    if step == "report":
        return f"Report: {import_module('harness.report').write_report(out)}"
    module, function = STEPS[step]
    return getattr(import_module(module), function)(out)
