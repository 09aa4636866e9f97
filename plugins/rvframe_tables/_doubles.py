"""The doubles in their own order, in which every binade has the same length."""

import sys

import numpy as np

from rvframe.plugin import Floats, Ints

LARGEST = sys.float_info.max


def ranks(x: Floats) -> Ints:
    """Number the doubles in their order, with 0 at zero."""
    bits = np.abs(x).view(np.int64)
    return np.where(x < 0, -bits, bits)


def unranked(rank: Ints) -> Floats:
    return np.copysign(np.abs(rank).view(np.float64), rank)
