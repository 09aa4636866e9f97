"""Mixtures, beside the same law written with NumPy."""

import numpy as np
import peers
import pytest

import rvframe as rv

WEIGHTS = {"2 even parts": [1, 1], "1 rare part": [99, 1], "100 parts": [1] * 100}


def by_numpy(weights):
    rng, chances = peers.rng(), np.divide(weights, sum(weights))
    return lambda n: rng.standard_normal(n) + rng.choice(len(chances), n, p=chances)


@pytest.mark.parametrize("parts", WEIGHTS)
@pytest.mark.parametrize("who", ["rvframe", "peer-NumPy"])
def test_normal_mixtures(time_draws, who, parts):
    weights = WEIGHTS[parts]
    if who == "rvframe":
        normals = [rv.from_pdf(f"exp(-(x - {mean})**2/2)") for mean in range(len(weights))]
        draw = peers.ours(rv.mixture(normals, weights))
    else:
        draw = by_numpy(weights)
    time_draws(draw, f"mixture of normals: {parts}", label=who)
