"""The two algorithms for a partition into intervals (II.4.3)."""

import contextlib
import math
from typing import Any, ClassVar

import attrs
import numpy as np

import rvframe as rv
from rvframe.plugin import (
    Candidates,
    Density,
    Example,
    Facts,
    Floats,
    Guarantee,
    InputError,
    LazyModule,
    Method,
    as_weights,
    generator_for,
    log_mass,
    log_sum,
    split_places,
)
from rvframe_mixtures._pieces import Piece, one_for_each, pieces_of
from rvframe_mixtures._sources import cited

_stats = LazyModule("scipy.stats")

# Stated masses may be off by this share of the whole before they are refused.
_MASS_TOLERANCE = 1e-6
# The engine's budget allows no more than this on average.
_MOST_TRIALS = 5000


@attrs.frozen(eq=False)
class PiecewiseHat:
    """Picks a piece by the area under its hat, anew for each candidate."""

    cure: ClassVar[str] = "Raise that piece's entry in hats=."

    pieces: list[Piece]
    chances: Floats
    facts: Facts

    def propose(self, n: int, rng: np.random.Generator) -> Candidates:
        x, log_hat = np.empty(n), np.empty(n)
        for index, places in split_places(self.chances, n, rng):
            piece = self.pieces[index]
            drawn, (low, high) = piece.hat.propose(len(places), rng), piece.target.support
            x[places] = drawn.x
            # An endless hat rejects the candidates that stray into another piece.
            log_hat[places] = np.where((drawn.x < low) | (drawn.x > high), np.inf, drawn.log_hat)
        return Candidates(x, log_hat)

    def bounds(self, x: Floats) -> tuple[Floats, Floats]:
        hat = np.full(len(x), -math.inf)
        for piece in self.pieces:
            inside = (x >= piece.target.support[0]) & (x <= piece.target.support[1])
            hat[inside] = piece.hat.bounds(x[inside])[1]
        return np.full(len(x), -math.inf), hat


def modified_composition(target: Density, *, edges: Any = (), hats: Any = None) -> rv.Generator:
    """Return rejection from a piecewise hat. It needs no masses, and its trials vary least.

    Args:
        target: The density.
        edges: Where to cut the support.
        hats: For each piece: a height; a pair (SciPy distribution, area); the name of a
            dominator; or None, for a proved constant or else the best dominator.
    """
    pieces = [piece for piece in pieces_of(target, edges, hats) if piece.log_area > -math.inf]
    log_areas = np.array([piece.log_area for piece in pieces])
    log_area, (low, high) = log_sum(log_areas), _log_mass_range(target)
    cost = _cost(target, log_area - (low + high) / 2, (high - low) / 2)
    facts = cited("4.3", trials=cost, evaluations=cost, details={"pieces": str(len(pieces))})
    for piece in pieces:
        facts = piece.hat.facts.merged(facts)
    return rv.compose(target, proposal=PiecewiseHat(pieces, np.exp(log_areas - log_area), facts))


def composition(
    target: Density, *, edges: Any = (), hats: Any = None, masses: Any = None
) -> rv.Generator:
    """Return the generator that picks a piece by its mass, and keeps it until acceptance.

    Args:
        target, edges, hats: As for `modified_composition`.
        masses: The pieces' shares of the mass, on any scale. Without them they are found by
            quadrature, and the result is `approximate`.
    """
    pieces = pieces_of(target, edges, hats)
    _log_mass_range(target)
    logs, errors = np.array([_piece_mass(piece) for piece in pieces]).T
    shares, error = np.exp(logs - log_sum(logs)), 2 * float(errors.max())
    if masses is not None:
        stated = as_weights(one_for_each(masses, len(pieces), "masses"), len(pieces), "masses")
        if np.abs(stated - shares).max() > _MASS_TOLERANCE + error:
            at = int(np.abs(stated - shares).argmax())
            raise InputError(
                f"masses= gives {pieces[at].target.description} a share of {stated[at]:.9g}, but "
                f"quadrature finds {shares[at]:.9g}. Correct the masses, or leave them out."
            )
        shares, facts = stated, cited("4.3", Guarantee.ASSUMED)
    elif np.isfinite(logs).sum() > 1:
        caveat = f"The pieces' masses come from quadrature, with errors of about {error:.0e}."
        facts = cited("4.3", Guarantee.APPROXIMATE, caveats=caveat)
    else:
        facts = cited("4.3")
    used = np.flatnonzero((shares > 0) & np.isfinite(logs))
    parts = [_rejection(pieces[index], logs[index], errors[index]) for index in used]
    return rv.compose(target, proposal=rv.mixture(parts, shares[used]).proposal, facts=facts)


def _rejection(piece: Piece, log_total: float, error: float) -> rv.Generator:
    cost = _cost(piece.target, piece.log_area - log_total, error)
    facts = cited("4.3", trials=cost, evaluations=cost)
    return rv.compose(piece.target, proposal=piece.hat, facts=facts)


def _log_mass_range(target: Density) -> tuple[float, float]:
    """Bound the mass by the default table, which also refuses what is no density."""
    low, high = generator_for(target).facts.log_constant or (-math.inf, math.inf)
    return low - target.log_offset, high - target.log_offset


def _piece_mass(piece: Piece) -> tuple[float, float]:
    # The whole is known to be a density, so a piece is refused only for having no mass.
    with contextlib.suppress(InputError):
        if piece.log_area > -math.inf:
            return log_mass(piece.target)
    return -math.inf, 0.0


def _cost(target: Density, log_trials: float, error: float) -> tuple[float, float]:
    """Return the range of the mean trials, which is the hat's area over the density's."""
    if log_trials < -_MASS_TOLERANCE - error:
        raise InputError(
            f"The hat has only {math.exp(log_trials):.6g} of the area of {target.description}, "
            "so it cannot cover it. Raise the entries of hats=."
        )
    if log_trials > math.log(_MOST_TRIALS):
        raise InputError(
            f"A draw from {target.description} would take about 1e{log_trials / math.log(10):.0f} "
            "trials. Pass edges= around its peaks, or closer hats=."
        )
    return max(1.0, math.exp(log_trials - error)), max(1.0, math.exp(log_trials + error))


def _example(method: str, **options: Any) -> Example:
    return Example(
        lambda: rv.from_pdf("2*x", (0, 1), method=method, edges=[0.5], **options),
        lambda: _stats.beta(2, 1),
    )


METHODS = [
    Method(
        name="composition",
        kind="density",
        build=composition,
        summary="Pick an interval by its mass, then reject within it",
        example=_example("composition", masses=[1, 3]),
    ),
    Method(
        name="modified-composition",
        kind="density",
        build=modified_composition,
        summary="Rejection from a hat for each interval, picked by the hats' areas",
        example=_example("modified-composition"),
    ),
]
