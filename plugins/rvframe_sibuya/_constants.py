"""The weights and costs of the three-part normal generator: Sibuya's Tables 1 and 2."""

import math
from collections.abc import Callable
from typing import Literal, final

import attrs
import numpy as np

from rvframe.plugin import InputError, LazyModule
from rvframe_sibuya._variates import parameter

_special = LazyModule("scipy.special")
_integrate = LazyModule("scipy.integrate")

_HALF_NORMAL_PEAK = math.sqrt(2 / math.pi)
# Sums over the steps of the early tests stop where exp(-step) is below float64's resolution.
_LAST_EXPONENT = 45.0
_SHORTEST_STEP = 1e-4


@final
@attrs.frozen(init=False)
class NormalParts:
    """Sibuya's cut of the half-normal density into a rectangle, the cap above it, and a tail.

    Attributes:
        xi: The rectangle's width.
        lam: The rate of the exponential hat on the tail. "best" minimises the tail's trials.
        mu: The step of the tail's early tests. The default is the paper's xi**2 / 2.
    """

    xi: float
    lam: float
    mu: float

    def __init__(self, xi: float = 1.0, lam: float | str = 2.0, mu: float | None = None) -> None:
        xi = parameter(xi, "xi", high=1e3)
        lam = xi / 2 + math.hypot(xi / 2, 1) if lam == "best" else parameter(lam, "lam")
        mu = max(xi**2 / 2, _SHORTEST_STEP) if mu is None else parameter(mu, "mu", _SHORTEST_STEP)
        self.__attrs_init__(xi, lam, mu)

    @property
    def peak(self) -> float:
        """Where the tail touches its hat. The paper takes xi <= lam, and then it is lam."""
        return max(self.xi, self.lam)

    @property
    def weights(self) -> tuple[float, float, float]:
        """The areas alpha_1, alpha_2 and alpha_3 of the three parts."""
        top = self.xi**2 / 2
        # The incomplete gamma function is G(xi) - S(xi) without the cancellation.
        cap = float(_special.gammainc(1.5, top))
        return _HALF_NORMAL_PEAK * self.xi * math.exp(-top), cap, math.erfc(math.sqrt(top))

    @property
    def cap_trials(self) -> float:
        """M_2, the mean number of trials for a draw from the cap: equation (11)."""
        return _HALF_NORMAL_PEAK * self.xi * -math.expm1(-(self.xi**2) / 2) / self.weights[1]

    @property
    def tail_trials(self) -> float:
        """M_3, the mean number of trials for a draw from the tail: equation (20)."""
        climb = (self.peak - self.xi) ** 2 / 2
        mills = float(_special.erfcx(self.xi / math.sqrt(2))) / _HALF_NORMAL_PEAK
        return math.exp(climb) / (self.lam * mills) if climb < 700 else math.inf

    @property
    def early_tests(self) -> tuple[float, float, float]:
        """p_1, p_2, p_3: the chances that the early tests accept, reject, or cannot tell (18)."""
        steps = self.mu * np.arange(math.ceil(_LAST_EXPONENT / self.mu) + 1)
        chances = -math.expm1(-self.mu) * np.exp(-steps)
        accept, not_reject = (
            float(chances @ self._tail_within(y)) for y in (steps, steps + self.mu)
        )
        return accept, 1 - not_reject, not_reject - accept

    def operations(
        self, scheme: Literal["redrawn", "held", "printed"] = "redrawn"
    ) -> dict[str, float]:
        """Return the mean number of each kind of variate that one normal draw takes: Table 2.

        "printed" gives the paper's figures, which describe neither generator: they hold the
        uniform but count trials as if it were redrawn.
        """
        if scheme not in ("redrawn", "held", "printed"):
            raise InputError(f"scheme={scheme!r} is unknown. Pass 'redrawn', 'held' or 'printed'.")
        rectangle, cap, tail = self.weights
        _, rejected, open_ = self.early_tests
        cap_trials, tail_trials = self.cap_trials, self.tail_trials
        if scheme == "redrawn":
            cap_poissons, geometrics, tail_poissons = cap_trials, tail_trials, tail_trials * open_
        elif scheme == "printed":
            cap_poissons, geometrics, tail_poissons = 1.0, 1.0, open_ / (1 - rejected)
        else:
            cap_trials, tail_trials = self.held_trials
            cap_poissons, geometrics, tail_poissons = 1.0, 1.0, self._ever_undecided()
        return {
            "rectangle uniforms": rectangle,
            "cap trials": cap * cap_trials,
            "cap Poisson": cap * cap_poissons,
            "cap uniforms": cap * cap_poissons * _mean_count(self.xi**2 / 2),
            "tail trials": tail * tail_trials,
            "tail geometric": tail * geometrics,
            "tail Poisson": tail * tail_poissons,
            "tail uniforms": tail * tail_poissons * _mean_count(self.mu),
        }

    @property
    def held_trials(self) -> tuple[float, float]:
        """What M_2 and M_3 become when the uniform is held: the means of 1 / P(accept | U)."""
        root = self.xi / math.sqrt(2)
        cap = math.sqrt(math.pi) * root * math.erf(root) / -math.expm1(-(root**2))
        if self.xi > self.lam:  # The tail's acceptance chance then falls linearly from its peak.
            return cap, math.inf
        return cap, _half_line_integral(
            lambda s: s * math.exp(-s * s / 2) / float(self._tail_within(s * s / 2)),
            kink=self.lam - self.xi,
        )

    def _tail_within(self, y: object) -> np.ndarray:
        """Return the chance that a tail candidate passes the test (14) against Y_1 = y."""
        reach = np.sqrt(2 * np.asarray(y) + (self.peak - self.lam) ** 2)
        low, high = np.maximum(self.lam - reach, self.xi), self.lam + reach
        chance = np.exp(-self.lam * (low - self.xi)) * -np.expm1(-self.lam * (high - low))
        return np.asarray(np.maximum(chance, 0.0))

    def _ever_undecided(self) -> float:
        """Return the chance that, with M held, an undecided trial precedes an early acceptance."""
        steps = self.mu * np.arange(math.ceil(_LAST_EXPONENT / self.mu) + 1)
        settled = self._tail_within(steps) / self._tail_within(steps + self.mu)
        return float(-math.expm1(-self.mu) * np.exp(-steps) @ (1 - settled))


def _mean_count(mu: float) -> float:
    return mu / -math.expm1(-mu)


def _half_line_integral(function: Callable[[float], float], kink: float) -> float:
    ranges = [(0.0, kink), (kink, math.inf)] if kink else [(0.0, math.inf)]
    return float(sum(_integrate.quad(function, a, b, limit=200)[0] for a, b in ranges))
