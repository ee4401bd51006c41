"""Runs a stored sweep again from its manifest alone.

Keys such as out=, jobs= or executor= may follow. The default out is results/<sweep>-rerun.
"""

import json
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

from harness.cli.terminal import Parser, exit_with, note
from problems.errors import require


def main(arguments: list[str]) -> int:
    parser = Parser("harness.rerun", __doc__)
    parser.add_argument("directory", type=Path, metavar="DIR", help="or its manifest.json")
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    options = parser.parse_intermixed_args(arguments)

    from harness.cli.command import command_line, run_command
    from harness.sweep.config import overrides
    from harness.sweep.config.catalogue import Catalogue
    from harness.sweep.config.compose import configure
    from harness.sweep.config.objects import refuse_stored
    from harness.sweep.config.sweep_file import Sweep
    from harness.sweep.store import schema, upgrade
    from harness.sweep.store.manifest import read_manifest
    from harness.sweep.store.provenance import changed_since, working_directory

    directory = options.directory
    directory = directory.parent if directory.name == schema.MANIFEST else directory
    manifest = read_manifest(directory)
    stored = manifest.get("config", {})
    require(stored.get("blocks"), f"{directory / schema.MANIFEST} holds no config to rerun")
    refuse_stored(json.dumps(stored["blocks"]))
    settings = {"report": stored["report"], "out": f"results/{Path(manifest['sweep']).name}-rerun"}
    sweep = Sweep(
        manifest["sweep"],
        [upgrade.block(block) for block in stored["blocks"]],
        settings,
        stored["finish"],
    )
    config = configure(overrides.parse(options.overrides), Catalogue(), sweep)
    # The stored blocks hold the winners: tuning again, by the clock, might choose others.
    config = replace(config, tuning=manifest.get("tuning", []))
    out, there = config.out.resolve(), working_directory(directory, manifest)
    if there != Path.cwd():
        note(f"Working in {there}, where the sweep's data and plug-ins are.")
    with chdir(there):
        if changed := changed_since(manifest):
            note(f"Changed since the stored sweep: {changed}.")
        status = run_command(config.writing_to(out), command_line("harness.rerun", arguments))
    if not config.settings.dry_run:
        print(f"To compare: {command_line('harness.compare', [str(directory), str(config.out)])}")
    return status


if __name__ == "__main__":
    exit_with(main)
