"""Denoising and deblurring with a non-convex total variation."""

from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from typing import Any, Literal

import numpy as np

from problems.arithmetic import Array
from problems.convex import AbsAffine, Composed, GroupNorms, LeastSquares, SquaredNorm, Term
from problems.errors import require
from problems.families.family import MAX_DIMENSION, Family, at_least
from problems.families.regression import excess, penalty_data
from problems.problem import Problem
from problems.readers.objects import InMemory, refuse_label
from problems.readers.picture import read_picture

_NOISE = {"denoise": 0.1, "deblur": 0.01}
_WEIGHT = {"denoise": 0.1, "deblur": 0.005}
_SIZE, _SHAPES = 64, 12  # of the generated picture
_WIDEST_BLUR = 20
_RTOL = 1e-4  # further digits cost ten times as much, and cannot be seen
_EDGE = 0.4  # the difference beyond which capped_l1 and mcp charge no more


@dataclass(frozen=True, kw_only=True)
class Imaging(Family):
    """‖Kx - b‖²/2 + weight·‖Dx‖₁ - h, from x0 = b. `data` is synthetic, china, flower or your own.

    Your own file or array is b itself. If `noise` is set it is a clean picture instead, as the
    others are, which K and the noise then spoil.
    """

    name = "imaging"
    generated = "synthetic"
    bundled = ("china", "flower")
    usual_method = "recommended"
    data: str | InMemory = "synthetic"
    task: Literal["denoise", "deblur"] = "denoise"
    penalty: Literal["l1_l2", "capped_l1", "mcp", "log"] = "l1_l2"
    weight: float | None = None
    shape: float | None = None
    size: int | None = None
    noise: float | None = None
    blur: float = 1.5
    seed: int = 0

    def check(self) -> None:
        if isinstance(self.data, str):
            refuse_label(self.data)
        at_least(0, seed=self.seed, noise=self.noise)
        at_least(2, size=self.size)
        require(self._weight > 0, f"problem.weight={self.weight} breaks weight > 0")
        require(
            0.1 <= self.blur <= _WIDEST_BLUR,
            f"problem.blur={self.blur} breaks 0.1 <= blur <= {_WIDEST_BLUR}",
        )
        require(
            self.data != "synthetic" or (self.size or 0) ** 2 <= MAX_DIMENSION,
            f"problem.size={self.size} is past the limit of {MAX_DIMENSION:,} pixels",
        )
        if self.task == "denoise":
            self.refuse_unused(("blur",), "problem.task=denoise")
        if self._is_observed:
            self.refuse_unused(("seed",), "your own picture and no problem.noise")
        excess(self.penalty, self._weight, self.shape)

    @property
    def _is_own(self) -> bool:
        return self.data not in (self.generated, *self.bundled)

    @property
    def _is_observed(self) -> bool:
        return self._is_own and self.noise is None

    @property
    def _weight(self) -> float:
        return _WEIGHT[self.task] if self.weight is None else self.weight

    def _picture(self, rng: np.random.Generator) -> tuple[Array, str, list[str]]:
        """With its source, and notes."""
        if self.data == "synthetic":
            return _shapes(rng, self.size or _SIZE), "synthetic", []
        if self._is_own:
            picture, note = read_picture(self.data, self.size, MAX_DIMENSION)
            return picture, str(self.data), [note]
        path = str(files("sklearn.datasets.images") / f"{self.data}.jpg")
        source = f"scikit-learn's {self.data} photograph"
        return read_picture(path, self.size, MAX_DIMENSION)[0], source, []

    @property
    def _shape(self) -> float | None:
        usual = {"capped_l1": _EDGE, "mcp": 2 * _EDGE / self._weight, "log": 1.0}
        return self.shape or usual.get(self.penalty)

    def _excess(self, D: Any) -> Term:
        weight, pixels = self._weight, D.shape[1]
        if self.penalty == "l1_l2":  # Lou, Zeng, Osher and Xin
            return GroupNorms(np.tile(np.arange(pixels), 2), D, weight=weight / 2)
        return Composed(excess(self.penalty, weight, self._shape), D)

    def standard(self) -> Problem:
        from problems.convex.operators import Blur, Differences

        rng = np.random.default_rng(self.seed)
        picture, source, notes = self._picture(rng)
        (height, width), b, exhibit = picture.shape, picture.ravel(), {}
        K = Blur(height, width, self.blur) if self.task == "deblur" else None
        if self._is_observed:
            notes = [
                f"{note}; taken as it is (problem.noise would spoil it first)" for note in notes
            ]
        else:
            noise = _NOISE[self.task] if self.noise is None else self.noise
            b = (b if K is None else K.matvec(b)) + noise * rng.standard_normal(len(b))
            spoilt = f"{'blurred, and ' * (K is not None)}given noise of {noise:g}"
            notes, exhibit = [f"{note}; {spoilt}" for note in notes], {"clean": picture}
        D = Differences(height, width)
        fit = SquaredNorm(center=b) if K is None else LeastSquares(K, b)
        weights = penalty_data(self.penalty, self._weight, self._shape)
        return Problem(
            fit + AbsAffine(D, weight=weights["l1_weight"]),
            self._excess(D),
            b,
            source=source,
            sampler=partial(_near, b),
            describe=partial(_solution, picture.shape),
            exhibit={"observed": b.reshape(picture.shape), **exhibit},
            notes=notes,
            rtol=_RTOL,
            data={"K": K, "D": D, "b": b, **weights},
        )


def _shapes(rng: np.random.Generator, size: int) -> Array:
    """Rectangles and ellipses of even shades. A seed gives the same scene at every size."""
    down, across = (np.indices((size, size)) + 0.5) / size
    picture = np.full((size, size), 0.2)
    for number in range(_SHAPES):
        centre, reach = rng.uniform(0.1, 0.9, 2), rng.uniform(0.05, 0.25, 2)
        offsets = np.abs(down - centre[0]) / reach[0], np.abs(across - centre[1]) / reach[1]
        picture[(np.hypot if number % 2 else np.maximum)(*offsets) < 1] = rng.uniform()
    return picture


def _near(b: Array, rng: np.random.Generator) -> Array:
    return b + 0.1 * rng.standard_normal(len(b))


def _solution(sides: tuple[int, ...], x: Array) -> dict[str, Any]:
    return {"image": x.reshape(sides)}
