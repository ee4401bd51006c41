"""Runs difference-of-convex methods on problems, and stores the results as tables.

python -m harness                                  the paper's example
python -m harness problem=polyhedral problem.n=50 method=souza inner=dual
python -m harness problem=clustering method=recommended starts=20
python -m harness problem=academic 'method=glob(souza*)' method.lam=1,10
python -m harness +sweep=all jobs=2 out=DIR
python -m harness --config-dir my +sweep=mine      reads my/sweep/mine.yaml
"""

import textwrap
from dataclasses import replace
from pathlib import Path

from harness.cli.terminal import Parser, exit_with
from harness.sweep.config.paths import CONF
from problems.errors import require

_GROUPS = {
    "problem": "problem=",
    "set": "problem= (a set of problems)",
    "method": "method=",
    "inner": "inner=",
    "executor": "executor=",
    "sweep": "+sweep=",
}
_OTHER_COMMANDS = "python -m harness.report, harness.compare, harness.replay, harness.rerun"
# Hydra's flags that have no meaning here, and what does their work.
_REFUSED = {
    ("--info", "-i"): "--cfg prints the composed config, and --help the choices",
    ("--shell-completion", "-sc"): "--help lists every choice and key",
    ("--config-name", "-cn"): "use +sweep=NAME",
    ("--config-path", "-cp"): "use --config-dir DIR",
    ("--package", "-p"): "--cfg prints the whole config",
    ("--hydra-help",): "see --help",
    ("--experimental-rerun",): "use python -m harness.rerun DIR",
}


def _epilog() -> str:
    """Read from conf/ as text, so that help does not wait for Hydra or SciPy."""
    lines = []
    for group, title in _GROUPS.items():
        lines.append(title)
        for path in sorted((CONF / group).glob("*.yaml")):
            first = path.read_text(encoding="utf-8").partition("\n")[0]
            lines.append(f"  {path.stem:<20}{first[1:].strip() * first.startswith('#')}".rstrip())
    keys = (CONF / "config.yaml").read_text(encoding="utf-8").partition("\n\n")[2]
    lines += ["", "other keys, with their defaults (--cfg shows those of a choice):"]
    return "\n".join([*lines, textwrap.indent(keys, "  "), f"other commands: {_OTHER_COMMANDS}"])


def _parser() -> Parser:
    parser = Parser("harness", __doc__, _epilog())
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument(
        "--config-dir", "-cd", type=Path, metavar="DIR", help="your own sweeps, sets and presets"
    )
    parser.add_argument("--cfg", "-c", action="store_true", help="print the config")
    parser.add_argument("--resolve", action="store_true", help="print it with ${...} resolved")
    parser.add_argument("--dry-run", action="store_true", help="the same as dry_run=true")
    parser.add_argument("--force", action="store_true", help="the same as force=true")
    parser.add_argument(
        "--multirun", "-m", "--run", action="store_true", help="accepted; a,b always sweeps"
    )
    return parser


def _without_hydras_own(arguments: list[str]) -> list[str]:
    """Hydra's `--cfg` takes a value, which may be `job` here."""
    kept: list[str] = []
    for argument in arguments:
        flag, _, value = argument.partition("=")
        for flags, ours in _REFUSED.items():
            require(flag not in flags, f"Hydra's {flag} is not offered: {ours}")
        if flag in ("--cfg", "-c"):
            kept.append("--cfg")
        elif "--cfg" in kept and argument in ("job", "all", "hydra"):
            value = argument
        else:
            kept.append(argument)
            continue
        require(value in ("", "job", "all"), f"--cfg {value}: there is only the job's; use --cfg")
    return kept


def main(arguments: list[str]) -> int:
    options = _parser().parse_intermixed_args(_without_hydras_own(arguments))

    import yaml

    from harness.api.sweeps import checked_plan
    from harness.cli.command import command_line, run_command
    from harness.sweep.config import overrides
    from harness.sweep.config.catalogue import Catalogue
    from harness.sweep.config.compose import configure
    from harness.sweep.config.plan import without_references

    catalogue = Catalogue(options.config_dir)
    given = overrides.parse(options.overrides, catalogue)
    given |= {flag: True for flag in ("dry_run", "force") if getattr(options, flag)}
    config = configure(given, catalogue)
    if not (options.cfg or options.resolve):
        return run_command(config, command_line("harness", arguments))
    shown = checked_plan(replace(config, undecided=())).resolved  # which builds nothing
    if options.resolve:
        shown["blocks"] = [one for b in shown["blocks"] for one in without_references(b, config)]
    print(yaml.safe_dump(shown, sort_keys=False, default_flow_style=None, allow_unicode=True))
    return 0


if __name__ == "__main__":
    exit_with(main)
