"""Laws from a generating function: Devroye (1991), sections 1 to 10 and 14."""

from rvframe.plugin import Component, Method, hookimpl
from rvframe_pgf._entries import COMPONENTS, METHODS
from rvframe_pgf._hats import FallingHat, GeometricHat, MomentSqueezer
from rvframe_pgf._inversion import inversion_proposal
from rvframe_pgf._oracles import DifferenceOracle, DynamicTable, SeriesOracle
from rvframe_pgf._standard import mixture_of, standard_pgf, sum_of
from rvframe_pgf._table import adjusted_table

__all__ = [
    "DifferenceOracle",
    "DynamicTable",
    "FallingHat",
    "GeometricHat",
    "MomentSqueezer",
    "SeriesOracle",
    "adjusted_table",
    "inversion_proposal",
    "mixture_of",
    "standard_pgf",
    "sum_of",
]


@hookimpl
def rvframe_methods() -> list[Method]:
    return METHODS


@hookimpl
def rvframe_components() -> list[Component]:
    return COMPONENTS
