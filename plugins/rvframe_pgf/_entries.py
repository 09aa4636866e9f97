"""What this plugin adds to the registry."""

from collections.abc import Callable
from typing import Any

import attrs

import rvframe
from rvframe.plugin import Component, Example, LazyModule, Method
from rvframe_pgf import _methods
from rvframe_pgf._hats import MomentSqueezer
from rvframe_pgf._oracles import DifferenceOracle, DynamicTable, SeriesOracle
from rvframe_pgf._table import adjusted_table, table_of

_stats = LazyModule("scipy.stats")

_POISSON = "exp(3*(s - 1))", None, lambda: _stats.poisson(3)
_BINOMIAL = "(0.7 + 0.3*s)**10", (0, 10), lambda: _stats.binom(10, 0.3)
_GEOMETRIC = "0.75/(1 - 0.25*s)", None, lambda: _stats.geom(0.75, loc=-1)


def _method(name: str, build: Callable[..., Any], law: tuple[Any, ...], summary: str) -> Method:
    example = Example(lambda: rvframe.from_pgf(law[0], law[1], method=name), law[2])
    return Method(name=name, kind="pgf", build=build, summary=summary, example=example)


METHODS = [
    _method("table", adjusted_table, _POISSON, "Proved probabilities in the compiled table"),
    _method("rejection", _methods.rejection, _POISSON, "Differences under a geometric hat"),
    _method("polynomial", _methods.polynomial, _POISSON, "Differences under a polynomial hat"),
    _method("dynamic", _methods.dynamic, _POISSON, "Rejection that remembers its brackets"),
    _method("monotone", _methods.monotone, _GEOMETRIC, "Rejection for falling probabilities"),
    _method("inversion", _methods.inversion, _POISSON, "Inversion by cumulative brackets"),
    _method("guide", _methods.guide, _BINOMIAL, "A guide table of differences, for finite laws"),
    _method("alias", _methods.alias, _BINOMIAL, "An alias table of differences, for finite laws"),
]


@attrs.frozen
class _SeriesTable:
    def build(self, target: Any) -> Any:
        return table_of(target, SeriesOracle(target))


_PARTS: list[tuple[str, Any, Callable[[Any], Any], str]] = [
    ("series", "oracle", SeriesOracle, "The power series in ball arithmetic"),
    ("differences", "oracle", DifferenceOracle, "Finite differences of a pgf"),
    (
        "dynamic-differences",
        "oracle",
        lambda k: DynamicTable(DifferenceOracle(k)),
        "Finite differences of a pgf, remembered",
    ),
    ("factorial-moments", "squeezer", MomentSqueezer, "Upper bounds from factorial moments"),
    ("series", "table", lambda _: _SeriesTable(), "The table of a pgf or of moments, with tails"),
    *(
        (f"{name}-vector", "proposal", build, f"The {name} dominating vector of a pgf")
        for name, (build, _) in _methods.HATS.items()
    ),
]
COMPONENTS = [Component(name=n, role=r, build=b, summary=s) for n, r, b, s in _PARTS]
