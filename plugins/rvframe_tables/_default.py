"""The method "table" for densities: proved strips where the formula is known, else probed ones."""

import rvframe
from rvframe.plugin import Component, Density, Example, LazyModule, Method
from rvframe_tables._adaptive import AdaptiveStrips
from rvframe_tables._probed import ProbedStrips

_stats = LazyModule("scipy.stats")


def _builder(target: Density, **options: float | None) -> AdaptiveStrips | ProbedStrips:
    given = {name: value for name, value in options.items() if value is not None}
    return (AdaptiveStrips if getattr(target, "traced", True) else ProbedStrips)(**given)  # type: ignore[arg-type]


def _table(
    target: Density, *, gap: float | None = None, max_cells: int | None = None
) -> rvframe.Generator:
    return rvframe.compose(target, table=_builder(target, gap=gap, max_cells=max_cells))


METHODS = [
    Method(
        name="table",
        kind="density",
        build=_table,
        summary="Adaptive split strips on the compiled kernel (the default)",
        example=Example(
            lambda: rvframe.from_pdf("x**1.5 * exp(-x)", (0, None)), lambda: _stats.gamma(2.5)
        ),
    )
]
COMPONENTS = [
    Component(
        name="adaptive-strips",
        role="table",
        build=_builder,
        summary="Adaptive split strips, proved if the density can be traced",
    )
]
