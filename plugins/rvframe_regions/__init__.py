"""Points in regions, joint densities, avoidance and parking: Devroye (1986), VIII.3.2-3.3."""

from rvframe.plugin import Component, Method, hookimpl
from rvframe_regions import _methods
from rvframe_regions._builders import AdaptiveCells, EqualCells
from rvframe_regions._cars import park_cars

__all__ = ["AdaptiveCells", "EqualCells", "park_cars"]


@hookimpl
def rvframe_methods() -> list[Method]:
    return _methods.METHODS


@hookimpl
def rvframe_components() -> list[Component]:
    return _methods.COMPONENTS
