"""Look up quantiles: a guide table finds the piece, and a polynomial the point in it."""

from rvframe.plugin import Array, Floats, Ints, compiled

# A piece is a row: these columns, then the coefficients of t to t**5.
LEVEL, SCALE, LEFT, WIDTH, RIGHT, POLYNOMIAL = range(6)
# Adding this rounds t to a multiple of 2**-42. One such step moves a polynomial by more than its
# rounding error, so the results never fall as u rises, not even by one float.
_COARSE = 2.0**10


@compiled
def _piece(u: float, tops: Floats, guide: Array) -> int:
    """Return the first piece whose top is at least u, for u in [0, 1]."""
    cell = int(u * (len(guide) - 2))
    first, last = guide[cell], guide[cell + 1]
    while last - first > 1:
        middle = (first + last) >> 1
        if tops[middle] < u:
            first = middle + 1
        else:
            last = middle
    return first + (tops[first] < u)


@compiled
def locate(u: Floats, tops: Floats, guide: Array, out: Ints) -> None:
    """Write the piece of each u."""
    for i in range(len(u)):
        out[i] = _piece(u[i], tops, guide)


@compiled
def interpolate(u: Floats, tops: Floats, guide: Array, rows: Floats, out: Floats) -> None:
    """Write the quantile of each u, or NaN where the piece has no polynomial. `out` may be u."""
    for i in range(len(u)):
        row = rows[_piece(u[i], tops, guide)]
        t = ((u[i] - row[LEVEL]) * row[SCALE] + _COARSE) - _COARSE
        c1, c2, c3 = row[POLYNOMIAL], row[POLYNOMIAL + 1], row[POLYNOMIAL + 2]
        c4, c5 = row[POLYNOMIAL + 3], row[POLYNOMIAL + 4]
        x = row[LEFT] + row[WIDTH] * (t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * c5)))))
        out[i] = row[RIGHT] if x > row[RIGHT] else x
