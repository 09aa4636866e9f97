"""A composed rejection sampler beside a hand-written NumPy loop for the same algorithm."""

import math

import numpy as np
import peers
import pytest

import rvframe as rv
import rvframe_rejection as rr
from rvframe.plugin import Candidates


def by_hand(batch, trials):
    """Oversample, keep the accepted, and repeat for any that are still missing."""
    rng = peers.rng()

    def draw(n):
        out, done = np.empty(n), 0
        while done < n:
            x, accepted = batch(int((n - done) * trials * 1.01) + 16, rng)
            kept = x[accepted][: n - done]
            out[done : done + len(kept)] = kept
            done += len(kept)
        return out

    return draw


def laplace(n, rng):
    return np.copysign(rng.standard_exponential(n), rng.integers(-128, 128, n, dtype=np.int8))


def laplace_batch(n, rng):
    x = laplace(n, rng)
    return x, (np.abs(x) - 1) ** 2 <= 2 * rng.standard_exponential(n)


def cauchy_batch(n, rng):
    x = np.tan(math.pi * (rng.random(n) - 0.5))
    square = x * x
    return x, rng.random(n) <= math.sqrt(math.e) / 2 * (1 + square) * np.exp(-square / 2)


def squeezed_batch(n, rng):
    x = np.tan(math.pi * (rng.random(n) - 0.5))
    square = x * x
    level = 2 / math.sqrt(math.e) * rng.random(n) / (1 + square)
    accepted = level <= 1 - square / 2
    rest = np.flatnonzero(~accepted)
    accepted[rest] = level[rest] <= np.exp(-square[rest] / 2)
    return x, accepted


def beta_batch(n, rng):
    x = rng.random(n)
    return x, rng.random(n) * 0.08192 <= x * (1 - x) ** 4


def psi_batch(n, rng):
    x = rng.random(n) ** 2
    return x, rng.random(n) <= np.exp(-x)


class LaplaceProposal:
    """A third party's proposal, as in the tutorial."""

    def propose(self, n, rng):
        x = laplace(n, rng)
        return Candidates(x, 0.5 - np.abs(x))


def found(f, support, dominator):
    return lambda: rv.from_pdf(f, support, method="rejection", dominator=dominator)


def psi():
    proposal = rr.Draws(lambda n, rng: rng.random(n) ** 2)
    return rv.compose(proposal=proposal, acceptor=rr.Psi(lambda x: np.exp(-x)))


def own_class():
    return rv.compose(lambda x: np.exp(-x * x / 2), proposal=LaplaceProposal())


def squeezed():
    return rv.recipe("normal-from-cauchy", squeeze="lower")


TASKS = {
    "normal from Laplace": (found("exp(-x**2/2)", None, "laplace"), laplace_batch, 1.3155),
    "normal from a class of one's own": (own_class, laplace_batch, 1.3155),
    "normal from Cauchy": (found("exp(-x**2/2)", None, "cauchy"), cauchy_batch, 1.5204),
    "normal from Cauchy, squeezed": (squeezed, squeezed_batch, 1.5204),
    "beta from uniform": (found("x*(1 - x)**4", (0, 1), "uniform"), beta_batch, 2.4576),
    "gamma by the psi form": (psi, psi_batch, 1.3391),
}


@pytest.mark.parametrize("task", TASKS)
@pytest.mark.parametrize("who", ["rvframe", "peer-by-hand"])
def test_composed_rejection(time_draws, who, task):
    build, batch, trials = TASKS[task]
    if who == "rvframe":
        goals = {"peer-by-hand": round(1 / 1.2, 3)}
        time_draws(peers.ours(build()), f"rejection: {task}", label=who, goals=goals)
    else:
        time_draws(by_hand(batch, trials), f"rejection: {task}", label=who)
