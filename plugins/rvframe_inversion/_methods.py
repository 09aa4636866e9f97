"""The methods for a cdf, by name."""

from collections.abc import Callable
from typing import Any

import rvframe as rv
from rvframe.plugin import Cdf, Component, Example, LazyModule, Method, cdf_of
from rvframe_inversion import _solvers
from rvframe_inversion._table import InverseTable

_stats = LazyModule("scipy.stats")


def _table(target: Cdf) -> rv.Generator:
    table = InverseTable.of(target)
    return rv.compose(target, proposal=table, quantile=table)


def _method(name: str, build: Callable[..., rv.Generator], summary: str) -> Method:
    example = Example(lambda: rv.from_cdf("exp(-exp(-x))", method=name), lambda: _stats.gumbel_r())
    return Method(name=name, kind="cdf", build=build, summary=summary, example=example)


class _Inversion:
    """Builds the table of any univariate target's inverse cdf."""

    def build(self, target: Any) -> InverseTable:
        return InverseTable.of(cdf_of(target))


METHODS = [
    _method("table", _table, "A table of polynomials for the inverse of the cdf"),
    _method("bisection", _solvers.bisection, "Solve F(X) = U by halving a bracket"),
    _method("regula-falsi", _solvers.regula_falsi, "Solve F(X) = U by secants (Illinois)"),
    _method("newton", _solvers.newton, "Solve F(X) = U by tangents, inside a bracket"),
    _method("adaptive", _solvers.adaptive, "Solve F(X) = U in brackets from earlier draws"),
    Method(
        name="table",
        kind="cdf",
        gives="quantile",
        build=InverseTable.of,
        summary="The table behind ppf",
        example=Example(lambda: rv.from_pdf("exp(-x**2/2)"), lambda: _stats.norm()),
    ),
]
COMPONENTS = [
    Component(
        name="inversion",
        role="table",
        build=lambda target: _Inversion(),
        summary="One uniform a draw, through a table of the target's quantiles (approximate)",
    )
]
