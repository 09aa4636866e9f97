"""The chance that each candidate is accepted, for analyses of any rejection sampler."""

from typing import Any, NamedTuple

import numpy as np

from rvframe._arguments import as_count
from rvframe._arrays import Array, Floats
from rvframe._generator import Generator
from rvframe._seeding import as_generator

_HALVINGS = 44


class Ratios(NamedTuple):
    """Candidates, the largest uniform that accepts each, and the state its place held, if any."""

    x: Array
    ratio: Floats
    held: Array | None


def acceptance_ratios(generator: Generator, n: int, rng: Any = None) -> Ratios:
    """Draw n first candidates, and find the acceptance ratio of each to within 1e-13.

    It bisects on the generator's own test, so it works with any acceptor, oracle or squeezer.
    """
    n, rng, engine = as_count(n, "n", least=1), as_generator(rng), generator._engine
    proposal = engine.proposal
    held = proposal.hold(n, rng) if engine.holds else None
    candidates = proposal.propose(n, rng) if held is None else proposal.propose_held(held, rng)
    # One seed for all rounds, so that an acceptor's auxiliary variates stay the same.
    seed, low = rng.integers(2**63), np.zeros(n)
    for step in 0.5 ** np.arange(1, _HALVINGS + 1):
        tried = low + step
        rejected, _ = engine.test(candidates, np.random.default_rng(seed), np.log(tried))
        tried[rejected] = low[rejected]
        low = tried
    return Ratios(candidates.x, np.where(low + step < 1, low, 1.0), held)
