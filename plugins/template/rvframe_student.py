"""An rvframe plugin that adds one dominating density and one recipe. Copy it to start yours."""

import math
from typing import Any

import numpy as np

import rvframe as rv
from rvframe.plugin import Dominator, Floats, LazyModule, Recipe, hookimpl

stats = LazyModule("scipy.stats")  # Every plugin is loaded at first use, so keep imports light.


def student_logpdf(x: Floats, df: float) -> Floats:
    # NumPy operations on x can be traced, which lets rvframe prove the rejection constant.
    constant = math.lgamma((df + 1) / 2) - math.lgamma(df / 2) - math.log(df * math.pi) / 2
    return constant - (df + 1) / 2 * np.log1p(x**2 / df)


STUDENT = Dominator(
    name="student",
    logpdf=student_logpdf,
    draw=lambda n, rng, df: rng.standard_t(df, n),
    shapes={"df": (0.25, 100.0)},  # The range to search. Location and scale come for free.
    summary="Student's t: a round peak, and tails of any power",
)


def hyperbolic_secant(scale: float = 1.0) -> rv.Generator:
    return rv.from_pdf(lambda x: 1 / np.cosh(x / scale), method="rejection", dominator=STUDENT)


def hyperbolic_secant_law(scale: float = 1.0) -> Any:
    return stats.hypsecant(scale=scale)


@hookimpl
def rvframe_dominators() -> list[Dominator]:
    return [STUDENT]


@hookimpl
def rvframe_recipes() -> list[Recipe]:
    summary = "The density 1 / cosh(x), by rejection from Student's t"
    return [
        Recipe(name="sech", build=hyperbolic_secant, law=hyperbolic_secant_law, summary=summary)
    ]
