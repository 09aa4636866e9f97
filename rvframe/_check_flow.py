"""Test draws against a density that cannot be integrated, in any dimension.

Move each draw by one Metropolis step for the target. If the draws have the target's law, every
move is exactly as likely as its reverse, so no net flow runs between parts of the space. If they
do not, it runs towards the parts that were drawn too seldom.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from rvframe._arrays import Array, Floats, Ints
from rvframe._check_statistics import Finding, bernstein, least_of

_STEP_SIZES = np.array([1.0, 1.0, 0.5, 0.5, 0.2, 0.02])
_DEEPEST = 7


def box_numbers(pilot: Array) -> Callable[[Array], Ints]:
    """Return a function that numbers boxes of about equal chance: the leaves of a k-d tree."""
    pilot = pilot.reshape(len(pilot), -1)
    medians: list[Array] = []

    def number(points: Array) -> Ints:
        points = points.reshape(len(points), -1)
        box = np.zeros(len(points), np.int64)
        for depth, cuts in enumerate(medians):
            box = 2 * box + (points[:, depth % points.shape[1]] > cuts[box])
        return box

    for depth in range(min(_DEEPEST, (len(pilot) // 200).bit_length())):
        box, along = number(pilot), pilot[:, depth % pilot.shape[1]]
        counts = np.bincount(box, minlength=2**depth)
        middles = np.cumsum(counts) - counts // 2 - 1
        medians.append(along[np.lexsort((along, box))][middles])
    return number


def flow(
    function: Callable[[Array], Floats], draws: Array, pilot: Array, rng: np.random.Generator
) -> list[Finding]:
    """Test draws against a log density, known up to a constant."""
    n = len(draws)
    # Differences of draws are symmetric, suit the law's shape, and jump between its modes.
    step = pilot[rng.integers(len(pilot), size=n)] - pilot[rng.integers(len(pilot), size=n)]
    if draws.dtype.kind == "f":
        step = (step.T * rng.choice(_STEP_SIZES, n)).T
    rise = function(draws + step) - function(draws)
    moved = rise > -rng.standard_exponential(n)
    before, after, rise = draws[moved], (draws + step)[moved], rise[moved]
    if not len(before):
        return []

    number, boxes = box_numbers(pilot), 2**_DEEPEST
    moves = np.bincount(number(before) * boxes + number(after), minlength=boxes**2)
    moves = moves.reshape(boxes, boxes)
    net, both_ways = moves.sum(axis=0) - moves.sum(axis=1), moves + moves.T
    # Stuart and Maxwell's test: the covariance of the net flows is the Laplacian of the traffic.
    sizes, modes = np.linalg.eigh(np.diag(both_ways.sum(axis=0)) - both_ways)
    real = sizes > 1e-6
    statistic = ((net @ modes[:, real]) ** 2 / sizes[real]).sum()
    between = float(special.chdtrc(real.sum(), statistic)) if real.any() else 1.0

    start, end = (_standardised(points, pilot) for points in (before, after))
    outward = np.linalg.norm(end, axis=1) - np.linalg.norm(start, axis=1)
    changes = np.column_stack([np.clip(rise, -4, 4), outward, end - start, end**2 - start**2])
    smooth = bernstein(changes.sum(axis=0), (changes**2).sum(axis=0), 0.0)
    return [
        Finding("all bins", between, f"net flow of {len(before):,} Metropolis moves"),
        Finding("shape", least_of(smooth), "their change of height, location and scale"),
    ]


def _standardised(points: Array, pilot: Array) -> Floats:
    low, middle, high = np.quantile(pilot, [0.1, 0.5, 0.9], axis=0)
    scaled = (points - middle) / np.where(high > low, high - low, 1.0)
    return np.clip(scaled, -1, 1).reshape(len(points), -1)
