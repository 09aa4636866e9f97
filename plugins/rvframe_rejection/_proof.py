"""Prove a rejection constant: bound the ratio of target to hat on cells, by branch and bound."""

import math

import attrs
import numpy as np

from rvframe.plugin import Density, Floats, log_sum
from rvframe_rejection._survey import subdivided

_GAP = 1e-10
_PARTS, _SPLITS_PER_ROUND, _ROUNDS = 8, 512, 60
# A ratio that is flat over a long way closes slowly. After so many cells, this gap will do.
_PATIENCE, _LOOSE_GAP = 60_000, 1e-3
# The share of the mass below which a cell that resists the proof is left out, and reported.
_LOG_NEGLIGIBLE = math.log(1e-30)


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
    a, b, high = np.empty((3, 0))
    new_a, new_b, left_out, spent = edges[:-1], edges[1:], [], 0
    for _ in range(_ROUNDS):
        new_high = ratio.bounds(new_a, new_b)[1]
        new_high[np.isnan(new_high)] = math.inf
        loose = np.flatnonzero(new_high > seen + _GAP)
        shares = _log_shares(target, new_a[loose], new_b[loose]) - log_mass
        excused = shares < _LOG_NEGLIGIBLE
        left_out.append(shares[excused])
        new_high[loose[excused]] = -math.inf
        a, b, high = np.append(a, new_a), np.append(b, new_b), np.append(high, new_high)
        spent += len(new_a)

        top = int(np.argmax(high))
        proof = Proof(float(high[top]), float(a[top]), log_sum(np.concatenate(left_out)))
        # No cell that is a single step between floats can be improved.
        atoms = np.nextafter(a, b) >= b
        floor = max(
            seen + (_LOOSE_GAP if spent > _PATIENCE else _GAP), high[atoms].max(initial=seen)
        )
        loose = np.flatnonzero(high > floor)
        if not len(loose):
            break
        split = loose[np.argsort(-high[loose])[:_SPLITS_PER_ROUND]]
        cuts = subdivided(a[split], b[split], _PARTS)
        seen = max(seen, float(ratio.bounds(cuts[:, _PARTS // 2], cuts[:, _PARTS // 2])[0].max()))
        new_a, new_b = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        new_a, new_b = new_a[new_a < new_b], new_b[new_a < new_b]
        a, b, high = (np.delete(column, split) for column in (a, b, high))
    return proof


def _log_shares(target: Density, a: Floats, b: Floats) -> Floats:
    if not len(a):
        return a
    with np.errstate(all="ignore"):
        # Rounded up by far more than the error of these three operations.
        return target.bounds(a, b)[1] + np.log(np.minimum(b - a, 1e308)) + 2
