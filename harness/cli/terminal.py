"""What all commands share: one-line messages, plain tables and the exit status."""

import argparse
import gc
import os
import sys
from collections.abc import Callable
from typing import NoReturn

from harness.sweep.machine import ONE_THREAD
from harness.sweep.text import one_line

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

try:
    from problems.errors import InputError
except ModuleNotFoundError:  # `python -m` looks in the working directory first
    if "problems" not in sys.modules:
        raise
    shadow = sys.modules["problems"].__file__
    print(f"error: {shadow} hides the harness's package `problems`; rename it", file=sys.stderr)
    sys.exit(BAD_INPUT)


class Parser(argparse.ArgumentParser):
    def __init__(self, module: str, description: str | None, epilog: str = "") -> None:
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(f"python -m {module}", None, description, epilog, formatter_class=layout)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")


def exit_with(main: Callable[[list[str]], int]) -> NoReturn:
    os.environ.update(ONE_THREAD)
    gc.set_threshold(50_000, 2, 2)  # imports and plans make many objects, and few cycles
    status = status_of(main, sys.argv[1:])
    gc.freeze()  # spares the collections at exit, a tenth of a short command's time
    sys.exit(status)


def status_of(main: Callable[[list[str]], int], arguments: list[str]) -> int:
    try:
        status = main(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (InputError, OSError) as error:
        note(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        note("Interrupted. Nothing finished is lost: repeat the command to go on.")
        return INTERRUPTED


def note(message: str) -> None:
    print(one_line(message), file=sys.stderr)
