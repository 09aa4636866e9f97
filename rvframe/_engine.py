"""The one loop: propose, squeeze, accept, and refill the rejected places."""

from typing import Any

import attrs
import numpy as np

from rvframe._arrays import Array, Floats, Ints, Mask
from rvframe._contracts import checked_candidates, checked_draws, checked_heights, name_of
from rvframe._errors import BudgetError, PluginError, ViolationError
from rvframe._judges import Judge, Verdict
from rvframe._protocols import Candidates, Squeezer

MAX_TRIALS = 10**7
# A block may spend `max_trials`, and this many more for each draw it has delivered.
_TRIALS_PER_DRAW = 10**4
_LARGEST_RETRY_BATCH = 1 << 16
# Room for rounding, in logs, where a hat or squeeze touches the target.
_TOLERANCE = 1e-9
_NOWHERE = np.empty(0, np.int64)


@attrs.define
class Tally:
    """Running counts for one block. Places still open after `cap` trials are given up."""

    trials: Ints
    cap: int | None = None
    evaluations: int = 0


@attrs.frozen(kw_only=True, eq=False)
class Engine:
    """The parts of a generator, and the loop that runs them."""

    target: Any
    proposal: Any
    squeezer: Squeezer | None
    judge: Judge | None
    otherwise: Any
    max_trials: int
    cure: str
    in_place: bool
    holds: bool

    def fill(self, out: Array, rng: np.random.Generator, tally: Tally | None = None) -> None:
        """Put an independent draw in every place of `out`."""
        held = self.proposal.hold(len(out), rng) if self.holds else None
        if self.in_place:
            candidates = self.proposal.propose_into(out, rng)
            if candidates is None:
                return
        else:
            candidates = self._propose(len(out), held, rng, tally)
            out[...] = candidates.x
        places, evaluated = self._test(candidates, rng)
        if tally:
            tally.evaluations += len(out) if evaluated is None else len(evaluated)
        if len(places) and self.otherwise is not None:
            replacements = self.otherwise(out[places], rng)
            out[places] = checked_draws(replacements, len(places), self.otherwise)
            return

        spent_each, spent = 1, len(out)
        while len(places) and not (tally and tally.cap and spent_each > tally.cap):
            self._check_budget(spent_each, spent, len(out) - len(places))
            # Stubborn places get several tries at once, so that the rounds stay few.
            tries = max(1, min(spent_each // 4, _LARGEST_RETRY_BATCH // len(places)))
            state = None if held is None else np.repeat(held[places], tries, axis=0)
            candidates = self._propose(len(places) * tries, state, rng)
            rejected, evaluated = self._test(candidates, rng)
            first: Any = 0
            if tries == 1:
                out[places] = candidates.x
            else:
                first, rejected = _first_accepted(rejected, len(places), tries)
                out[places] = candidates.x[np.arange(len(places)) * tries + first]
            if tally:
                _count_retries(tally, places, tries, first, evaluated)
            spent_each, spent = spent_each + tries, spent + len(places) * tries
            places = places[rejected]

    def _propose(
        self, n: int, held: Array | None, rng: np.random.Generator, tally: Tally | None = None
    ) -> Candidates:
        if tally and hasattr(self.proposal, "propose_counted"):
            candidates = self.proposal.propose_counted(n, rng, tally)
        elif held is None:
            candidates = self.proposal.propose(n, rng)
        else:
            candidates = self.proposal.propose_held(held, rng)
        return checked_candidates(candidates, n, self.proposal)

    def _test(self, candidates: Candidates, rng: np.random.Generator) -> tuple[Ints, Ints | None]:
        """Return the indices of the rejected, and of those tested exactly (None: all)."""
        pending = candidates.pending
        if candidates.log_hat is None or (pending is not None and not len(pending)):
            return _NOWHERE, _NOWHERE
        x = candidates.x if pending is None else candidates.x[pending]
        hat = checked_heights(candidates.log_hat, x, self.proposal, "log_hat")
        if candidates.log_level is None:
            level = rng.standard_exponential(len(x))
            np.subtract(hat, level, out=level)
        else:
            level = checked_heights(candidates.log_level, x, self.proposal, "log_level")
        ceilings, floors = [(self.proposal, hat)], []
        if candidates.log_squeeze is not None:
            floor = checked_heights(candidates.log_squeeze, x, self.proposal, "log_squeeze")
            floors.append((self.proposal, floor))

        if self.squeezer is None:
            accepted, evaluated = self._judge(x, level, floors, ceilings, rng), pending
        else:
            accepted, unsettled = np.zeros(len(x), bool), np.ones(len(x), bool)
            low, high = self.squeezer.bounds(x)
            if low is not None:
                low = checked_heights(low, x, self.squeezer, "a lower bound")
                self._check_squeeze_under_hat(x, low, hat)
                floors.append((self.squeezer, low))
                accepted = level < low
                unsettled = ~accepted
            if high is not None:
                high = checked_heights(high, x, self.squeezer, "an upper bound")
                ceilings.append((self.squeezer, high))
                unsettled &= level < high
            rest = np.flatnonzero(unsettled)
            if len(rest):
                floors, ceilings = ([(p, h[rest]) for p, h in b] for b in (floors, ceilings))
                accepted[rest] = self._judge(x[rest], level[rest], floors, ceilings, rng)
            evaluated = rest if pending is None else np.asarray(pending)[rest]
        rejected = np.flatnonzero(~accepted)
        return (rejected if pending is None else np.asarray(pending)[rejected]), evaluated

    def _judge(
        self,
        x: Array,
        level: Floats,
        floors: list[tuple[Any, Floats]],
        ceilings: list[tuple[Any, Floats]],
        rng: np.random.Generator,
    ) -> Mask:
        if self.judge is None:
            raise PluginError(
                f"{name_of(self.proposal)} proposed candidates that need a test, but nothing can "
                "test them. Pass compose a target, an acceptor= or an oracle=."
            )
        verdict = self.judge.decide(x, level, rng)
        for part, bound in ceilings:
            self._check_bound(x, verdict, part, bound, above=True)
        for part, bound in floors:
            self._check_bound(x, verdict, part, bound, above=False)
        return verdict.accepted

    def _check_bound(
        self, x: Array, verdict: Verdict, part: Any, bound: Floats, *, above: bool
    ) -> None:
        seen = verdict.log_low if above else verdict.log_high
        if seen is None:
            return
        suspects = _exceeding(seen, bound) if above else _exceeding(bound, seen)
        if len(suspects) and getattr(self.target, "traced", False) and x.ndim == 1:
            # The float value may be off by its rounding; an enclosure is not.
            low, high = self.target.bounds(x[suspects], x[suspects])
            limit = bound[suspects]
            suspects = suspects[_exceeding(low, limit) if above else _exceeding(limit, high)]
        if len(suspects):
            at = suspects[0]
            side = "above the hat" if above else "below the squeeze"
            raise ViolationError(
                f"At x = {x[at]} the target is {side} given by {name_of(part)} (log target "
                f"{seen[at]:.9g}, log bound {bound[at]:.9g}), so the draws would be wrong. "
                + self.cure
            )

    def _check_squeeze_under_hat(self, x: Array, low: Floats, hat: Floats) -> None:
        # Such points are all accepted unseen, so no evaluation would ever expose them.
        if len(crossed := _exceeding(low, hat)):
            raise ViolationError(
                f"At x = {x[crossed[0]]} the squeeze given by {name_of(self.squeezer)} is above "
                f"the hat given by {name_of(self.proposal)}, so one of them is wrong. " + self.cure
            )

    def _check_budget(self, spent_each: int, spent: int, delivered: int) -> None:
        if spent_each >= self.max_trials:
            cause = f"One draw was still rejected after {spent_each:,} trials"
        elif spent > max(self.max_trials, MAX_TRIALS) + _TRIALS_PER_DRAW * delivered:
            cause = f"Only {delivered:,} of {spent:,} candidates were accepted"
        else:
            return
        raise BudgetError(
            f"{cause} from {name_of(self.proposal)}. Use a hat closer to the target, "
            "or raise max_trials=."
        )


def _exceeding(values: Floats, limits: Floats) -> Ints:
    """Return the indices where values exceed limits by more than rounding."""
    over = values > limits
    if not over.any():
        return _NOWHERE
    index = np.flatnonzero(over)
    size = np.minimum(np.abs(values[index]), np.abs(limits[index]))
    return index[~(values[index] - limits[index] < _TOLERANCE + 1e-14 * size)]


def _first_accepted(rejected: Ints, places: int, tries: int) -> tuple[Ints, Ints]:
    """Return each place's last try that counts, and the places whose tries all failed."""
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
