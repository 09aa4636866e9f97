"""Draw from under a staircase or chord envelope on the real line.

Most of the envelope is cut into rectangles of equal area that lie wholly under the density: the
slots. One word picks a slot with its low bits and a point in it with its top 52. The other slots
stand for the rest of the envelope, which is cut into pieces and drawn from an alias table.

A cell is a row (left, right, low at left, low at right, high at left, high at right): two lines
that bound the log density. A piece is such a row followed by the columns named below.
"""

import math
from typing import Any

import numpy as np

from rvframe._arrays import Array, Floats
from rvframe._kernels.bits import (
    CHUNK,
    FEWEST_FOR_LANES,
    LANES,
    key_lanes,
    next_word,
    refill,
    unit,
)
from rvframe._lazy import compiled

LEFT, RIGHT, LOW_LEFT, LOW_RIGHT, HIGH_LEFT, HIGH_RIGHT = range(6)
# The slot's height under the piece as a share of the piece's top, and the piece's alias column.
FLOOR, KEEP, OTHER = range(6, 9)
PIECE_COLUMNS = 9
# Keeps a slot under the lower line whatever the rounding of exp and log, at any scale.
_SAFETY = 1e-11
# A point is under the upper line at least one time in five, so this is never reached.
_MOST_TRIES = 2000
_GROUP = 64


@compiled
def _line(cell: Floats, column: int, x: float) -> float:
    start, end = cell[column], cell[column + 1]
    if start == end:
        return start
    return start + (end - start) * ((x - cell[LEFT]) / (cell[RIGHT] - cell[LEFT]))


@compiled
def _slot_end(cells: Floats, first: int, start: float) -> tuple[int, float, float]:
    """Find the narrowest rectangle of area 1 from `start` that fits under the lower lines.

    Return the cell where it ends, its right end and its greatest allowed log height. If the
    density drops away first, the height is -inf and the end is the place to try next.
    """
    height, x = math.inf, start
    for index in range(first, len(cells)):
        cell = cells[index]
        if index > first and cell[LEFT] != x:
            break
        height = min(height, _line(cell, LOW_LEFT, x))
        lowest, reach = height, x
        for _ in range(8):  # On a falling line, a wider rectangle must be lower, and so wider.
            end = start + math.exp(2 * _SAFETY - lowest)
            if end - start < math.exp(_SAFETY - lowest) or end == start:
                end = np.nextafter(end, math.inf)
            if end <= reach:
                return index, reach, lowest
            if not end <= cell[RIGHT]:
                break
            reach = end + (end - start) * 1e-4 * (cell[LOW_RIGHT] < cell[LOW_LEFT])
            reach = min(reach, cell[RIGHT])
            lowest = min(height, _line(cell, LOW_LEFT, reach))
        x = cell[RIGHT]
        height = min(height, cell[LOW_RIGHT])
        width = x - start
        if math.log(width) + height >= _SAFETY:
            return index, x, height
        # Give up where the rectangle has become hopelessly flat for the ground it would cover.
        ahead = cells[index + 1, LOW_LEFT] if index + 1 < len(cells) else -math.inf
        if not abs(ahead - height) < 2.0:
            break
    return first, cells[first, RIGHT], -math.inf


@compiled
def cut_slots(cells: Floats, slots: Floats, pieces: Floats, areas: Floats) -> tuple[int, int]:
    """Fill `slots` with (left, width) and `pieces` with what lies above and beside them.

    Heights are scaled so that a slot has area 1. Return how many of each there are. `pieces` and
    `areas` need a row for each slot and each cell.
    """
    slot_count = piece_count = index = 0
    x = cells[0, LEFT]
    while index < len(cells):
        last, end, height = _slot_end(cells, index, x)
        floor = -math.inf
        if height > -math.inf:
            # Where floats are coarse, the narrowest rectangle holds several slots.
            copies = max(1.0, math.exp(math.log(end - x) + height - _SAFETY) // 1)
            copies = int(min(copies, len(slots) - slot_count))
            for _ in range(copies):
                slots[slot_count, 0], slots[slot_count, 1] = x, end - x
                slot_count += 1
            floor = math.log(copies) - math.log(end - x)
        for index in range(index, last + 1):  # noqa: B020
            cell, piece = cells[index], pieces[piece_count]
            left, right = max(x, cell[LEFT]), min(end, cell[RIGHT])
            piece[LEFT], piece[RIGHT] = left, right
            for column in (LOW_LEFT, HIGH_LEFT):
                piece[column] = _line(cell, column, left)
                piece[column + 1] = _line(cell, column, right)
            top = max(piece[HIGH_LEFT], piece[HIGH_RIGHT])
            if right > left and top > -math.inf:
                fall = abs(piece[HIGH_LEFT] - piece[HIGH_RIGHT])
                mean = -math.expm1(-fall) / fall if fall > 0 else 1.0
                piece[FLOOR] = math.exp(floor - top)
                areas[piece_count] = math.exp(top + math.log(right - left)) * max(
                    mean - piece[FLOOR], 0.0
                )
                piece_count += 1
        x = end
        if x >= cells[index, RIGHT]:
            index += 1
            x = cells[min(index, len(cells) - 1), LEFT]
    return slot_count, piece_count


@compiled
def _draw_from_pieces(pieces: Floats, source: int) -> tuple[float, float, float, float]:
    """Return a point above the slots and under the upper line: x, its level, and the lines."""
    index = np.int64(next_word(source) & np.uint64(len(pieces) - 1))
    if not next_word(source) * 2.0**-64 < pieces[index, KEEP]:
        index = np.int64(pieces[index, OTHER])
    piece = pieces[index]
    top = max(piece[HIGH_LEFT], piece[HIGH_RIGHT])
    x = level = high = 0.0
    for _ in range(_MOST_TRIES):
        along = unit(next_word(source))
        x = piece[LEFT] + (piece[RIGHT] - piece[LEFT]) * along
        level = top + math.log(1.0 - (1.0 - piece[FLOOR]) * unit(next_word(source)))
        high = _line(piece, HIGH_LEFT, x)
        if level <= high:
            break
    return x, level, _line(piece, LOW_LEFT, x), high


@compiled
def _look_up(out: Floats, words: Array, slots: Floats) -> None:
    mask = np.uint64(len(slots) // 2 - 1)
    for i in range(len(out)):
        word = words[i]
        at = (word & mask) << np.uint64(1)
        out[i] = slots[at] + slots[at + np.uint64(1)] * unit(word)


@compiled
def _count_marked(values: Floats) -> int:
    marked = 0
    for i in range(len(values)):
        marked += values[i] != values[i]
    return marked


@compiled
def fill(
    out: Floats, slots: Floats, pieces: Floats, scratch: Array, source: int, lanes_allowed: bool
) -> tuple[int, int]:
    """Fill `out` until it is full or the record of open points might overflow.

    `slots` is flat, and a slot that stands for the pieces holds NaN. `scratch` holds the words,
    the lanes, then a record (place, level, low, high) for each point between its two lines.
    Return the number of places filled and of points recorded.
    """
    words: Any = scratch[:CHUNK].view(np.uint64)
    lanes: Any = scratch[CHUNK : CHUNK + 4 * LANES].view(np.uint64)
    record = scratch[CHUNK + 4 * LANES :]
    use_lanes = lanes_allowed and len(out) >= FEWEST_FOR_LANES
    if use_lanes:
        key_lanes(lanes, words, source)
    done = recorded = 0
    while done < len(out) and 4 * (recorded + CHUNK) <= len(record):
        n = min(CHUNK, len(out) - done)
        refill(words, n, lanes, source, use_lanes)
        _look_up(out[done : done + n], words, slots)
        for start in range(done, done + n, _GROUP):
            stop = min(start + _GROUP, done + n)
            if _count_marked(out[start:stop]):
                for place in range(start, stop):
                    if out[place] != out[place]:
                        out[place], level, low, high = _draw_from_pieces(pieces, source)
                        if not level < low:
                            at = 4 * recorded
                            record[at], record[at + 1] = place, level
                            record[at + 2], record[at + 3] = low, high
                            recorded += 1
        done += n
    return done, recorded
