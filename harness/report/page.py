"""Assembles the sections into one HTML file, and saves their figures and tables beside it."""

import gc
from base64 import b64encode
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from harness.report import style
from harness.report.blocks import Block, Listing, Plot
from harness.report.formats import counted
from harness.report.output import save_table, staged, write
from harness.report.sections import (
    all_runs,
    findings,
    inner_steps,
    non_termination,
    outer_steps,
    profile_plots,
    provenance,
)
from harness.report.study import Study
from harness.report.table import Table, csv

SECTIONS = (
    findings,
    non_termination,
    inner_steps,
    outer_steps,
    profile_plots,
    all_runs,
    provenance,
)
NAME = "report.html"


def write_page(study: Study) -> None:
    sections = {section.TITLE: list(section.blocks(study)) for section in SECTIONS}
    templates = Environment(
        loader=PackageLoader("harness.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    with staged(study.out, whole=True) as stage, style.theme():
        _save_all(chain(*sections.values()), stage)
        page = templates.get_template("page.html").render(
            manifest=study.manifest,
            finished=len(study.runs),
            extent=_extent(study),
            sections={title: list(_by_kind(blocks)) for title, blocks in sections.items()},
            image=lambda name: b64encode((stage / f"figures/{name}.png").read_bytes()).decode(),
        )
        write(stage / NAME, page)


def _save_all(blocks: Iterable[Block], stage: Path) -> None:
    # A figure is a web of cycles that holds its pixels, so each is collected at once. Freezing
    # spares those collections a walk through all that is already in memory.
    gc.freeze()
    try:
        for block in blocks:
            _save(block, stage)
            gc.collect()
    finally:
        gc.unfreeze()


def _save(block: Block, stage: Path) -> None:
    if isinstance(block, Table):
        save_table(block, stage)
    elif isinstance(block, Plot):
        style.save(block.draw(), stage / "figures" / block.name)
        if block.data is not None:
            write(stage / "tables" / f"{block.name}.csv", csv(block.data))
    elif isinstance(block, Listing) and block.name != "runs":  # the sweep has written runs.csv
        write(stage / "tables" / f"{block.name}.csv", csv(block.frame))


def _by_kind(blocks: Iterable[Block]) -> Iterator[tuple[str, list[Any]]]:
    def kind(block: Block) -> str:
        return "Tabs" if isinstance(block, Plot) and block.tab else type(block).__name__

    return ((name, list(group)) for name, group in groupby(blocks, kind))


def _extent(study: Study) -> str:
    nouns = {"run_id": "run", "method": "method", "instance": "instance"}
    return ", ".join(counted(study.runs[key].nunique(), noun) for key, noun in nouns.items())
