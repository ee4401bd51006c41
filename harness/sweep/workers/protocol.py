"""What a worker and its supervisor say to each other."""

from typing import NamedTuple

from harness.sweep.config.spec import PlannedRun

# The first byte of a worker's message.
IDLE = b"I"  # it wants a batch, and hands back what it has not run of the last one
SPENT = b"X"  # the same, but it should be replaced
IMPORTING = b"M"  # building the problem has begun another import
BUILT = b"B"  # the problem is built; n follows
STARTED = b"S"  # the run's clock has started
FINISHED = b"F"  # the run's record follows


class Batch(NamedTuple):
    runs: list[PlannedRun]  # all with the same plug-ins
    jobs: int
    dry: bool
