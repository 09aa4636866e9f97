"""Families of dominating densities, as plugins describe them."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from rvframe._arrays import Floats


@attrs.frozen(kw_only=True)
class Dominator:
    """A location-scale family of dominating densities, given by its standard member.

    Attributes:
        name: What users pass as `dominator=`.
        logpdf: The normalised log density, written with NumPy so that it can be traced.
        draw: Called as `draw(n, rng)`; returns n draws.
        support: Where the density is positive.
        summary: One line for `rvframe plugins`.
    """

    name: str
    logpdf: Callable[..., Any]
    draw: Callable[[int, np.random.Generator], Floats]
    support: tuple[float, float] = (-math.inf, math.inf)
    summary: str = ""
