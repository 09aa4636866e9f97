"""The mass of a pmf beyond int64, which no draw can hold: reported if tiny, refused otherwise."""

import math
import sys

import attrs
import numpy as np

from rvframe.plugin import Floats, InputError, Pmf, log_sum

MOST_BEYOND = 1e-15
_EDGE = 2.0**63
_ROUNDS, _SPLIT_AT_ONCE, _PIECES = 12, 32, 8
_NODES = (np.arange(16) + 0.5) / 16
# Binades that shrink more slowly than this cannot be told from a divergent sum.
_SLOWEST_FALL = 1e-4


@attrs.frozen
class Beyond:
    """The log of the mass beyond int64 on one side, unscaled by the target's `log_offset`.

    Attributes:
        side: 1 for the right tail, -1 for the left.
        bounded: Whether intervals bound it up to the largest float. If not, it is an estimate.
    """

    side: int
    log_mass: float
    bounded: bool

    def check(self, log_total: float, traced: bool) -> None:
        """Refuse too large a share, given the mass within int64 or a bound on that."""
        tail = "right" if self.side > 0 else "left"
        if self.log_mass == math.inf:
            unseen = "" if traced else ", or else nearly all of it lies beyond int64"
            raise InputError(
                f"The sum of the weights is infinite in the {tail} tail{unseen}. Correct the "
                "pmf, or pass a finite support=."
            )
        if (share := self.share(log_total)) > MOST_BEYOND:
            size = f"About {100 * share:.2g}%" if share > 1e-3 else f"About {share:.1g}"
            raise InputError(
                f"{'Nearly all' if share > 0.99 else size} of the mass lies beyond int64 in the "
                f"{tail} tail, and draws are int64. Pass a finite support= within 9.2e18 of 0, "
                "to condition on it."
            )

    def share(self, log_total: float) -> float:
        if self.log_mass == -math.inf:
            return 0.0
        return math.exp(self.log_mass - np.logaddexp(self.log_mass, log_total))

    def caveats(self, log_total: float) -> list[str]:
        where = f"{'above' if self.side > 0 else 'below'} the range of int64"
        if (share := self.share(log_total)) > 1e-300:
            size = f"At most {share * 1.05:.2g}" if self.bounded else f"About {share:.1g}"
            return [f"{size} of the mass lies {where}, and is left out."]
        if self.bounded:
            return []
        return [f"The bounds cover int64. Probes found no mass {where}."]


def open_sides(target: Pmf) -> list[int]:
    """Return the sides on which the support reaches beyond int64."""
    pairs = zip((-1, 1), target.support, target.span, strict=True)
    return [side for side, end, held in pairs if end != held]


def _reach(target: Pmf, side: int) -> float:
    return float(abs(target.support[side > 0]))


def _extrapolated(before: float, last: float, binades: float) -> float:
    """Continue the log masses of two binades as a geometric series, for some more."""
    if last == -math.inf or not binades:
        return -math.inf
    step = min(last - before, 1e3)
    if step < -_SLOWEST_FALL:
        return last + step + math.log(math.expm1(step * binades) / math.expm1(step))
    return last + math.log(binades) + (step * binades / 2 if step > 0 else 0)


def by_trend(target: Pmf, side: int) -> Beyond:
    """Extrapolate from the last two binades of int64, or of the support's part in them."""
    inner = max(2.0**61, float(side * target.span[side < 0]))
    width = math.log2(_EDGE / inner) / 2
    x = inner * np.exp2(width * np.array([_NODES, 1 + _NODES]))
    k = np.clip(side * np.minimum(x, _EDGE - 1024).astype(np.int64), *target.span)
    terms = target.probe(k.reshape(-1)).reshape(k.shape) + np.log(x)
    terms += math.log(max(width, 1e-18) * math.log(2) / len(_NODES))
    before, last = (log_sum(row[row > -np.inf]) for row in terms)
    more = math.log2(_reach(target, side) / _EDGE) / max(width, 1e-18)
    return Beyond(side, _extrapolated(before, last, more) + target.log_offset, bounded=False)


def by_intervals(target: Pmf, side: int, log_total: float) -> Beyond:
    """Bound the mass if intervals can show it to be tiny beside `log_total`. Else estimate it."""
    reach = _reach(target, side)
    top = min(reach, sys.float_info.max / 2**32)  # Room for products such as k * log(k).
    edges = np.unique(np.clip(np.append(np.exp2(np.arange(63.0, 1000, 8)), top), None, top))
    left, right = (edges[:-1], edges[1:]) if len(edges) > 1 else (edges, edges)
    hats = _enclosed(target, side, left, right)[1]
    for _ in range(_ROUNDS):
        if log_sum(hats) < log_total + math.log(MOST_BEYOND):
            return Beyond(side, log_sum(hats), bounded=True)
        worst = np.argsort(-hats)[:_SPLIT_AT_ONCE]
        cuts = np.geomspace(left[worst], right[worst], _PIECES + 1)
        cuts = np.maximum.accumulate(np.minimum(cuts, right[worst]))
        starts, ends = cuts[:-1].reshape(-1), cuts[1:].reshape(-1)
        left, right = (
            np.append(np.delete(left, worst), starts),
            np.append(np.delete(right, worst), ends),
        )
        hats = np.append(np.delete(hats, worst), _enclosed(target, side, starts, ends)[1])

    # Lower bounds at single points, so that rounding noise cannot pass for mass.
    edges = np.unique([*left, *np.geomspace(_EDGE, top, 4096)])
    seen = [_enclosed(target, side, x, x)[0] for x in (edges, top * np.array([0.5, 1.0]))]
    with np.errstate(divide="ignore"):
        log_mass = log_sum(seen[0] + np.log(np.gradient(edges))) if len(edges) > 1 else seen[0][0]
    if reach > top:
        before, last = seen[1] + np.log(top * np.array([0.25, 0.5]))
        log_mass = np.logaddexp(log_mass, _extrapolated(before, last, math.log2(reach / top)))
    if (
        seen[1][1] == -np.inf
        or seen[1][1] < _enclosed(target, side, edges[-1:], edges[-1:])[1][0] - 1
    ):
        trend = by_trend(target.careful(), side).log_mass  # Out there, float64 shows nothing.
        log_mass = max(log_mass, trend if trend < math.inf or seen[0].argmax() == 0 else 1e300)
    return Beyond(side, float(log_mass), bounded=False)


def _enclosed(target: Pmf, side: int, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Return log bounds on the mass of cells at these distances from 0."""
    low, high, _ = target.enclose(*((left, right) if side > 0 else (-right, -left)))
    log_counts = np.log1p(right - left)
    return low + log_counts, high + log_counts
