"""Assembles the sections into one HTML file, and saves their figures and tables beside it."""

import gc
from base64 import b64encode
from collections.abc import Iterable, Iterator
from functools import partial
from io import BytesIO
from itertools import chain, groupby
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image
from plotly.offline import get_plotlyjs

from harness.analysis.study import Study
from harness.report import style
from harness.report.blocks import MOST_LISTED, AnswerBlock, Block, Listing, Plot
from harness.report.formats import counted, listed, span
from harness.report.opening import OWN_QUESTIONS, answers, own_headline
from harness.report.opening.termination import whose_loops_fail
from harness.report.output import save_table, staged, write
from harness.report.sections import (
    all_runs,
    breakdown,
    by_size,
    charts,
    inner_loops,
    many_starts,
    outcomes,
    provenance,
    rankings,
    solutions,
)
from harness.report.table import ReportTable, csv

NAME = "report.html"


def contents(study: Study) -> tuple[list[AnswerBlock], dict[str, list[Block]]]:
    """The answers, and by title the sections that have something to show."""
    order = [rankings, charts, breakdown, many_starts, outcomes, inner_loops, all_runs, provenance]
    order.insert(0 if study.runs["objective"].nunique() == 1 else 2, solutions)
    order.insert(order.index(rankings) + 1, by_size)
    if headline := own_headline(study):
        first = list(filter(None, [headline, whose_loops_fail(study)]))
        order = [*OWN_QUESTIONS, *order]
    else:
        first, order = answers(study), [*order[:3], *OWN_QUESTIONS, *order[3:]]
    sections = {section.TITLE: list(section.blocks(study)) for section in order}
    return first, {title: blocks for title, blocks in sections.items() if blocks}


def write_page(study: Study, out: Path) -> None:
    first, sections = contents(study)
    templates = Environment(
        loader=PackageLoader("harness.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    with staged(out, whole=True) as stage, style.theme():
        plots = [answer.plot for answer in first if answer.plot]
        _save_all(chain(plots, *sections.values()), stage)
        page = templates.get_template("page.html").render(
            manifest=study.manifest,
            finished=len(study.runs),
            extent=_extent(study),
            answers=first,
            sections={title: list(_by_kind(blocks)) for title, blocks in sections.items()},
            image=partial(_image, stage),
            plotly=get_plotlyjs,
            most_listed=MOST_LISTED,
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
    if isinstance(block, ReportTable):
        save_table(block, stage)
    elif isinstance(block, Plot):
        style.save(block.draw(), stage / "figures" / block.name)
        if block.data is not None:
            write(stage / "tables" / f"{block.name}.csv", csv(block.data))
    elif isinstance(block, Listing) and block.name != "runs":  # the sweep has written runs.csv
        write(stage / "tables" / f"{block.name}.csv", csv(block.frame))


def _image(stage: Path, name: str) -> tuple[str, float]:
    """A figure as WebP, a third of the size of its PNG, and its width in inches."""
    file = BytesIO()
    with Image.open(stage / f"figures/{name}.png") as picture:
        picture.convert("RGB").save(file, "WEBP", quality=88, method=2)
        return b64encode(file.getvalue()).decode(), picture.width / style.DPI


def _by_kind(blocks: Iterable[Block]) -> Iterator[tuple[str, list[Any]]]:
    def kind(block: Block) -> str:
        if isinstance(block, Plot) and (block.tab or not block.shown):
            return "Tabs" if block.shown else "Files"
        return type(block).__name__

    return ((name, list(group)) for name, group in groupby(blocks, kind))


def _extent(study: Study) -> str:
    """What was compared."""

    def named(column: str, noun: str) -> str:
        names = study.runs[column].unique().tolist()
        short = 0 < len(names) <= 3 and sum(map(len, names)) < 80
        return listed(names) if short else counted(len(names), noun)

    runs, sizes = counted(len(study.runs), "run"), study.runs["n"].dropna()
    variables = f", with {span(sizes)}" if len(sizes) else ""
    return f"{runs} of {named('method', 'method')} on {named('objective', 'objective')}{variables}"
