"""Sections 12 and 13: rejection and inversion from moments."""

import math
from fractions import Fraction

import rvframe
from rvframe.plugin import Facts, Guarantee, InputError, Moments
from rvframe_moments._hat import power_hat
from rvframe_moments._oracle import PROVED, BonferroniOracle
from rvframe_pgf import DynamicTable, FallingHat, GeometricHat, MomentSqueezer, inversion_proposal

_BITS, _FIRST_COUNT, _MOST_SUMMED = 64, 64, 1024
# The sums of the tail series are absolute, so a support with less mass is lost in them.
_LEAST_INVERTED = 1e-3


def _at(target: Moments, s: Fraction, count: int) -> tuple[Fraction, Fraction]:
    """Return an upper bound on the first terms of k(s) = sum B[n] (s - 1)**n, and the last one."""
    bits = _BITS + count * math.ceil(s).bit_length()
    terms = [(b + 1) * (s - 1) ** n for n, b in enumerate(target.scaled_moments(count, bits))]
    return sum(terms) / 2**bits, terms[-1] / 2**bits


def _moments_bound(target: Moments, hat: FallingHat) -> str:
    """Lemma 7: the hat's mass plus k(3), which is summed until its terms no longer count."""
    count = _FIRST_COUNT
    while count <= _MOST_SUMMED:
        total, last = _at(target, Fraction(3), count)
        if last < total / 10**12 and total < 10**300:
            bound = (hat.weighted_mass(0) + float(total)) / target.terms().low.sum()
            return f"at most {bound:.9g}"
        count *= 2
    return "no bound found: k(3) is infinite or huge"


def _geometric_hat(target: Moments, s: float, bound: float | None) -> GeometricHat:
    if bound is not None:
        stated = Facts(caveats="The bound on k(s) was stated, not proved.")
        return GeometricHat(target, s, bound, trust=PROVED.merged(stated))
    if target.max_value == math.inf:
        raise InputError(
            "No finite number of moments bounds k(s) = E[s**X]. Pass bound=, at least k(s), or "
            "leave out s=."
        )
    s = GeometricHat(target, s, 1.0).s
    value = _at(target, Fraction(s), int(target.max_value) + 1)[0]
    return GeometricHat(target, s, math.nextafter(float(min(value, Fraction(10**308))), math.inf))


def rejection(
    target: Moments,
    *,
    order: int | None = None,
    s: float | None = None,
    bound: float | None = None,
    dynamic: bool = True,
) -> rvframe.Generator:
    if (s is None and bound is not None) or (s is not None and order is not None):
        raise InputError(
            "Pass order= for the hat min(1, mu/j**order), or s= and bound= for the geometric one."
        )
    hat = power_hat(target, order) if s is None else _geometric_hat(target, s, bound)
    oracle = BonferroniOracle(target)
    rows = {"moments per draw": _moments_bound(target, hat)}
    return rvframe.compose(
        target,
        proposal=hat,
        squeezer=MomentSqueezer(target),
        oracle=DynamicTable(oracle) if dynamic else oracle,
        facts=Facts(guarantee=Guarantee.PROVED, details=rows),
    )


def inversion(target: Moments) -> rvframe.Generator:
    if target.log_offset or target.terms().low.sum() < _LEAST_INVERTED:
        raise InputError(
            f"The support holds under {_LEAST_INVERTED:g} of the mass, which is too little for "
            "inversion by the tail series. Use the default method."
        )
    oracle = BonferroniOracle(target)
    once = Facts(guarantee=Guarantee.PROVED, trials=1)
    proposal = inversion_proposal(target, oracle)
    return rvframe.compose(target, proposal=proposal, oracle=oracle, facts=once)
