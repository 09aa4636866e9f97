"""Sections 1 and 2: six standard generating functions, and sums and mixtures of any."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from rvframe.plugin import InputError, as_count
from rvframe_pgf._shared import in_range

Pgf = str | Callable[[Any], Any]


def _chance(p: Any) -> float:
    return in_range(p, "p", 0, 1)


_STANDARD: dict[str, Callable[..., str]] = {
    "binomial": lambda n, p: f"(1 + {_chance(p)}*(s - 1))**{as_count(n, 'n')}",
    "geometric": lambda p: f"{_chance(p)}/(1 - s + {_chance(p)}*s)",
    "negative-binomial": lambda n, p: f"({_STANDARD['geometric'](p)})**{in_range(n, 'n', 0)}",
    "poisson": lambda mean: f"exp({in_range(mean, 'mean', 0)}*(s - 1))",
    "log-series": lambda p: f"log(1 - {_chance(p)}*s)/log1p(-{_chance(p)})",
    "uniform": lambda n: f"(1 - s**{as_count(n, 'n') + 1})/({as_count(n, 'n') + 1}*(1 - s))",
}


def standard_pgf(name: str, /, **parameters: float) -> str:
    """Return the formula text of one of the paper's six laws.

    They are "binomial" (n, p), "geometric" (p), "negative-binomial" (n, p), "poisson" (mean),
    "log-series" (p) and "uniform" (on 0 to n). The second and third count failures.
    """
    if name not in _STANDARD:
        raise InputError(f"No standard pgf is named {name!r}. Choose from: {', '.join(_STANDARD)}.")
    wanted = _STANDARD[name].__code__.co_varnames
    if set(parameters) != set(wanted):
        raise InputError(f"The {name} law has the parameters {', '.join(wanted)}. Pass just those.")
    return _STANDARD[name](**parameters)


def _all_text(pgfs: Sequence[Any]) -> bool:
    text = all(isinstance(k, str) for k in pgfs)
    if not (len(pgfs) and (text or all(map(callable, pgfs)))):
        raise InputError("Pass one or more generating functions: all text, or all functions.")
    return text


def sum_of(pgfs: Sequence[Any]) -> Pgf:
    """Return the generating function of a sum of independent variates: the product of theirs."""
    if _all_text(pgfs := tuple(pgfs)):
        return " * ".join(f"({k})" for k in pgfs)
    return lambda s: math.prod(k(s) for k in pgfs)


def mixture_of(pgfs: Sequence[Any], weights: Sequence[float]) -> Pgf:
    """Return the generating function of a mixture. The weights need not sum to 1."""
    text, sizes = _all_text(pgfs := tuple(pgfs)), [in_range(w, "A weight", 0) for w in weights]
    if len(sizes) != len(pgfs):
        raise InputError(f"There are {len(pgfs)} laws and {len(sizes)} weights. Give one for each.")
    pairs = [(size / math.fsum(sizes), k) for size, k in zip(sizes, pgfs, strict=True)]
    if text:
        return " + ".join(f"{share}*({k})" for share, k in pairs)
    return lambda s: sum(share * k(s) for share, k in pairs)
