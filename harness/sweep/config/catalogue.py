"""The config directories, ours and the user's, and what Hydra composes from them."""

from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from harness.sweep.config.paths import CONF
from problems.errors import InputError, require, unknown

_CONFIG_ERRORS = (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError)


class Catalogue:
    def __init__(self, user_directory: Path | None = None) -> None:
        self._directories = [CONF]
        if user_directory is not None:
            require(user_directory.is_dir(), f"--config-dir {user_directory} is not a directory")
            if user_directory.resolve() != CONF:
                self._directories.append(user_directory)

    def names(self, group: str) -> set[str]:
        return {name for directory in self._directories for name in _files(directory / group)}

    def path(self, group: str, name: str) -> Path:
        found = [files[name] for d in self._directories if name in (files := _files(d / group))]
        if not found:
            raise unknown(group, name, self.names(group))
        # Hydra would take ours, and say nothing.
        require(len(found) == 1, f"{found[-1]} has the name of a built-in {group}; rename it")
        return found[0]

    def compose(self, choices: dict[str, str]) -> dict[str, Any]:
        """The primary config with these options of its groups; interpolations are left in."""
        files = [self.path(group, name) for group, name in choices.items()]
        overrides = [f"{group}={_quoted(name)}" for group, name in choices.items()]
        for directory in self._directories[1:]:
            overrides.append(f"hydra.searchpath=[{_quoted(f'file://{directory.absolute()}')}]")
        # The caller may be a Hydra application itself, and Hydra allows one at a time.
        theirs = GlobalHydra.instance().hydra
        GlobalHydra.instance().clear()
        try:
            with hydra.initialize_config_dir(str(CONF), version_base="1.3"):
                composed: Any = OmegaConf.to_container(hydra.compose("config", overrides))
        except _CONFIG_ERRORS as error:
            raise InputError(f"cannot compose {', '.join(map(str, files))}: {error}") from error
        finally:
            GlobalHydra.instance().hydra = theirs
        return composed


def _files(directory: Path) -> dict[str, Path]:
    paths = directory.rglob("*.yaml")
    return {path.relative_to(directory).with_suffix("").as_posix(): path for path in paths}


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
