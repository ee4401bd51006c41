"""The tables that `portfolio` reads."""

import numpy as np
import pandas as pd
import pytest

from problems import InputError, build

RETURNS = np.random.default_rng(0).normal(0.01, 0.01, (60, 3))


@pytest.mark.parametrize("first_price", [100, 0.02])
def test_prices_are_not_taken_for_returns(tmp_path, first_price):
    path = tmp_path / "prices.csv"
    prices = pd.DataFrame(first_price * np.cumprod(1 + RETURNS, axis=0), columns=list("abc"))
    prices.to_csv(path, index=False)
    with pytest.raises(InputError, match=r"look like prices.*problem.prices=true"):
        build("portfolio", path=str(path))
    for flag, returns in ((True, prices.pct_change()), (False, prices)):
        first = build("portfolio", path=str(path), prices=flag).solution(np.eye(3)[0])
        assert (first["return"], first["variance"]) == pytest.approx(
            (returns["a"].mean(), returns["a"].var())
        )


@pytest.mark.parametrize("returns", [RETURNS, 100 * RETURNS, np.abs(RETURNS)])
def test_returns_are_taken_unasked(tmp_path, returns):
    np.save(tmp_path / "returns.npy", returns)
    first = build("portfolio", path=str(tmp_path / "returns.npy")).solution(np.eye(3)[0])
    assert first["return"] == pytest.approx(returns[:, 0].mean())
