"""What the variants share. All need normalised densities, since nothing is retried."""

import math
import numbers
from typing import Any

import rvframe as rv
from rvframe.plugin import Density, Facts, Guarantee, InputError, direct, log_mass
from rvframe_rejection import Draws, Hat

# A stated mass may differ from the quadrature's by this share before it is refused.
_MASS_TOLERANCE = 1e-6


def cited(section: str, guarantee: Guarantee = Guarantee.PROVED, **figures: Any) -> Facts:
    """Return facts that cite a section of Devroye's chapter II."""
    source = f"Devroye (1986), Non-Uniform Random Variate Generation, section II.{section}"
    return Facts(guarantee=guarantee, citations=source, **figures)


def as_number(value: Any, name: str) -> float:
    """Return a finite number that is at least 0."""
    if not (isinstance(value, numbers.Real) and 0 <= float(value) < math.inf):
        raise InputError(f"{name}={value!r} is not allowed. Pass a finite number >= 0.")
    return float(value)


def log_constant(target: Density, constant: float | None) -> tuple[float, Facts]:
    """Return the log of a density's mass, and how far it can be trusted."""
    found, error = log_mass(target)
    if constant is None:
        caveat = (
            f"The density's mass comes from quadrature, with an error of about {error:.0e}. "
            "Pass constant= if you know it."
        )
        return found, Facts(guarantee=Guarantee.APPROXIMATE, caveats=caveat)
    stated = math.log(constant) if as_number(constant, "constant") else -math.inf
    if abs(stated - found) > _MASS_TOLERANCE + error:
        raise InputError(
            f"constant={constant:.9g} is not the mass of {target.description}: quadrature finds "
            f"{math.exp(min(found, 700)):.9g}. Correct it, or leave it out."
        )
    return stated, Facts(guarantee=Guarantee.ASSUMED)


def normalised_hat(law: Any, name: str) -> Hat:
    """Return a law with its density, which must have mass 1."""
    hat = Hat(law, facts=Facts(guarantee=Guarantee.PROVED))
    if isinstance(law, rv.Generator):
        low, high = law.facts.log_constant or (-math.inf, math.inf)
        if getattr(law.target, "kind", "") == "density":
            found, error = log_mass(law.target)
            low, high = (found + law.target.log_offset + side for side in (-error, error))
        if not low - _MASS_TOLERANCE <= 0 <= high + _MASS_TOLERANCE:
            raise InputError(
                f"The density of {name} has a mass of about {math.exp(min(low, 700)):.7g}, and "
                "this method needs 1. Divide it by that, or pass a SciPy distribution."
            )
    return hat


def as_complement(law: Any) -> rv.Generator:
    """Return the law of the rest as a generator."""
    if isinstance(law, rv.Generator):
        return law
    draws = Draws(law)
    return direct(lambda n, rng: draws.propose(n, rng).x)
