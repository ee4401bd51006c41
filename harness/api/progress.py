"""What a sweep shows while it runs: a bar on a terminal or in a notebook, lines in a log file."""

import logging
import sys
from collections.abc import Iterable, Iterator
from time import monotonic
from typing import TYPE_CHECKING

from tqdm import tqdm

from harness.sweep.text import counted, errors_text, one_line

if TYPE_CHECKING:
    from pandas import DataFrame

    from harness.sweep.store.load import Stored

_LOG = logging.getLogger("harness")
_LOG_SECONDS = 10.0
_SHOWN_CAUSES = 5


class Progress:
    """Messages are warnings of the logger `harness`, which by default go to standard error."""

    def __init__(self) -> None:
        self.has_failed = False

    def note(self, message: str) -> None:
        _LOG.warning(one_line(message))

    def follow(self, records: Iterable[bytes], done: int, total: int) -> Iterator[bytes]:
        if sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"):
            with tqdm(
                records, total=total, initial=done, unit="run", leave=False, miniters=1
            ) as bar:
                yield from bar
            return
        logged = monotonic()
        for count, record in enumerate(records, start=done + 1):
            yield record
            if monotonic() > logged + _LOG_SECONDS:
                logged = monotonic()
                self.note(f"{count:,}/{total:,} runs")

    def tables_written(self, stored: "Stored", bad_input: str) -> None:
        """The command sums them up here, before the slower reports."""

    def step_done(self, step: str, text: str) -> None:
        """The command prints the text."""

    def step_failed(self, step: str, error: Exception) -> None:
        self.has_failed = True
        cause = f"{type(error).__name__}: {error}"
        self.note(f"error: the {step} step failed ({cause}); the tables are complete")

    def warn_of_metrics(self, runs: "DataFrame") -> None:
        causes = runs["metric_error"].str.split("\n").explode().value_counts()
        for cause, count in causes.drop("", errors="ignore").head(_SHOWN_CAUSES).items():
            self.note(f"warning: in {counted(count, 'run')}, {cause}")

    def warn_of_errors(self, errors: "DataFrame") -> None:
        if len(errors):
            _LOG.warning(errors_text(errors))
