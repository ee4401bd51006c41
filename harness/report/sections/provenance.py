"""What made these numbers, and what they cannot show."""

from collections.abc import Iterator

import pandas as pd

from harness.analysis.study import Study
from harness.report.blocks import Block, Command, Heading, Points
from harness.report.formats import counted, listed
from harness.report.table import Column, ReportTable

TITLE = "Provenance"
_LIMITS = [
    "The findings hold for these instances, budgets and implementations. The intervals treat the "
    "objectives as a random sample, which a chosen test set is not, and have no width when "
    "every objective gives the same answer.",
    "A method is ranked in the configuration that met other methods on the most objectives, and "
    "in each other one that ran all of the same instances. Its outcomes play no part in that "
    "choice, so a tuned method may do better than it shows here. recommended adapts to each "
    "problem, and was designed on these families; its rivals were not.",
    "Every objective has the same weight, however many starts it has. A family with more "
    "objectives has more weight.",
    "Without repeats, each run is timed once. Times of a few milliseconds mostly measure Python.",
    "A critical point need not be a local minimum, and criticality is measured with one "
    "subgradient of h.",
    "The charge for a failure, the best f found and the performance profiles depend on which "
    "methods are compared.",
]


def blocks(study: Study) -> Iterator[Block]:
    facts = pd.DataFrame(_facts(study).items(), columns=["fact", "value"])
    columns = [Column("fact", "fact", str), Column("value", "value", str)]
    whose = "the first folder's " * ("merged" in study.manifest)
    yield Command(study.manifest["command"])
    yield ReportTable(
        "provenance", f"From {whose}manifest.json, which has the whole config.", facts, columns
    )
    kinds = study.runs[study.runs["f_star"].notna()].groupby("f_star_kind")["objective"].nunique()
    shares = [f"{kind} on {count:,}" for kind, count in kinds.items()]
    if unknown := study.runs["objective"].nunique() - kinds.sum():
        shares.append(f"unknown on {unknown:,}")
    objectives = counted(study.runs["objective"].nunique(), "objective")
    yield Heading("Known limits")
    yield Points([*_LIMITS, *[f"Of {objectives}, f* is {listed(shares)}."] * bool(shares)])


def _facts(study: Study) -> dict[str, str]:
    manifest = study.manifest
    git, cpu, seconds = manifest["git"], manifest["cpu"], manifest["seconds"]
    libraries = ", ".join(map(str, manifest["blas"])) or "unknown"
    return {
        **{f"folder {n}": folder for n, folder in enumerate(manifest.get("merged", []), 1)},
        "started": manifest["started"] + (f", and took {seconds:.1f} s" if seconds else ""),
        "runs": f"{len(study.runs):,} of {manifest['requested']:,} requested, "
        f"{manifest['reused']:,} from the cache",
        "executor": f"{manifest['executor']}. {study.timing}",
        "commit": (git["commit"] or "unknown") + ", with uncommitted changes" * bool(git["dirty"]),
        "source fingerprint": manifest["source"],
        "machine": f"{cpu['model']}, {cpu['cores']} cores, {manifest['platform']}",
        "BLAS": f"{libraries}; {manifest['threads']} thread a run",
        "Python": manifest["python"],
        "packages": ", ".join(f"{name} {number}" for name, number in manifest["packages"].items()),
    }
