"""Table methods: Devroye (1986), chapter VIII, and the adaptive default."""

from rvframe.plugin import Component, Method, hookimpl
from rvframe_tables import _chapter, _default, _integers
from rvframe_tables._adaptive import AdaptiveStrips
from rvframe_tables._grid import Grid
from rvframe_tables._integers import IntegerStrips
from rvframe_tables._linear import ChordStrips, LipschitzTents
from rvframe_tables._probed import ProbedStrips
from rvframe_tables._quantile_table import QuantileTable
from rvframe_tables._staircase import AdaptiveStaircase
from rvframe_tables._strips import (
    GeometricStrips,
    LipschitzStrips,
    MonotoneStrips,
    Strips,
    UnimodalStrips,
)

__all__ = [
    "AdaptiveStaircase",
    "AdaptiveStrips",
    "ChordStrips",
    "GeometricStrips",
    "Grid",
    "IntegerStrips",
    "LipschitzStrips",
    "LipschitzTents",
    "MonotoneStrips",
    "ProbedStrips",
    "QuantileTable",
    "Strips",
    "UnimodalStrips",
]


@hookimpl
def rvframe_methods() -> list[Method]:
    return [*_default.METHODS, _integers.METHOD, *_chapter.methods()]


@hookimpl
def rvframe_components() -> list[Component]:
    return [*_default.COMPONENTS, _integers.COMPONENT, *_chapter.components()]
