"""Where a stored sweep's data and plug-ins are, and whether they are still the same."""

from pathlib import Path
from typing import Any

from harness.sweep.store import fingerprint


def working_directory(directory: Path, manifest: dict[str, Any]) -> Path:
    """This one, unless the sweep's inputs are only where its command was given."""
    original = (directory.resolve() / manifest.get("working_directory", ".")).resolve()
    for candidate in (Path.cwd(), original):
        if all((candidate / name).exists() for name in manifest.get("inputs", {})):
            return candidate
    return Path.cwd()


def changed_since(manifest: dict[str, Any]) -> str:
    """Which of the sweep's code and inputs are no longer the same; empty if none."""
    inputs = manifest.get("inputs", {}).items()
    changed = [name for name, then in inputs if fingerprint.of_file(Path(name)) != then]
    if manifest.get("source") != fingerprint.of_source():
        changed.append("the harness's code or libraries")
    return ", ".join(changed)
