"""Keeps users' text from becoming a formula when a spreadsheet opens a CSV file."""

from typing import Any

_FORMULA_SIGNS = ("=", "+", "-", "@")


def as_text(cell: Any) -> Any:
    """The cell, behind an apostrophe if a spreadsheet would evaluate it. Numbers pass as is."""
    if isinstance(cell, str) and (
        cell.startswith(("\t", "\r")) or cell.lstrip().startswith(_FORMULA_SIGNS)
    ):
        return f"'{cell}"
    return cell
