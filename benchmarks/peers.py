"""The other samplers, each as a function from a count to that many draws."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import sampling

# Scalar functions with derivatives and a mode: SciPy's samplers at their best.
DENSITIES = {
    "normal": SimpleNamespace(
        pdf=lambda x: math.exp(-x * x / 2),
        dpdf=lambda x: -x * math.exp(-x * x / 2),
        support=lambda: (-math.inf, math.inf),
        mode=0.0,
    ),
    "gamma": SimpleNamespace(
        pdf=lambda x: x**1.5 * math.exp(-x),
        dpdf=lambda x: (1.5 - x) * x**0.5 * math.exp(-x),
        support=lambda: (0, math.inf),
        mode=1.5,
    ),
    "beta": SimpleNamespace(
        pdf=lambda x: x * (1 - x) ** 4,
        dpdf=lambda x: (1 - 5 * x) * (1 - x) ** 3,
        support=lambda: (0, 1),
        mode=0.2,
    ),
    "cauchy": SimpleNamespace(
        pdf=lambda x: 1 / (1 + x * x),
        dpdf=lambda x: -2 * x / (1 + x * x) ** 2,
        support=lambda: (-math.inf, math.inf),
        mode=0.0,
    ),
}
# The method and arguments that NumPy and mkl_random both have for each law.
BY_HAND = {
    "normal": ("standard_normal",),
    "gamma": ("standard_gamma", 2.5),
    "beta": ("beta", 2, 5),
    "cauchy": ("standard_cauchy",),
    "poisson": ("poisson", 30),
}


def pinv(name):
    return pinv_of(DENSITIES[name], DENSITIES[name].mode)


def pinv_of(law, center):
    try:
        return sampling.NumericalInversePolynomial(law, center=center, random_state=rng()).rvs
    except sampling.UNURANError as error:
        pytest.skip(f"PINV refuses the law: {error}")


def tdr(name):
    law = DENSITIES[name]
    return sampling.TransformedDensityRejection(law, mode=law.mode, random_state=rng()).rvs


def dau(weights):
    return sampling.DiscreteAliasUrn(weights, random_state=rng()).rvs


def numpy(name):
    return _by_hand(rng(), name)


def mkl(name):
    # ARS5 was the fastest of its bit generators here: well ahead of the default, MT19937.
    module = pytest.importorskip("mkl_random", minversion="1.4")
    return _by_hand(module.MKLRandomState(0, brng="ARS5"), name)


def uniform(name):
    return rng().random


def rng():
    return np.random.default_rng(0)


def ours(generator):
    source = rng()
    return lambda n: generator.sample(n, rng=source)


def _by_hand(source, name):
    method, *parameters = BY_HAND[name]
    draw = getattr(source, method)
    return lambda n: draw(*parameters, size=n)
