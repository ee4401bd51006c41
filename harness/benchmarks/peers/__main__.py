"""Times the harness beside its peers: `python -m harness.benchmarks.peers [NAME ...]`.

Contenders take turns on one thread, warm, on the same instances and starts. Each time is a median,
and each objective is recomputed here. It exits with 1 if a target is missed.
"""

from importlib.util import find_spec

from threadpoolctl import threadpool_limits

from harness.benchmarks.peers import against_benchopt, against_dccp, against_skglm, polyhedral
from harness.cli.terminal import FAILED, Parser, exit_with, format_table
from problems.errors import require, unknown

_COMPARISONS = {
    "dccp": against_dccp.compare,
    "skglm": against_skglm.compare,
    "pldca": polyhedral.compare_with_pldca,
    "acceptance": polyhedral.share_of_the_test,
    "benchopt": against_benchopt.compare,
}


def main(arguments: list[str]) -> int:
    parser = Parser("harness.benchmarks.peers", __doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(_COMPARISONS)}; default: all")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args(arguments)
    require(options.repeats >= 5, f"--repeats {options.repeats} is too few; the least is 5")
    names = options.names or list(_COMPARISONS)
    for name in names:
        if name not in _COMPARISONS:
            raise unknown("comparison", name, _COMPARISONS)
        present = name in ("pldca", "acceptance") or find_spec(name)
        require(present, f'{name} is not installed; in the checkout, run: pip install ".[bench]"')
    met = []
    for name in names:
        with threadpool_limits(1):
            comparison = _COMPARISONS[name](options.repeats)
        met.append(comparison.met)
        verdict = f"{name}: {'met' if comparison.met else 'MISSED'}. {comparison.verdict}"
        print(format_table(comparison.rows), verdict, sep="\n", end="\n\n", flush=True)
    return 0 if all(met) else FAILED


if __name__ == "__main__":
    exit_with(main)
