"""Reads a sweep's manifest, and refuses one that this version cannot understand."""

import json
from pathlib import Path
from typing import Any

from harness.sweep.store import schema
from problems.errors import InputError, require


def read_manifest(directory: Path) -> dict[str, Any]:
    """The manifest of the latest sweep that was started in `directory`."""
    pending = read_pending(directory)
    if pending is not None:
        return pending["manifest"]
    path = directory / schema.MANIFEST
    require(path.is_file(), f"{directory} holds no sweep: it has no {schema.MANIFEST}")
    return _checked(_read_json(path), path)


def read_pending(directory: Path) -> dict[str, Any] | None:
    """The state of an unfinished sweep: its manifest, and where its runs are in the journal."""
    path = directory / schema.PENDING
    if not path.is_file():
        return None
    pending = _read_json(path)
    _checked(pending.get("manifest", {}), path)
    return pending


def _read_json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise InputError(f"{path} is not a sweep's manifest: it is not JSON ({error})") from error
    require(isinstance(content, dict), f"{path} is not a sweep's manifest")
    return content


def _checked(manifest: dict[str, Any], path: Path) -> dict[str, Any]:
    version = manifest.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{path} is not a sweep's manifest: it has no whole format_version")
    require(
        version <= schema.FORMAT_VERSION,
        f"{path} has format version {version}, newer than the version {schema.FORMAT_VERSION} "
        "that this harness reads; upgrade the harness",
    )
    require("sweep" in manifest, f"{path} is not a sweep's manifest: it names no sweep")
    return manifest
