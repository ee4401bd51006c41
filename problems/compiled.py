"""How kernels are compiled. Import this late: numba takes 0.4 s to load."""

from collections.abc import Callable
from typing import Any

from numba import njit


def kernel(signature: str | list[str], **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile now, and keep the result on disk if there is anywhere to write.

    The cache confuses closures and misses edits to a callee in another file, so a kernel is a
    module-level function that stands alone.
    """

    def compile_(function: Callable[..., Any]) -> Any:
        try:
            return njit(signature, cache=True, **options)(function)
        except (RuntimeError, OSError):  # a read-only install, and no home directory
            return njit(signature, **options)(function)

    return compile_
