"""The one loop: propose, squeeze, accept, and refill the rejected places."""

import math
from typing import Any

import attrs
import numpy as np

from rvframe._arrays import Array, Floats, Ints, Mask
from rvframe._contracts import (
    checked_candidates,
    checked_draws,
    checked_heights,
    checked_pair,
    name_of,
)
from rvframe._errors import BudgetError, InputError, PluginError
from rvframe._judges import Judge
from rvframe._protocols import Candidates, Squeezer
from rvframe._violations import NOWHERE, Bound, check_bound, check_order

MAX_TRIALS = 10**7
# A block may spend `max_trials`, and this many more for each draw it has delivered.
_TRIALS_PER_DRAW = 10**4
_LARGEST_RETRY_BATCH = 1 << 16


@attrs.define
class Tally:
    """Running counts for one block. Places still open after `cap` trials are given up."""

    trials: Ints
    cap: int | None = None
    evaluations: int = 0


@attrs.frozen(kw_only=True, eq=False)
class Engine:
    """The parts of a generator, and the loop that runs them.

    Attributes:
        in_place: The proposal is a `Table`.
        holds: The proposal is a `HoldingProposal`.
        hold_uniform: Each place keeps its first uniform, which biases the law.
        compiled: The proposal is one of the core's kernels, whose output needs no check.
    """

    target: Any
    proposal: Any
    squeezer: Squeezer | None
    judge: Judge | None
    otherwise: Any
    max_trials: int
    cure: str
    in_place: bool
    holds: bool
    hold_uniform: bool = False
    compiled: bool = False

    def fill(self, out: Array, rng: np.random.Generator, tally: Tally | None = None) -> None:
        """Put an independent draw in every place of `out`."""
        n = len(out)
        held = checked_draws(self.proposal.hold(n, rng), n, self.proposal) if self.holds else None
        if self.in_place:
            candidates = self.proposal.propose_into(out, rng)
            if not self.compiled:
                checked_candidates(candidates or Candidates(out), n, self.proposal, out)
            if candidates is None:
                return
        else:
            candidates = self._propose(n, held, out, rng, tally)
            out[...] = candidates.x
        log_u = -rng.standard_exponential(n) if self.hold_uniform else None
        places, evaluated = self.test(candidates, rng, log_u)
        if tally:
            tally.evaluations += n if evaluated is None else len(evaluated)
        if len(places) and self.otherwise is not None:
            replacements = self.otherwise(out[places], rng)
            out[places] = checked_draws(replacements, len(places), self.otherwise, out)
            return

        # Places with no state and no count of their own can share one pool of candidates.
        pooled = held is None and log_u is None and not tally and self.max_trials >= MAX_TRIALS
        spent_each, spent = 1, n
        while len(places) and not (tally and tally.cap and spent_each > tally.cap):
            self._check_budget(spent_each, spent, n - len(places))
            if pooled:
                size = _pool_size(len(places), spent, n - len(places))
                candidates = self._propose(size, None, out, rng)
                accepted = np.ones(size, bool)
                accepted[self.test(candidates, rng)[0]] = False
                winners = accepted.nonzero()[0][: len(places)]
                out[places[: len(winners)]] = candidates.x.take(winners, axis=0)
                places = places[len(winners) :]
            else:
                # Stubborn places get several tries at once, so that the rounds stay few.
                room = min(_LARGEST_RETRY_BATCH // len(places), self.max_trials - spent_each)
                tries = max(1, min(spent_each // 4, room))
                size, owners = len(places) * tries, np.repeat(places, tries)
                candidates = self._propose(size, None if held is None else held[owners], out, rng)
                kept = None if log_u is None else log_u[owners]
                rejected, evaluated = self.test(candidates, rng, kept)
                first, exhausted = _first_accepted(rejected, len(places), tries)
                out[places] = candidates.x[np.arange(0, size, tries) + first]
                if tally:
                    _count_retries(tally, places, tries, first, evaluated)
                spent_each, places = spent_each + tries, places[exhausted]
            spent += size

    def _propose(
        self,
        n: int,
        held: Array | None,
        like: Array | None,
        rng: np.random.Generator,
        tally: Tally | None = None,
    ) -> Candidates:
        if tally and hasattr(self.proposal, "propose_counted"):
            candidates = self.proposal.propose_counted(n, rng, tally)
        elif held is None:
            candidates = self.proposal.propose(n, rng)
        else:
            candidates = self.proposal.propose_held(held, rng)
        return checked_candidates(candidates, n, self.proposal, like)

    def test(
        self, candidates: Candidates, rng: np.random.Generator, log_u: Floats | None = None
    ) -> tuple[Ints, Ints | None]:
        """Return the indices of the rejected, and of those tested exactly (None: all).

        `log_u` fixes the log of each candidate's uniform.
        """
        pending = None if candidates.pending is None else np.asarray(candidates.pending)
        if candidates.log_hat is None or (pending is not None and not len(pending)):
            return NOWHERE, NOWHERE
        x = candidates.x if pending is None else candidates.x[pending]
        hat = checked_heights(candidates.log_hat, x, self.proposal, "log_hat")
        bounds = [Bound(self.proposal, hat, ceiling=True)]
        if candidates.log_squeeze is not None:
            floor = checked_heights(candidates.log_squeeze, x, self.proposal, "log_squeeze")
            bounds.append(Bound(self.proposal, floor, ceiling=False))
        if log_u is not None:
            level = self._held_level(candidates, hat, log_u if pending is None else log_u[pending])
        elif candidates.log_level is None:
            level = rng.standard_exponential(len(x))
            np.subtract(hat, level, out=level)
        else:
            level = checked_heights(candidates.log_level, x, self.proposal, "log_level")

        if self.squeezer is None:
            accepted, evaluated = self._judge(x, level, bounds, rng), pending
        else:
            accepted, rest = self._squeeze(self.squeezer, x, level, bounds)
            if len(rest):
                accepted[rest] = self._judge(
                    x[rest], level[rest], [b.at(rest) for b in bounds], rng
                )
            evaluated = rest if pending is None else pending[rest]
        rejected = (~accepted).nonzero()[0]
        return (rejected if pending is None else pending[rejected]), evaluated

    def _held_level(self, candidates: Candidates, hat: Floats, log_u: Floats) -> Floats:
        if candidates.log_level is None:
            return hat + log_u
        if candidates.pending is None or candidates.log_squeeze is None:
            raise InputError(
                f"{name_of(self.proposal)} draws its own levels, so there is no uniform to hold. "
                "Leave out hold_uniform=."
            )
        # A table leaves open only the points between its squeeze and its hat.
        with np.errstate(divide="ignore"):
            return np.logaddexp(hat + log_u, candidates.log_squeeze + np.log(-np.expm1(log_u)))

    def _squeeze(
        self, squeezer: Squeezer, x: Array, level: Floats, bounds: list[Bound]
    ) -> tuple[Mask, Ints]:
        """Return who is accepted outright, and who is left. Add the squeezer's bounds to all."""
        low, high = checked_pair(squeezer.bounds(x), squeezer)
        accepted, unsettled = np.zeros(len(x), bool), np.ones(len(x), bool)
        if high is not None:
            high = checked_heights(high, x, squeezer, "an upper bound")
            bounds.append(Bound(squeezer, high, ceiling=True))
            unsettled = level < high
        if low is not None:
            floor = Bound(squeezer, checked_heights(low, x, squeezer, "a lower bound"), False)
            for bound in bounds:
                if bound.ceiling:
                    check_order(x, floor, bound, self.cure)
            bounds.append(floor)
            accepted = level < floor.heights
            unsettled &= ~accepted
        return accepted, unsettled.nonzero()[0]

    def _judge(
        self, x: Array, level: Floats, bounds: list[Bound], rng: np.random.Generator
    ) -> Mask:
        if self.judge is None:
            raise PluginError(
                f"{name_of(self.proposal)} proposed candidates that need a test, but nothing can "
                "test them. Pass compose a target, an acceptor= or an oracle=."
            )
        verdict = self.judge.decide(x, level, bounds[0].heights, rng)
        for bound in bounds:
            seen = verdict.log_low if bound.ceiling else verdict.log_high
            if seen is not None:
                check_bound(x, seen, bound, getattr(self.judge, "target", None), self.cure)
        return verdict.accepted

    def _check_budget(self, spent_each: int, spent: int, delivered: int) -> None:
        if spent_each >= self.max_trials:
            cause = f"One draw was still rejected after {spent_each:,} trials"
        elif spent > max(self.max_trials, MAX_TRIALS) + _TRIALS_PER_DRAW * delivered:
            cause = f"Only {delivered:,} of {spent:,} candidates were accepted"
        else:
            return
        cure = "Use a hat closer to the target"
        if self.hold_uniform:
            cure = "A held uniform near 1 may never be accepted. Leave out hold_uniform="
        raise BudgetError(f"{cause} from {name_of(self.proposal)}. {cure}, or raise max_trials=.")


def _pool_size(wanted: int, spent: int, delivered: int) -> int:
    """Return enough candidates that, at the rate seen so far, one more round is likely to do."""
    each = (spent + 1) / (delivered + 1)
    spare = 2 * math.sqrt(wanted * (1 - 1 / each)) + 1
    return min(int((wanted + spare) * each), max(wanted, _LARGEST_RETRY_BATCH))


def _first_accepted(rejected: Ints, places: int, tries: int) -> tuple[Any, Ints]:
    """Return each place's last try that counts, and the places whose tries all failed."""
    if tries == 1:
        return 0, rejected
    failed = np.zeros((places, tries), bool)
    failed.reshape(-1)[rejected] = True
    exhausted = np.flatnonzero(failed.all(axis=1))
    first = failed.argmin(axis=1)
    first[exhausted] = tries - 1
    return first, exhausted


def _count_retries(
    tally: Tally, places: Ints, tries: int, first: Any, evaluated: Ints | None
) -> None:
    """Count a round as the one-at-a-time algorithm would: up to each place's first success."""
    tally.trials[places] += first + 1
    counted = np.arange(tries) <= np.broadcast_to(first, len(places))[:, None]
    tally.evaluations += int((counted if evaluated is None else counted.ravel()[evaluated]).sum())
