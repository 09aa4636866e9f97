"""Decomposition as mixtures: Devroye (1986), section II.4.

Composition and waiting times are `rvframe.mixture` itself.
"""

from rvframe.plugin import Method, Recipe, hookimpl
from rvframe_mixtures._partition import METHODS
from rvframe_mixtures._recipes import RECIPES
from rvframe_mixtures._signed import signed_mixture

__all__ = ["signed_mixture"]


@hookimpl
def rvframe_methods() -> list[Method]:
    return METHODS


@hookimpl
def rvframe_recipes() -> list[Recipe]:
    return RECIPES
