"""Times the harness beside its peers: `python -m harness.benchmarks.peers [NAME ...]`.

Contenders take turns on one thread, warm, on the same instances and starts. Each time is a median,
each speed has its range over the rounds, and each objective is recomputed here. It exits with 1 if
a target is missed.
"""

from importlib import import_module
from importlib.util import find_spec
from pkgutil import iter_modules

from threadpoolctl import threadpool_limits

from harness.benchmarks import peers
from harness.benchmarks.peers.timing import MissingData
from harness.cli.terminal import FAILED, Parser, exit_with
from harness.sweep.text import format_table
from problems.errors import require, unknown

_PREFIX = "against_"


def names() -> list[str]:
    """A module against_NAME has `compare(repeats)`, and may list in `NEEDS` what it imports."""
    modules = (module.name for module in iter_modules(peers.__path__))
    return [name.removeprefix(_PREFIX) for name in modules if name.startswith(_PREFIX)]


def main(arguments: list[str]) -> int:
    known = names()
    parser = Parser("harness.benchmarks.peers", __doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(known)}; default: all")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args(arguments)
    require(options.repeats >= 5, f"--repeats {options.repeats} is too few; the least is 5")
    modules = {}
    for name in options.names or known:
        if name not in known:
            raise unknown("comparison", name, known)
        modules[name] = import_module(f"{peers.__name__}.{_PREFIX}{name}")
        for needed in getattr(modules[name], "NEEDS", ()):
            advice = 'in the checkout, run: pip install ".[bench]"'
            require(find_spec(needed), f"{needed} is not installed; {advice}")
    met = []
    for name, module in modules.items():
        try:
            with threadpool_limits(1):
                comparison = module.compare(options.repeats)
        except MissingData as missing:
            if options.names:
                raise
            print(f"{name}: skipped; {missing}", end="\n\n", flush=True)
            continue
        met.append(comparison.met)
        verdict = f"{name}: {'met' if comparison.met else 'MISSED'}. {comparison.verdict}"
        print(format_table(comparison.rows), verdict, sep="\n", end="\n\n", flush=True)
    return 0 if all(met) else FAILED


if __name__ == "__main__":
    exit_with(main)
