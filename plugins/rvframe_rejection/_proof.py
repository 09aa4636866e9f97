"""Prove a rejection constant: bound the ratio of target to hat on cells, by branch and bound."""

import math
import sys

import attrs
import numpy as np

from rvframe.plugin import Density, Floats, Mask, log_sum
from rvframe_rejection._survey import subdivided

_GAP = 1e-10
_PARTS, _SPLITS_PER_ROUND, _ROUNDS = 8, 512, 60
# A ratio that is flat over a long way closes slowly. After so many cells, this gap will do.
_PATIENCE, _LOOSE_GAP = 60_000, 1e-3
# The share of the mass below which a cell that resists the proof is left out, and reported.
_LOG_NEGLIGIBLE = math.log(1e-30)
# A share below this one is zero in float64.
LOG_NOTHING = math.log(sys.float_info.min)


@attrs.frozen
class Proof:
    """An upper bound on a log ratio.

    Attributes:
        log_top: The bound. It is inf if none was found.
        worst: Where it is reached.
        log_left_out: Log of an upper bound on the share of the mass where it is not proved.
    """

    log_top: float
    worst: float
    log_left_out: float


def prove(target: Density, ratio: Density, edges: Floats, log_mass: float) -> Proof:
    """Bound `ratio` from the first edge to the last. Only `target`'s mass excuses a cell."""
    seen = float(ratio.bounds(edges, edges)[0].max())
    cells, high = np.empty((0, 2)), np.empty(0)
    new, put_off, spent = np.column_stack([edges[:-1], edges[1:]]), [], 0
    for _ in range(_ROUNDS):
        new_high = _upper(ratio, new)
        loose = np.flatnonzero(new_high > seen + _GAP)
        slight = loose[_log_masses(target, new[loose]) - log_mass < _LOG_NEGLIGIBLE]
        put_off.append(new[slight])
        new_high[slight] = -math.inf
        cells, high, spent = np.vstack([cells, new]), np.append(high, new_high), spent + len(new)

        top = int(np.argmax(high))
        log_top, worst = max(float(high[top]), seen), float(cells[top, 0])
        gap = _LOOSE_GAP if spent > _PATIENCE else _GAP
        loose = np.flatnonzero(high > max(seen + gap, high[_are_atoms(cells)].max(initial=seen)))
        if not len(loose):
            break
        split = loose[np.argsort(-high[loose])[:_SPLITS_PER_ROUND]]
        new = _split(cells[split])
        middles = new[_PARTS // 2 :: _PARTS, 0]
        seen = float(ratio.bounds(middles, middles)[0].max(initial=seen))
        cells, high = np.delete(cells, split, axis=0), np.delete(high, split)
    left_out = _unproved(target, ratio, np.vstack(put_off), log_top, log_mass)
    return Proof(log_top, worst, left_out)


def _unproved(
    target: Density, ratio: Density, cells: Floats, log_top: float, log_mass: float
) -> float:
    """Carry a bound over to cells of slight mass. Return the log of the share that resists."""
    left_out, spent = [], 0
    while len(cells := cells[_upper(ratio, cells) > log_top]):
        shares = _log_masses(target, cells) - log_mass
        hopeful = np.flatnonzero((shares > LOG_NOTHING - 20) & ~_are_atoms(cells))
        # The heaviest go first, so that a budget that runs out leaves little.
        room = (_PATIENCE - spent) // (2 * _PARTS)
        split = hopeful[np.argsort(-shares[hopeful])[:room]]
        left_out.extend(np.delete(shares, split))
        cells = _split(cells[split])
        spent += len(cells)
    return log_sum(np.array(left_out))


def _are_atoms(cells: Floats) -> Mask:
    """No cell that is a single step between floats can be improved."""
    return np.nextafter(*cells.T) >= cells[:, 1]


def _split(cells: Floats) -> Floats:
    cuts = subdivided(cells[:, 0], cells[:, 1], _PARTS)
    parts = np.column_stack([cuts[:, :-1].ravel(), cuts[:, 1:].ravel()])
    return parts[parts[:, 0] < parts[:, 1]]


def _upper(function: Density, cells: Floats) -> Floats:
    if not len(cells):
        return np.empty(0)
    return np.nan_to_num(function.bounds(*cells.T)[1], nan=math.inf, posinf=math.inf, neginf=-math.inf)


def _log_masses(target: Density, cells: Floats) -> Floats:
    with np.errstate(over="ignore"):
        # Rounded up by far more than the error of these three operations.
        return _upper(target, cells) + np.log(np.minimum(cells[:, 1] - cells[:, 0], 1e308)) + 2
