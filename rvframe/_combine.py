"""Generators made of other generators: mixtures and transforms."""

from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from rvframe._arrays import Array, Floats
from rvframe._compose import compose
from rvframe._contracts import checked_draws
from rvframe._engine import Tally
from rvframe._errors import InputError
from rvframe._facts import Facts, weakest
from rvframe._generator import Generator
from rvframe._protocols import Candidates

_COMPOSITION = "Devroye (1986), Non-Uniform Random Variate Generation, section II.4.1"


def _draw(
    generator: Generator, n: int, rng: np.random.Generator, tally: Tally | None, places: Any
) -> Any:
    """Draw from an inner generator, whose work counts as the outer one's."""
    if tally is None:
        return generator.sample(n, rng=rng)
    work = generator.count(n, rng=rng, cap=tally.cap)
    tally.trials[places] = work.trials_each
    tally.evaluations += round(work.evaluations * n)
    return work.draws


@attrs.frozen(eq=False)
class Mixture:
    """Picks a generator for each place, by weight."""

    generators: tuple[Generator, ...]
    weights: Floats

    def propose(self, n: int, rng: np.random.Generator) -> Candidates:
        return self.propose_counted(n, rng, None)

    def propose_counted(self, n: int, rng: np.random.Generator, tally: Tally | None) -> Candidates:
        dtype = np.result_type(*{generator.dtype for generator in self.generators})
        x = np.empty((n, *self.generators[0].event_shape), dtype)
        choice = rng.choice(len(self.weights), size=n, p=self.weights)
        # Narrow integers get NumPy's radix sort.
        order = np.argsort(choice.astype(np.min_scalar_type(len(self.weights))), kind="stable")
        counts = np.bincount(choice)
        ends = np.cumsum(counts)
        for index in np.flatnonzero(counts):
            places = order[ends[index] - counts[index] : ends[index]]
            x[places] = _draw(self.generators[index], len(places), rng, tally, places)
        return Candidates(x)

    @property
    def facts(self) -> Facts:
        each = [generator.facts for generator in self.generators]
        return Facts(
            guarantee=weakest(facts.guarantee for facts in each),
            caveats=[caveat for facts in each for caveat in facts.caveats],
            citations=[_COMPOSITION, *(paper for facts in each for paper in facts.citations)],
            trials=self._mean([facts.trials for facts in each]),
            evaluations=self._mean([facts.evaluations for facts in each]),
            details={"components": str(len(each))},
        )

    def _mean(self, ranges: list[Any]) -> tuple[float, float] | None:
        return None if None in ranges else tuple(self.weights @ np.array(ranges))


def mixture(generators: Iterable[Generator], weights: ArrayLike) -> Generator:
    """Return the mixture of some generators' laws. The weights need not sum to 1."""
    parts = tuple(generators)
    if not parts or not all(isinstance(part, Generator) for part in parts):
        raise InputError("mixture needs a list of rvframe generators. Make each with a from_*.")
    if len({part.event_shape for part in parts}) > 1:
        raise InputError("The generators draw points of different shapes, so they cannot be mixed.")
    try:
        shares = np.array(weights, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"weights={weights!r} are not numbers. Pass one per generator.") from None
    if shares.shape != (len(parts),):
        raise InputError(f"There are {len(parts)} generators, so pass {len(parts)} weights.")
    if not (np.all((shares >= 0) & (shares < np.inf)) and shares.any()):
        raise InputError(f"The weights {shares} must be finite, >= 0 and not all zero.")
    shares /= shares.max()
    return compose(proposal=Mixture(parts, shares / shares.sum()), method="mixture")


@attrs.frozen(eq=False)
class Transformed:
    """Maps the draws of a generator."""

    generator: Generator
    function: Callable[[Array, np.random.Generator], Array]

    def propose(self, n: int, rng: np.random.Generator) -> Candidates:
        return self.propose_counted(n, rng, None)

    def propose_counted(self, n: int, rng: np.random.Generator, tally: Tally | None) -> Candidates:
        x = _draw(self.generator, n, rng, tally, slice(None))
        return Candidates(checked_draws(self.function(x, rng), n, self.function))

    @property
    def facts(self) -> Facts:
        return attrs.evolve(self.generator.facts, log_constant=None)


def transform(
    generator: Generator,
    function: Callable[[Array, np.random.Generator], Array],
    *,
    target: Any = None,
    method: str | None = None,
    facts: Facts | None = None,
) -> Generator:
    """Return the generator of `function(draws, rng)`, such as draws with a random sign.

    `target` states the law of the result. That is `assumed` unless `facts` vouches for it.
    """
    return compose(
        target,
        proposal=Transformed(generator, function),
        method=method or generator.method,
        facts=Facts() if facts is None and target is not None else facts,
    )
