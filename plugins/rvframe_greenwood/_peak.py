"""How pi(u), the chance of acceptance with a held uniform u, falls to zero as u nears its top.

If pi is of order (top - u)**beta, then E N**j is finite exactly when j * beta < 1.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from rvframe.plugin import Floats

# The power law is fitted where pi rests on this many nodes, and on 4 and 16 times as many.
_FIT_NODES = 512
_ROUNDING = 1e-12
# Peaks of formulas have simple exponents. A fit within this of one is taken to be it.
_SNAP = 0.08
_EXTRAPOLATED_LOGS = 60


class Peak(NamedTuple):
    """The largest ratio `top`, and quadrature nodes for the uniforms between `start` and it."""

    top: float
    start: float
    finite_below: float
    weight: Floats
    chance: Floats


def peak_of(ratio: Floats, weight: Floats) -> Peak:
    """Fit the peak of the acceptance ratios of some weighted candidates."""
    order = np.argsort(-ratio)
    gap, above, n = 1 - ratio[order], np.cumsum(weight[order]), len(ratio)
    least = float(gap[0])

    def within(distance: float) -> float:
        return float(above[np.searchsorted(gap, least + distance, side="right") - 1])

    flat = within(_ROUNDING)
    if flat > 16 / n and within(100 * _ROUNDING) < 1.05 * flat:  # A plateau, or an atom.
        edge = float(ratio[order][np.searchsorted(above, flat)])
        return Peak(1 - least, edge, math.inf, np.empty(0), np.empty(0))

    first = min(max(_FIT_NODES / n, within(10 * _ROUNDING)), 1 / 20)
    near, middle, far = np.interp([first, 4 * first, 16 * first], above, gap).tolist()
    growth = (far - middle) / max(middle - near, 1e-300)
    # If the ratio reached 1, some candidate would be closer to it than this.
    expected = (
        (middle - near) / (growth - 1) * (16 / n / first) ** math.log(growth, 4)
        if growth > 1
        else 0.0
    )
    slack = least if least > expected else 0.0
    order_of_growth = math.log(max(far - slack, 1e-300) / max(near - slack, 1e-300), 16)
    finite_below = _snapped(max(order_of_growth, 1e-2))

    points, weights = np.polynomial.legendre.leggauss(4)
    logs = (np.arange(_EXTRAPOLATED_LOGS)[:, None] + (points + 1) / 2).ravel()
    logs /= max(1.0, finite_below / 4)
    mass = np.tile(weights, _EXTRAPOLATED_LOGS) * np.exp(-finite_below * logs)
    mass *= (near - slack) / mass.sum()
    return Peak(1 - slack, 1 - near, finite_below, mass, first * np.exp(-logs))


def _snapped(value: float) -> float:
    for denominator in (1, 2, 3):
        simple = float(Fraction(value).limit_denominator(denominator))
        if abs(simple / value - 1) < _SNAP:
            return simple
    return value
