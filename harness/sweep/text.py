"""Plain text for a terminal or a log. Users' text cannot break its lines."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

_SHOWN_ERRORS = 5


def one_line(text: str) -> str:
    words = " ".join(line.strip() for line in text.splitlines() if line.strip())
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in words)


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * bool(count != 1)}"


def format_table(rows: Sequence[Sequence[Any]], text_columns: int = 1) -> str:
    """The first columns are set to the left, and the others, being numbers, to the right."""
    cells = [[one_line(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = ["<" if index < text_columns else ">" for index in range(len(widths))]
    layout = "  ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    return "\n".join(layout.format(*row).rstrip() for row in cells)


def describe(row: Mapping[Any, Any]) -> str:
    return f"{row['run_id']} {row['instance']}, {row['label']}, {row['inner_label']}"


def errors_text(errors: "DataFrame") -> str:
    causes = errors.drop_duplicates("reason")[:_SHOWN_ERRORS].to_dict("records")
    lines = [f"Errors ({counted(len(errors), 'run')}), by cause:"]
    lines += [one_line(f"{describe(row)}: {row['reason']}") for row in causes]
    return "\n".join(filter(None, [*lines, first_traceback(errors)]))


def first_traceback(errors: "DataFrame") -> str:
    first = next(filter(None, errors["traceback"]), "")
    return "\n".join(line[: -len(line.lstrip())] + one_line(line) for line in first.splitlines())
