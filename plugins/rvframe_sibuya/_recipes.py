"""Sibuya's generators as recipes."""

import math
from typing import Any

import attrs

import rvframe as rv
from rvframe.plugin import LazyModule, Recipe, density, direct, pmf
from rvframe_sibuya import _variates
from rvframe_sibuya._held import held_law
from rvframe_sibuya._normal import normal
from rvframe_sibuya._variates import FACTS, parameter

_stats = LazyModule("scipy.stats")


def _normal_law(**parameters: Any) -> Any:
    return held_law(normal(**parameters)) if parameters.get("hold_uniform") else _stats.norm()


def _exponential(mu: float = 0.5) -> rv.Generator:
    mu = parameter(mu, "mu")
    target = density("exp(-x)", (0, math.inf))
    return direct(lambda n, rng: _variates.exponential(mu, n, rng), target=target, facts=FACTS)


def _truncated_exponential(mu: float = 0.5) -> rv.Generator:
    mu = parameter(mu, "mu")
    target = density("exp(-x)", (0, mu))
    return direct(
        lambda n, rng: mu * _variates.least_uniform(mu, n, rng), target=target, facts=FACTS
    )


def _truncated_poisson(mu: float = 0.5) -> rv.Generator:
    mu = parameter(mu, "mu")
    target = pmf(f"k * {math.log(mu)!r} - gammaln(k + 1)", (1, math.inf), log=True)
    target = attrs.evolve(target, description=f"Poisson({mu:g}), given that it is positive")
    return direct(
        lambda n, rng: _variates.truncated_poisson(mu, n, rng), target=target, facts=FACTS
    )


RECIPES = [
    Recipe(
        name="sibuya-normal",
        build=normal,
        law=_normal_law,
        summary="Normal as a rectangle, a cap and a tail, with no exp or log in any test",
    ),
    Recipe(
        name="sibuya-exponential",
        build=_exponential,
        law=lambda mu=0.5: _stats.expon(),
        summary="Exponential as a geometric count plus a minimum of uniforms",
    ),
    Recipe(
        name="sibuya-truncated-exponential",
        build=_truncated_exponential,
        law=lambda mu=0.5: _stats.truncexpon(mu),
        summary="Exponential cut at mu, as mu times a minimum of uniforms",
    ),
    Recipe(
        name="zero-truncated-poisson",
        build=_truncated_poisson,
        law=lambda mu=0.5: _positive_poisson(mu),
        summary="Poisson(mu) given that it is positive",
    ),
]


def _positive_poisson(mu: float) -> Any:
    # The counts left out hold less than 1e-30 of the mass.
    reach = 12 * math.sqrt(mu) + 30
    counts = range(max(1, int(mu - reach)), int(mu + reach))
    weights = _stats.poisson.pmf(counts, mu)
    return _stats.rv_discrete(values=(counts, weights / weights.sum()))
