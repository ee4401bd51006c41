"""Runs difference-of-convex methods on problems, and stores the results as tables.

python -m harness                                  the paper's example
python -m harness problem=polyhedral problem.n=50 method=souza inner=dual
python -m harness method=souza,tpldca 'problem.start=range(5)'
python -m harness +sweep=all jobs=2 out=DIR
python -m harness --config-dir my +sweep=mine      reads my/sweep/mine.yaml
"""

import textwrap
from pathlib import Path

from harness.cli.terminal import Parser, exit_with
from harness.sweep.config.paths import CONF

_OTHER_COMMANDS = "python -m harness.report, harness.compare, harness.replay, harness.rerun"


def _epilog() -> str:
    """Read from conf/ as text, so that help does not wait for Hydra or SciPy."""
    lines = ["choices (--cfg shows their keys):"]
    for key in ("problem", "method", "inner", "executor", "+sweep"):
        names = ", ".join(sorted(path.stem for path in (CONF / key.lstrip("+")).glob("*.yaml")))
        lines += textwrap.wrap(
            names, 100, initial_indent=f"  {key + '=':<11}", subsequent_indent=" " * 13
        )
    keys = (CONF / "config.yaml").read_text(encoding="utf-8").partition("\n\n")[2]
    lines += ["", "other keys, with their defaults:", textwrap.indent(keys, "  ")]
    return "\n".join([*lines, f"other commands: {_OTHER_COMMANDS}"])


def main(arguments: list[str]) -> int:
    parser = Parser("harness", __doc__, _epilog())
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument(
        "--config-dir", "-cd", type=Path, metavar="DIR", help="your own sweeps and presets"
    )
    parser.add_argument("--cfg", "-c", action="store_true", help="print the resolved config")
    parser.add_argument("--dry-run", action="store_true", help="the same as dry_run=true")
    parser.add_argument("--force", action="store_true", help="the same as force=true")
    parser.add_argument("--multirun", "-m", action="store_true", help="accepted; a,b always sweeps")
    options = parser.parse_intermixed_args(arguments)

    import yaml

    from harness.cli.command import carry_out, command_line
    from harness.sweep.config import overrides
    from harness.sweep.config.catalogue import Catalogue
    from harness.sweep.config.compose import configure
    from harness.sweep.config.plan import make_plan

    # Hydra's users type `--cfg job`.
    given = overrides.parse(text for text in options.overrides if not options.cfg or text != "job")
    given |= {flag: True for flag in ("dry_run", "force") if getattr(options, flag)}
    config = configure(given, Catalogue(options.config_dir))
    if options.cfg:
        print(yaml.safe_dump(make_plan(config).resolved, sort_keys=False, default_flow_style=None))
        return 0
    return carry_out(config, command_line("harness", arguments))


if __name__ == "__main__":
    exit_with(main)
