"""Sibuya (1962): the three-part normal generator, its variates, and the held uniform."""

from rvframe.plugin import Analysis, Recipe, hookimpl
from rvframe_sibuya._constants import NormalParts
from rvframe_sibuya._held import HeldLaw, describe, held_law, hold_uniform
from rvframe_sibuya._recipes import RECIPES
from rvframe_sibuya._reselect import reselecting_mixture

__all__ = ["HeldLaw", "NormalParts", "held_law", "hold_uniform", "reselecting_mixture"]


@hookimpl
def rvframe_recipes() -> list[Recipe]:
    return RECIPES


@hookimpl
def rvframe_analyses() -> list[Analysis]:
    summary = "The law that a held uniform really produces"
    return [Analysis(name="held uniform (Sibuya)", describe=describe, summary=summary)]
