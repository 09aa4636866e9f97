"""From what a user passed, text or a function, to its graph."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from rvframe._arrays import Floats
from rvframe._errors import InputError
from rvframe._formula.floats import Program, values
from rvframe._formula.graph import Node, Untraceable
from rvframe._formula.text import parse
from rvframe._formula.tracer import trace

Ranges = Sequence[tuple[float, float]]
_SHARES = np.array([0.013, 0.171, 0.387, 0.529, 0.743, 0.969])
_SPOTS = np.array([-41.3, -2.71, -0.613, 0.00731, 0.377, 1.29, 5.83, 1013.7])
_AGREEMENT = 1e-7


def described(f: Any) -> str:
    """Return the name of a formula in messages and reports."""
    if isinstance(f, str):
        text = " ".join(f.split())
        return text if len(text) <= 120 else text[:117] + "..."
    name = getattr(f, "__name__", type(f).__name__)
    return "the function" if name == "<lambda>" else name


def as_function(f: Any, names: Sequence[str]) -> Callable[..., Any]:
    """Return text as a vectorised function that computes it as written, and a function as it is."""
    if not isinstance(f, str):
        return f  # type: ignore[no-any-return]
    program = Program(parse(f, names))

    def evaluate(*x: Any) -> Floats:
        points = np.broadcast_arrays(*(np.asarray(v, dtype=np.float64) for v in x))
        return program(*(v.reshape(-1) for v in points))[0].reshape(points[0].shape)

    return evaluate


def read(f: Any, names: Sequence[str], ranges: Ranges, *, integer: bool = False) -> Node:
    """Return the graph of text, or of a function on the given range of each variable.

    Raises `Untraceable` for a function whose graph cannot be had or cannot be trusted.
    """
    if isinstance(f, str):
        return parse(f, names)
    if not callable(f):
        raise InputError(
            f"A {type(f).__name__} is not a formula. Pass a function of {', '.join(names)}, or text."
        )

    def settle(condition: Node) -> bool | None:
        from rvframe._formula.formula import Formula

        return Formula.of(condition, ranges).settled()

    function = f
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            node = trace(function, len(names), settle)
        except Untraceable:
            from rvframe._formula.scalar import traceable

            function = traceable(f)
            node = trace(function, len(names), settle)
        if trace(function, len(names), settle) is not node:
            raise Untraceable("it is not the same formula from one call to the next")
        _confirm(f, node, _trial_points(ranges, integer), integer)
    return node


def _trial_points(ranges: Ranges, integer: bool) -> Floats:
    columns = []
    for axis, (low, high) in enumerate(ranges):
        if math.isfinite(low) and math.isfinite(high):
            points = np.append(low * (1 - _SHARES) + high * _SHARES, _SPOTS)
        else:
            end, inward = (low, 1) if math.isfinite(low) else (high, -1)
            steps = _SHARES / (1 - _SHARES)
            near = end + inward * steps * max(1, abs(end) / 1e3) if math.isfinite(end) else -steps
            points = np.append(near, _SPOTS)
        points = np.rint(points) if integer else points
        inside = points[(points >= low) & (points <= high)]
        columns.append(np.roll(np.resize(inside, len(points)), 3 * axis))
    return np.unique(np.array(columns), axis=1)


def _real_value(f: Callable[..., Any], point: Floats, integer: bool) -> float:
    """Call f as it expects to be called. NaN means that it gave no number here."""
    whole = [[int(v) for v in point]] if integer and np.abs(point).max() < 2000 else []
    for args in ([*point], *whole, [np.array([v]) for v in point]):
        try:
            return float(np.asarray(f(*args)).real.item())
        except Exception:  # Such as math.exp overflowing, or x[:, None] on a number.
            continue
    return math.nan


def _confirm(f: Callable[..., Any], node: Node, points: Floats, integer: bool) -> None:
    """Guard against a function that treats the symbol differently from numbers."""
    traced = values(node, *points)
    with np.errstate(all="ignore"):
        real = np.array([_real_value(f, point, integer) for point in points.T])
        size = np.maximum(np.abs(real), np.abs(traced))
        differs = np.abs(real - traced) > _AGREEMENT * size + 1e-290
    differs |= np.isfinite(real) & (real != 0) & np.isnan(traced)
    if differs.any():
        at = int(np.argmax(differs))
        raise Untraceable(
            f"its formula gives {traced[at]:.9g} at {', '.join(f'{v:g}' for v in points[:, at])}, "
            f"where the function gives {real[at]:.9g}"
        )
