"""Inversion: Devroye (1986), Non-Uniform Random Variate Generation, section II.2."""

from rvframe.plugin import Component, Method, Recipe, hookimpl
from rvframe_inversion._direct import inversion
from rvframe_inversion._methods import COMPONENTS, METHODS
from rvframe_inversion._order import (
    antithetic,
    comonotone,
    maximum,
    order_statistic,
    order_statistics,
    truncated,
)
from rvframe_inversion._recipes import RECIPES, odeh_evans
from rvframe_inversion._solvers import cantelli

__all__ = [
    "antithetic",
    "cantelli",
    "comonotone",
    "inversion",
    "maximum",
    "odeh_evans",
    "order_statistic",
    "order_statistics",
    "truncated",
]


@hookimpl
def rvframe_methods() -> list[Method]:
    return METHODS


@hookimpl
def rvframe_components() -> list[Component]:
    return COMPONENTS


@hookimpl
def rvframe_recipes() -> list[Recipe]:
    return RECIPES
