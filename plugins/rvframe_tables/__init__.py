"""Table methods: Devroye (1986), chapter VIII, and the adaptive default."""

from rvframe.plugin import Component, Method, hookimpl
from rvframe_tables import _default


@hookimpl
def rvframe_methods() -> list[Method]:
    return [*_default.METHODS]


@hookimpl
def rvframe_components() -> list[Component]:
    return [*_default.COMPONENTS]
