"""From cells with proved heights to a table: what to do about poles, tails and lost mass."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from rvframe.plugin import BoxTable, Facts, Floats, Guarantee, InputError, Mask, log_sum
from rvframe_regions._cells import LARGEST, Cells
from rvframe_regions._vetting import PILOT_TRIALS, PROVED, piloted

_NEGLIGIBLE = 1e-15
_MOST_LOST = 1e-6
# The mass beyond the floats is judged by the mass in the binades beyond this.
_LAST_BINADES = 1e290
# The density is read at these multiples of a cell's width from a pole, to find the pole's order.
_NEAR, _FAR = 2.0**6, 2.0**12
_SIGNS = np.array([-1.0, 1.0])
_CURE = "Raise max_cells=, or change variables so that the density has no thin slanting ridge."


def _at_edge(cells: Cells, box: Sequence[tuple[float, float]]) -> Mask:
    start, end = np.isinf(box).T
    outermost = (start & (cells.lows < -_LAST_BINADES)) | (end & (cells.highs > _LAST_BINADES))
    edge: Mask = outermost.any(axis=1)
    return edge


def edge_urgency(box: Sequence[tuple[float, float]]) -> Callable[[Cells], Floats] | None:
    """Return the weight that has cells cut until those at infinity are seen to hold nothing."""
    if np.isfinite(box).all():
        return None
    return lambda cells: _at_edge(cells, box) * -math.log(_NEGLIGIBLE * 1e-3)


def proved_table(target: Any, cells: Cells) -> BoxTable:
    """Return the table of a traced density's cells."""
    unbounded = cells.log_high == np.inf
    poles, cells = cells[unbounded], cells[~unbounded]
    if (wide := ~poles.thin(2).any(axis=1)).any():
        raise InputError(
            f"The density has no finite bound near {poles.place(np.argmax(wide))}. Only poles at "
            "points or along axes can be sampled, and only by the default method. Change "
            "variables, cancel any 0/0, or pass a support= that leaves the place out."
        )
    if not len(cells):
        raise InputError(
            f"The density is zero throughout: {target.description} has no mass. "
            "Correct it, or pass the support= where its mass is."
        )
    volumes = cells.log_volumes()
    hats = volumes + cells.log_high
    log_hat, log_squeeze = log_sum(hats), log_sum(volumes + cells.log_low)
    facts = PROVED.merged(_tail_facts(target, cells, hats - log_hat))
    narrow = np.where(cells.thin(4).any(axis=1), hats - log_hat, -np.inf)
    if log_sum(narrow) > math.log(1e-3):
        raise InputError(
            f"Much of the mass lies within a few floats of {cells.place(narrow.argmax())}: it is "
            "infinite there, or too narrow for float64. Centre or rescale the variables, or pass "
            "a support= that leaves the place out."
        )
    if len(poles):
        facts = facts.merged(_pole_facts(target, poles, max(log_squeeze, log_hat - 10)))
    # Cells too light for the alias table to pick would only take up room in the cache.
    cells = cells[hats - log_hat > -745]
    if table := piloted(cells.table(target, facts), _CURE):
        return table
    raise InputError(
        f"Next to none of {PILOT_TRIALS:,} candidates was accepted for {target.description}: it "
        f"has no mass, or bounds far above it near {cells.place(cells.log_high.argmax())}. {_CURE}"
    )


def _tail_facts(target: Any, cells: Cells, log_shares: Floats) -> Facts:
    log_shares = np.where(_at_edge(cells, target.support), log_shares, -np.inf)
    share = math.exp(log_sum(log_shares))
    if share > _NEGLIGIBLE:
        raise InputError(
            f"The mass is infinite, or lies beyond the largest float: up to {share:.2g} of it is "
            f"as far out as {cells.place(log_shares.argmax())}. Pass a finite support=."
        )
    caveat = f"Mass beyond {LARGEST:.1e} is left out. The last binades hold at most {share:.1e}."
    return Facts(guarantee=Guarantee.PROVED, caveats=[caveat] if share else [])


def _pole_facts(target: Any, poles: Cells, log_mass: float) -> Facts:
    """Account for the cells, a float or two thin, that are left out because they hold a pole."""
    logs = _log_pole_masses(target, poles)
    place, log_share = poles.place(logs.argmax()), log_sum(logs) - log_mass
    if not log_share <= math.log(_MOST_LOST):
        size = "infinite" if log_share > 0 else f"about {math.exp(log_share):.1g} of the whole"
        raise InputError(
            f"The mass within a float of the pole near {place} is {size}. Pass a support= that "
            "leaves the pole out, or move the pole to 0, where floats are densest."
        )
    share = math.exp(log_share)
    size = f"about {share:.1e}" if share > 1e-300 else "under 1e-300"
    return Facts(
        guarantee=Guarantee.PROVED if share <= _NEGLIGIBLE else Guarantee.APPROXIMATE,
        caveats=f"Points within two floats of a pole or a 0/0, as near {place}, are left out. "
        f"By extrapolation their probability is {size}.",
    )


def _log_pole_masses(target: Any, poles: Cells) -> Floats:
    """Extrapolate, as a power of the distance, the density across each cell's narrow sides."""
    widths, narrow = poles.highs - poles.lows, poles.thin(16)
    inner = poles.lows + 0.382 * widths
    corners = np.stack(np.meshgrid(*[_SIGNS] * widths.shape[1]), axis=-1).reshape(
        -1, 1, widths.shape[1]
    )
    near, far = (
        _log_heights(target, inner + corners * narrow * widths * step).max(axis=0)
        for step in (_NEAR, _FAR)
    )
    sides = narrow.sum(axis=1)
    with np.errstate(all="ignore"):
        order = np.maximum(np.nan_to_num((near - far) / math.log(_FAR / _NEAR), posinf=0), 0)
        factor = np.where(order < sides, sides / (sides - order), np.inf)
        logs: Floats = poles.log_volumes() + near + order * math.log(_NEAR) + np.log(factor)
    return np.where(near == np.inf, np.inf, logs)


def _log_heights(target: Any, points: Floats) -> Floats:
    """Return upper bounds at points, which unlike the values do not raise at a 0/0."""
    rows = points.reshape(-1, points.shape[-1])
    heights: Floats = target.bounds(rows, rows)[1].reshape(points.shape[:-1])
    return heights


def stated_table(target: Any, log_height: float) -> BoxTable:
    """Return the table of one cell, under a height that the user states."""
    lows, highs = np.array(target.support).T[:, None]
    if not np.isfinite(highs - lows).all():
        raise InputError("log_height= bounds the density on a finite box. Pass a finite support=.")
    facts = attrs.evolve(PROVED, guarantee=Guarantee.ASSUMED)
    table = BoxTable.over(lows, highs, [-np.inf], [log_height], target=target, facts=facts)
    return attrs.evolve(table, cure="Pass a larger log_height=.")
