"""The acceptance-complement method: Devroye (1986), section II.5."""

from rvframe.plugin import Method, Recipe, hookimpl
from rvframe_complement._cauchy import RECIPES
from rvframe_complement._general import acceptance_complement
from rvframe_complement._nearly_flat import NEARLY_FLAT
from rvframe_complement._simple import SIMPLE

__all__ = ["acceptance_complement"]


@hookimpl
def rvframe_methods() -> list[Method]:
    return [SIMPLE, NEARLY_FLAT]


@hookimpl
def rvframe_recipes() -> list[Recipe]:
    return RECIPES
