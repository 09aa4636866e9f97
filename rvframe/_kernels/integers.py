"""Draw integers from an alias table of entries, each a run of equally likely values.

One word picks an entry: its low half a column, its top half the column's own entry or its alias.
A tie with the column's 32-bit threshold reads on in further words, so no chance is rounded.

The first entries are plain: the single values base, base + 1, ... Each later one has a row
(first value, count) in `runs`. A draw from an entry numbered `sure` or more needs a test.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from rvframe._arrays import Array, Floats, Ints
from rvframe._kernels.bits import CHUNK, FEWEST_FOR_LANES, LANES, key_lanes, next_word, refill, unit
from rvframe._lazy import compiled

_HALF, _LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)
_GROUP = 64
# A word is refused less than half the time, so this is never reached.
_MOST_TRIES = 2000


@intrinsic
def _high_product(typing_context: Any, a: Any, b: Any) -> Any:
    """Return the top 64 bits of the product of two words."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(word, wide) for word in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@compiled
def pack_columns(keep: Floats, other: Ints) -> Array:
    """Put each column's threshold beside its alias, overwriting `other`."""
    columns: Any = other.view(np.uint64)
    for i in range(len(keep)):
        columns[i] |= np.uint64(min(keep[i] * 2.0**32, 2.0**32 - 1)) << _HALF
    return columns  # type: ignore[no-any-return]


@compiled
def _glance(word: Any, columns: Array, unfair: Any) -> Any:
    """Return the entry that a word picks, or 2**32 - 1 if one word does not decide it."""
    product = (word & _LOW_HALF) * (np.uint64(len(columns)) & _LOW_HALF)
    column = product >> _HALF
    packed = columns[column]
    digit, threshold = word >> _HALF, packed >> _HALF
    entry = column if digit < threshold else packed & _LOW_HALF
    return _LOW_HALF if (digit == threshold) | ((product & _LOW_HALF) < unfair) else entry


@compiled
def _decide(word: Any, columns: Array, keep: Floats, unfair: Any, source: int) -> Any:
    """Return the entry that a word picks, reading as many more as that takes."""
    size = np.uint64(len(columns))
    for _ in range(_MOST_TRIES):  # Lemire's rejection makes the columns equally likely.
        if ((word & _LOW_HALF) * size) & _LOW_HALF >= unfair:
            break
        word = next_word(source)
    column = ((word & _LOW_HALF) * size) >> _HALF
    chance = keep[column]
    while chance > 0:  # Each round uses up 32 of the float's binary digits.
        chance = chance * 2.0**32 - np.float64(word >> _HALF)
        if chance >= 1:
            return column
        word = next_word(source)
    return columns[column] & _LOW_HALF


@compiled
def _below(count: Any, word: Any, source: int) -> Any:
    """Return a uniform integer in [0, count), by Lemire's method."""
    if word * count < count:
        unfair = (np.uint64(0) - count) % count
        for _ in range(_MOST_TRIES):
            if word * count >= unfair:
                break
            word = next_word(source)
    return np.int64(_high_product(word, count))


@compiled
def _look_up(out: Ints, words: Array, columns: Array, unfair: Any, base: int) -> None:
    for i in range(len(out)):
        out[i] = base + np.int64(_glance(words[i], columns, unfair))


@compiled
def _count_marked(values: Ints, base: int, plain: Any) -> int:
    marked = 0
    for i in range(len(values)):
        marked += np.uint64(values[i] - base) >= plain
    return marked


@compiled
def fill(
    out: Ints, columns: Array, entries: Any, scratch: Array, source: int, lanes_allowed: bool
) -> tuple[int, int]:
    """Fill `out` until it is full or the record of open points might overflow.

    `scratch` is laid out as for `strips.fill`, but a record is (place, entry - sure, a uniform,
    nothing). Return the number of places filled and of points recorded.
    """
    keep, runs, base, sure, mostly_plain = entries
    words: Any = scratch[:CHUNK].view(np.uint64)
    lanes: Any = scratch[CHUNK : CHUNK + 4 * LANES].view(np.uint64)
    record = scratch[CHUNK + 4 * LANES : -CHUNK]
    offsets: Any = scratch[-CHUNK:].view(np.uint64)
    plain, unfair = np.uint64(len(columns) - len(runs)), np.uint64(2**32 % len(columns))
    use_lanes = lanes_allowed and len(out) >= FEWEST_FOR_LANES
    if use_lanes:
        key_lanes(lanes, words, source)
    done = recorded = 0
    while done < len(out) and 4 * (recorded + CHUNK) <= len(record):
        n = min(CHUNK, len(out) - done)
        part = out[done : done + n]
        refill(words, n, lanes, source, use_lanes)
        _look_up(part, words, columns, unfair, base)
        if not mostly_plain:
            refill(offsets, n, lanes, source, use_lanes)
        for start in range(0, n if _count_marked(part, base, plain) else 0, _GROUP):
            stop = min(start + _GROUP, n)
            if not _count_marked(part[start:stop], base, plain):
                continue
            for i in range(np.uint64(start), np.uint64(stop)):
                entry = np.uint64(part[i] - base)
                if entry == _LOW_HALF:
                    entry = _decide(words[i], columns, keep, unfair, source)
                    part[i] = base + np.int64(entry)
                if entry < plain:
                    continue
                word = next_word(source) if mostly_plain else offsets[i]
                count = np.uint64(runs[entry - plain, 1])
                part[i] = runs[entry - plain, 0] + _below(count, word, source)
                if np.int64(entry) >= sure:
                    at = 4 * recorded
                    record[at], record[at + 1] = done + np.int64(i), np.int64(entry) - sure
                    record[at + 2] = unit(next_word(source))
                    recorded += 1
        done += n
    return done, recorded
