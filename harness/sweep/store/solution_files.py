"""Each objective's best solution as files that people open: CSV, and PNG for a picture."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from harness.sweep.store import schema
from harness.sweep.store.csv_text import as_text
from harness.sweep.store.solutions import Solution

_MAX_OBJECTIVES = 1000  # past which the files are only clutter


def write_solutions(solutions: dict[str, Solution], out: Path, apart: bool) -> list[Path]:
    """Returns the files or, if each objective has a folder `apart`, the folder that holds those."""
    top = out / schema.SOLUTION
    if not apart:
        return [path for solution in solutions.values() for path in _write(solution, top)]
    if not 0 < len(solutions) <= _MAX_OBJECTIVES:
        return []
    for name, solution in zip(_file_names(solutions), solutions.values(), strict=True):
        list(_write(solution, top / name))
    return [top]


def _write(solution: Solution, folder: Path) -> Iterator[Path]:
    """Single numbers follow the first named values, as an intercept follows coefficients."""
    folder.mkdir(parents=True, exist_ok=True)
    scalars = {key: value for key, value in solution.values.items() if not np.ndim(value)}
    arrays = {key: value for key, value in solution.values.items() if key not in scalars}
    *names, last_name = _file_names([*arrays, "values"])
    for name, (key, value) in zip(names, arrays.items(), strict=True):
        path = folder / f"{name}.csv"
        if hasattr(value, "index"):
            more = [(f"({k})" if k in value.index else k, v) for k, v in scalars.items()]
            yield _write_csv(path, [("name", "value"), *value.items(), *more])
            scalars = {}
        elif key == "image" and value.ndim == 2:
            yield _write_png(path.with_suffix(".png"), value)
        else:
            rows = value.reshape(len(value), -1) if value.size else np.empty((0, 1))
            columns = range(1, rows.shape[1] + 1)
            header = [key] if value.ndim == 1 else [f"{key}_{column}" for column in columns]
            yield _write_csv(path, [header, *rows.tolist()])
    if scalars:
        yield _write_csv(folder / f"{last_name}.csv", [("name", "value"), *scalars.items()])


def _write_csv(path: Path, rows: Iterable[Iterable[Any]]) -> Path:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(as_text, row) for row in rows)
    return path


def _write_png(path: Path, image: np.ndarray) -> Path:
    """Grey levels run from 0 to 1."""
    from PIL import Image

    Image.fromarray(np.round(255 * image.clip(0, 1)).astype(np.uint8)).save(path)
    return path


def _file_names(texts: Iterable[str]) -> list[str]:
    """Distinct, also where capitals are not told apart, and never a path."""
    names: dict[str, str] = {}
    for number, text in enumerate(texts, start=1):
        name = re.sub(r"[^\w.=-]+", "_", text).encode()[:120].decode(errors="ignore").strip("._-")
        name = name if name and name.lower() not in names else f"{name}~{number}"
        names[name.lower()] = name
    return list(names.values())
