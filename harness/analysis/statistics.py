"""Weighted averages, the charge for a failure, the bootstrap, and a paired test."""

from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# A mean's shift is the cost below which differences should not matter.
SHIFTS = {"seconds": 1e-3, "oracle_calls": 10.0, "inner_iterations": 10.0, "outer_iterations": 10.0}
# In a ratio no cost is less than these, so that none divides by 0.
LEAST_COSTS = dict.fromkeys(SHIFTS, 1.0) | {"seconds": 1e-6}
FAILURE_FACTOR = 2
RESAMPLES = 2000
_BATCH = 100


def objective_weights(objectives: pd.Series | np.ndarray) -> np.ndarray:
    """Weights that sum to 1, in which each objective has the same share however many its rows."""
    codes, distinct = pd.factorize(objectives)
    return 1 / (np.bincount(codes)[codes] * len(distinct))


def charged(costs: np.ndarray, solved: np.ndarray, shift: float) -> np.ndarray:
    """Costs by case and rival, in which a failure costs twice the most spent on its case.

    Stopping early is thus never cheap. If no cost on a case is known, the most on any is used.
    """
    most = np.fmax.reduce(costs, axis=1, keepdims=True)
    most = np.where(np.isnan(most), np.fmax.reduce(most), most)
    return np.where(solved, costs, FAILURE_FACTOR * np.maximum(most, shift))


def shifted_geometric_mean(costs: np.ndarray, weights: np.ndarray, shift: float) -> np.ndarray:
    """Along the first axis."""
    return shift * np.expm1(weights @ np.log1p(costs / shift))


def quantiles(values: np.ndarray, weights: np.ndarray, levels: ArrayLike) -> np.ndarray:
    """The least values with these shares of the weight at or below them, along the first axis."""
    # Just under each level, so that rounding in the sum of weights cannot pass over an exact half.
    below = np.asarray(levels) * (1 - 1e-12)
    return np.quantile(values, below, axis=0, weights=weights, method="inverted_cdf")


def resampled_means(values: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Bootstraps the mean over units of each column's mean within a unit: one row a resample.

    The seed is fixed, and all columns see the same draws, so their differences are paired.
    """
    means = pd.DataFrame(values).groupby(units).mean().to_numpy()
    return np.concatenate([drawn @ means for drawn in _draws(len(means))]) / len(means)


@lru_cache(32)
def _draws(count: int) -> list[np.ndarray]:
    """How often each unit is in each resample, in batches that are cheap to turn into floats."""
    generator, chances = np.random.default_rng(0), np.full(count, 1 / count)
    batches = range(RESAMPLES // _BATCH)
    return [generator.multinomial(count, chances, _BATCH).astype(np.uint8) for _ in batches]


def chance(differences: np.ndarray, units: np.ndarray) -> float:
    """The two-sided p-value of a mean paired difference, by flipping the signs of whole units.

    Unlike a bootstrap it is valid for few units: with under six, no lead reaches 0.05.
    """
    means = pd.Series(differences).groupby(units).mean().to_numpy()
    means = means[means != 0]
    if 2 ** len(means) <= RESAMPLES:
        flips = np.arange(2 ** len(means))[:, None] >> np.arange(len(means)) & 1
    else:
        flips = np.random.default_rng(0).integers(2, size=(RESAMPLES, len(means)))
        flips[0] = 0  # what was seen is one of the outcomes
    return float(np.mean(abs((1 - 2 * flips) @ means) >= abs(means.sum()) * (1 - 1e-9)))
