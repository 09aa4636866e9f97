"""The simple method of Ahrens and Dieter, with f1 = min(f, g) (II.5.2), and its acceleration."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import attrs
import numpy as np

import rvframe as rv
from rvframe.plugin import (
    Array,
    Candidates,
    Density,
    Example,
    Facts,
    Floats,
    Guarantee,
    InputError,
    LazyModule,
    Mask,
    Method,
    ViolationError,
    as_support,
    generator_for,
)
from rvframe_complement._shared import as_complement, cited, log_constant, normalised_hat
from rvframe_rejection import Draws, Hat

_stats = LazyModule("scipy.stats")

_PROBES = 1 << 14
_ROUNDING = 1e-9
# An excess of f over g below this share of f is rounding, and would make a ragged complement.
_NOISE = 1e-12


@attrs.frozen(eq=False)
class Ratio:
    """The normalised target over g, and the test U < f / g."""

    facts: ClassVar[Facts] = Facts(guarantee=Guarantee.PROVED)

    density: Density
    log_total: float
    g: Hat

    def logs(self, x: Floats) -> tuple[Floats, Floats]:
        """Return log f and log(f / g)."""
        log_f = self.density.logpdf(x) - self.log_total
        with np.errstate(invalid="ignore"):
            ratio = log_f - self.g.bounds(x)[1]
        return log_f, np.where(np.isnan(ratio), log_f, ratio)

    def accept(self, x: Array, log_level: Floats, rng: np.random.Generator) -> Mask:
        return log_level < self.logs(x)[1]

    def log_excess(self, x: Floats) -> Floats:
        """Return the log of max(f - g, 0)."""
        x = np.asarray(x, np.float64)
        log_f, ratio = self.logs(x.reshape(-1))
        with np.errstate(all="ignore"):
            excess = np.where(ratio > _NOISE, log_f + np.log(-np.expm1(-ratio)), -np.inf)
        return excess.reshape(x.shape)


@attrs.frozen(eq=False)
class CloseLaw:
    """Candidates from g. Those `inside` a set where f >= g need no uniform and no test."""

    draws: Draws
    ratio: Ratio
    inside: Callable[[Array], Any] | None

    @property
    def facts(self) -> Facts:
        stated = cited("5.3", Guarantee.ASSUMED)
        return self.draws.facts if self.inside is None else self.draws.facts.merged(stated)

    def propose(self, n: int, rng: np.random.Generator) -> Candidates:
        x = self.draws.propose(n, rng).x
        pending = None if self.inside is None else np.flatnonzero(np.logical_not(self.inside(x)))
        return Candidates(x, 0.0, pending=pending)

    def bounds(self, x: Floats) -> tuple[None, Floats]:
        """Return g on the target's scale, for `plot`."""
        return None, self.ratio.g.bounds(x)[1] + self.ratio.log_total


def simple(
    target: Density,
    *,
    g: Any,
    constant: float | None = None,
    complement: Any = None,
    above: Any = None,
) -> rv.Generator:
    """Return the generator that keeps X from g with chance f / g, or else draws from f - g.

    Args:
        target: The density f.
        g: A law close to f: a SciPy distribution, or a generator whose density is normalised.
        constant: The mass of f as written. Without it the result is `approximate`.
        complement: The law of max(f - g, 0). By default it gets a table, which is `probed`.
        above: A range (a, b), or a function that marks points, on which f >= g.
    """
    hat, (log_total, trust) = normalised_hat(g, "g"), log_constant(target, constant)
    ratio, draws = Ratio(target, log_total, hat), Draws(g, facts=cited("5.2"))
    probes = draws.propose(_PROBES, np.random.default_rng(0)).x
    if probes.dtype.kind != "f" or probes.ndim > 1:
        raise InputError("g does not draw real numbers. Pass a continuous law on the line.")
    inside = above if above is None or callable(above) else _Between(*as_support(above))
    if inside is not None:
        marked = np.asarray(inside(probes))
        if marked.shape != probes.shape or marked.dtype != np.bool_:
            raise InputError("above= did not mark the points. Return one bool for each.")
        _require_above(ratio, probes[marked], "Narrow above= to where f >= g.")
    details = {}
    if complement is not None:
        rest, trust = as_complement(complement), trust.merged(Facts())
        _require_above(ratio, rest.sample(_PROBES, rng=0), "Pass the law of max(f - g, 0).")
    elif np.abs(ratio.logs(probes)[1]).max() < _ROUNDING:
        rest = generator_for(target)  # Only rounding can reject a candidate.
    else:
        rest = _tabulated_excess(ratio)
        if rest.facts.log_constant:
            details["complement"] = f"about {math.exp(rest.facts.log_constant[1]):.2g} of the draws"
    proposal = CloseLaw(draws, ratio, inside)
    cost = cited("5.2", evaluations=(1 if above is None else 0, 1), details=details)
    return rv.compose(
        target, proposal=proposal, acceptor=ratio, otherwise=rest, facts=trust.merged(cost)
    )


@attrs.frozen
class _Between:
    low: float
    high: float

    def __call__(self, x: Floats) -> Mask:
        return (x >= self.low) & (x <= self.high)


def _tabulated_excess(ratio: Ratio) -> rv.Generator:
    # The excess lies where f does, so draws from f show the probes where to look.
    target = ratio.density
    seen = generator_for(target).sample(256, rng=0)
    marks = np.unique([*target.landmarks, *seen[ratio.log_excess(seen) > -math.inf][:32]])
    try:
        return rv.from_logpdf(ratio.log_excess, target.support, points=marks)
    except InputError as error:
        raise InputError(
            f"No table could be made for max(f - g, 0), so pass its law as complement=. {error}"
        ) from None


def _require_above(ratio: Ratio, x: Floats, cure: str) -> None:
    """Probe a statement that f >= g at x, where no draw will ever evaluate f."""
    logs = ratio.logs(x)[1]
    if np.any(logs < -_ROUNDING):
        raise ViolationError(
            f"At x = {x[logs.argmin()]}, f / g is only {math.exp(logs.min()):.6g}, so the draws "
            f"would be wrong. {cure}"
        )


SIMPLE = Method(
    name="acceptance-complement",
    kind="density",
    build=simple,
    summary="One candidate from a close law g; a rejected one is replaced from the excess f - g",
    example=Example(
        lambda: rv.from_pdf(
            "(1 + x**2/10)**-5.5",
            method="acceptance-complement",
            g=_stats.norm(),
            constant=math.sqrt(10 * math.pi) * math.gamma(5) / math.gamma(5.5),
        ),
        lambda: _stats.t(10),
    ),
)
