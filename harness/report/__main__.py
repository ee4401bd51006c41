"""Rebuilds report.html, figures/ and tables/ from stored sweeps, finished or not."""

from pathlib import Path

from harness.cli.terminal import Parser, exit_with
from harness.report import write_report


def main(arguments: list[str]) -> int:
    parser = Parser("harness.report", __doc__)
    parser.add_argument("folders", type=Path, nargs="+", metavar="DIR", help="several are merged")
    parser.add_argument("--out", type=Path, help="where the report goes; default: the first DIR")
    options = parser.parse_args(arguments)
    print(f"Report: {write_report(*options.folders, out=options.out)}")
    return 0


if __name__ == "__main__":
    exit_with(main)
