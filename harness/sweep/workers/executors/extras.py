"""The message for an optional engine that is not installed."""

from importlib.util import find_spec

from problems.errors import require


def require_extra(extra: str, module: str) -> None:
    require(
        find_spec(module),
        f"executor={extra} needs {module}; in a checkout, run: pip install '.[{extra}]'",
    )
