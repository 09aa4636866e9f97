"""Read a law that the user hands over: a generator, a SciPy distribution or a function."""

import math
import numbers
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import attrs
import numpy as np

from rvframe import Generator
from rvframe.plugin import Array, Facts, Floats, Guarantee, InputError, PluginError

# The engine's budget allows no more than this on average.
MOST_TRIALS = 5000


def cited(section: str, guarantee: Guarantee = Guarantee.ASSUMED, **figures: Any) -> Facts:
    """Return facts that cite a section of Devroye's chapter II."""
    source = f"Devroye (1986), Non-Uniform Random Variate Generation, section II.{section}"
    return Facts(guarantee=guarantee, citations=source, **figures)


def theorem(section: str, trials: float | None = None, **figures: Any) -> Facts:
    """Return the facts of a part that the book proves. By default each trial is one evaluation."""
    figures.setdefault("evaluations", trials)
    return cited(section, Guarantee.PROVED, trials=trials, **figures)


def require_few_trials(trials: float, cause: str) -> float:
    if not trials < MOST_TRIALS:
        raise InputError(
            f"With {cause}, a draw would take {trials:.3g} trials. Pass a value nearer to 1, "
            "or use from_pdf."
        )
    return trials


def as_real(value: Any, name: str, above: float = 0.0) -> float:
    """Return a finite number that is greater than `above`."""
    if not (isinstance(value, numbers.Real) and above < float(value) < math.inf):
        limit = f" above {above:g}" if above > -math.inf else ""
        raise InputError(f"{name}={value!r} is not allowed. Pass a finite number{limit}.")
    return float(value)


def as_choice(value: Any, name: str, choices: Mapping[Any, Any]) -> Any:
    """Return the entry of `choices` that the user named."""
    if not isinstance(value, Hashable) or value not in choices:
        allowed = ", ".join(map(repr, choices))
        raise InputError(f"{name}={value!r} is not allowed. Pass one of: {allowed}.")
    return choices[value]


def as_function(value: Any, name: str) -> Callable[..., Any]:
    if not callable(value):
        raise InputError(f"{name}={value!r} is not a function. Pass one that takes an array.")
    return value


def is_function(instance: object, attribute: Any, value: Any) -> None:
    """Validate a field that must be a function."""
    as_function(value, attribute.name)


def one_each(values: Any, x: Array, name: str) -> Floats:
    """Return what the user's function `name` gave, as one number for each point."""
    result = np.asarray(values, dtype=np.float64)
    if result.shape not in ((), (len(x),)):
        raise PluginError(
            f"{name} returned shape {result.shape} for {len(x)} points. Return one value for each."
        )
    result = np.broadcast_to(result, len(x))
    if np.isnan(result.min()):
        at = x[np.argmax(np.isnan(result))]
        raise PluginError(f"{name} returned NaN at x = {at}. Return a number for every candidate.")
    return result


def support_of(law: Any) -> tuple[float, float]:
    """Return the range that a law or a target states, or else the real line."""
    ends: Any = getattr(law, "support", None)
    ends = ends() if callable(ends) else ends
    return (float(ends[0]), float(ends[1])) if np.shape(ends) == (2,) else (-math.inf, math.inf)


def require_cover(target: Any, reach: tuple[float, float], discrete: bool = False) -> None:
    """Refuse a target that is seen to have mass beyond a hat's reach. No draw would ever tell."""
    for edge, end, side in zip(reach, support_of(target), (-1, 1), strict=True):
        if not side * end > side * edge:
            continue
        first = 1.0 if discrete else 4 * math.ulp(max(abs(edge), 1e-290))
        steps = np.append(np.geomspace(first, first + 1e15, 700), np.arange(1.0, 100))
        x = np.append(edge + side * np.sort(steps), [*getattr(target, "landmarks", ()), end])
        x = x[np.isfinite(x) & (side * (x - edge) >= first) & (side * x <= side * end)]
        with np.errstate(all="ignore"):
            logs = target.logpmf(x.astype(np.int64)) if discrete else target.logpdf(x)
        if len(x := x[np.asarray(logs) > -math.inf]):
            raise InputError(
                f"The target has mass at x = {x[len(x) // 2]:.6g}, but the hat only draws from "
                f"[{reach[0]:g}, {reach[1]:g}]. Use a wider hat, or give the target that support."
            )


@attrs.frozen(eq=False)
class Source:
    """A law to draw from, behind one interface."""

    law: Any

    def __attrs_post_init__(self) -> None:
        if not (callable(self.law) or hasattr(self.law, "rvs") or hasattr(self.law, "sample")):
            raise InputError(
                f"{self.law!r} is not a law to draw from. Pass a generator, a SciPy distribution "
                "or a function (n, rng)."
            )
        if getattr(self.law, "numargs", 0) or isinstance(self.law, type):
            name = getattr(self.law, "__name__", None) or self.law.name
            raise InputError(f"{name} is a family of laws. Call it with its parameters.")

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        if isinstance(self.law, Generator):
            return self.law.sample(n, rng=rng)
        if hasattr(self.law, "rvs"):
            # SciPy drops the first axis of a single vector.
            return np.asarray(self.law.rvs(size=max(n, 2), random_state=rng))[:n]
        if hasattr(self.law, "sample"):
            draws = np.asarray(self.law.sample(n, rng=rng))
            return draws.astype(np.int64) if self.discrete else draws
        return np.asarray(self.law(n, rng))

    @property
    def _described(self) -> Any:
        return self.law.target if isinstance(self.law, Generator) else self.law

    @property
    def discrete(self) -> bool:
        if isinstance(self.law, Generator):
            return self.law.dtype.kind in "iu"
        # SciPy's newer distributions all have both `logpdf` and `logpmf`.
        named = any("discrete" in base.__name__.lower() for base in type(self.law).__mro__)
        return named or (hasattr(self.law, "logpmf") and not hasattr(self.law, "logpdf"))

    def log_density(self) -> tuple[Callable[[Array], Any], float]:
        """Return the law's log density or log pmf, and what to add to it to get it as written."""
        function = getattr(self._described, "logpmf" if self.discrete else "logpdf", None)
        if function is None:
            raise InputError(
                f"{self.law!r} does not know its density, which a hat needs. Use a law that has "
                "one, or pass rvframe_rejection.Hat(law, c, logpdf=...)."
            )
        return function, getattr(self._described, "log_offset", 0.0)

    @property
    def support(self) -> tuple[float, float]:
        return support_of(self._described)

    def weakened(self, facts: Facts) -> Facts:
        """Return a part's facts, trusted no further than the generator it draws from."""
        if not isinstance(self.law, Generator):
            return facts
        own = self.law.facts
        return facts.merged(
            Facts(guarantee=own.guarantee, caveats=own.caveats, citations=own.citations)
        )
