from rvframe.plugin import Recipe, hookimpl


@hookimpl
def rvframe_recipes() -> list[Recipe]:
    return []
