"""A sweep's code, machine and inputs, then and now. It names no host, user or install path."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from harness.sweep.config.paths import ROOT
from harness.sweep.store import fingerprint

_DISTRIBUTION = "dc-harness"
_OTHER_PACKAGES = (_DISTRIBUTION, "hydra-core")
_BLAS_FACTS = ("internal_api", "version", "architecture")


def describe() -> dict[str, Any]:
    names = sorted((*fingerprint.NUMERICAL_LIBRARIES, *_OTHER_PACKAGES))
    libraries = [info for info in threadpool_info() if info["user_api"] == "blas"]
    return {
        "git": _git(),
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {name: found for name in names if (found := fingerprint.version(name))},
        "blas": sorted(
            " ".join(info.get(fact) or "?" for fact in _BLAS_FACTS) for info in libraries
        ),
        "cpu": {"model": _cpu_model(), "cores": os.cpu_count()},
        "threads": 1,
    }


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


def _git() -> dict[str, Any]:
    # Only the harness's own checkout counts: an install may lie inside another repository.
    if (ROOT / ".git").exists():
        with suppress(OSError, subprocess.SubprocessError):
            dirty = bool(_ask_git("status", "--porcelain"))
            return {"commit": _ask_git("rev-parse", "HEAD"), "dirty": dirty}
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = metadata.distribution(_DISTRIBUTION).read_text("direct_url.json") or "{}"
        return {"commit": json.loads(origin)["vcs_info"]["commit_id"], "dirty": False}
    return {"commit": None, "dirty": None}


def _ask_git(*arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    answer = subprocess.run(command, cwd=ROOT, capture_output=True, check=True, timeout=10)
    return answer.stdout.decode(errors="replace").strip()


def _cpu_model() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
