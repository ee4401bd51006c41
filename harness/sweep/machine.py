"""What this process may use of the machine, which a container or a batch job can limit."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path

# Limits numerical libraries to one thread. It must precede their import.
ONE_THREAD = dict.fromkeys(
    (
        "BLIS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "NUMBA_NUM_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "RAYON_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
# The limit, the use, and the line of memory.stat on files that can be dropped: cgroup v2, then v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)


def usable_cores(root: Path = Path("/")) -> int:
    found = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = found or 1
    for group in _cgroups("cpu", root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # with no quota it is "max", or -1
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                cores = min(cores, ceil(quota / period)) if quota > 0 else cores
    return cores


def available_bytes(root: Path = Path("/")) -> int:
    import psutil

    available = psutil.virtual_memory().available
    for group in _cgroups("memory", root):
        for limit, used, prefix in _MEMORY_FILES:
            with suppress(OSError, ValueError):  # with no limit it is "max"
                free = int((group / limit).read_text()) - int((group / used).read_text())
                facts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
                cache = (facts.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
                available = min(available, free + sum(map(int, cache)))
    return available


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """This process's control group and those above it, any of which may hold the limit."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(name.lstrip("/"))
                yield from (root / "sys/fs/cgroup" / controllers / at for at in (own, *own.parents))
