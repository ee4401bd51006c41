"""Rebuilds report.html, figures/ and tables/ from a stored sweep, finished or not."""

from pathlib import Path

from harness.cli.terminal import Parser, exit_with
from harness.report import write_report


def main(arguments: list[str]) -> int:
    parser = Parser("harness.report", __doc__)
    parser.add_argument("directory", type=Path, metavar="DIR", help="the sweep's out")
    print(f"Report: {write_report(parser.parse_args(arguments).directory)}")
    return 0


if __name__ == "__main__":
    exit_with(main)
