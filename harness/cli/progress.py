"""A progress bar on a terminal; in a log file, a line now and then."""

import sys
from collections.abc import Iterable, Iterator
from time import monotonic

from tqdm import tqdm

_LOG_SECONDS = 10.0


def with_progress(records: Iterable[bytes], done: int, total: int) -> Iterator[bytes]:
    if sys.stderr.isatty():
        with tqdm(records, total=total, initial=done, unit="run", leave=False, miniters=1) as bar:
            yield from bar
        return
    logged = monotonic()
    for count, record in enumerate(records, start=done + 1):
        yield record
        if monotonic() > logged + _LOG_SECONDS:
            logged = monotonic()
            print(f"{count:,}/{total:,} runs", file=sys.stderr)
