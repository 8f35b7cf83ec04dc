import numpy as np
import pytest
from scipy.optimize import minimize

from beatalign.core.align.method import centred_within


@pytest.mark.parametrize("limit", [0.1, 1, 4, 100])
def test_each_column_is_the_nearest_with_zero_mean_within_the_limit(limit):
    values = np.random.default_rng(0).exponential(2, (12, 3))
    found = centred_within(values, limit)
    for column, own in zip(values.T, found.T, strict=True):
        nearest = minimize(
            lambda trial, column=column: np.sum((trial - column) ** 2),
            np.zeros(12),
            bounds=[(-limit, limit)] * 12,
            constraints={"type": "eq", "fun": np.sum},
            tol=1e-10,
        )
        assert own == pytest.approx(nearest.x, abs=1e-4)
        assert centred_within(column, limit) == pytest.approx(own)
