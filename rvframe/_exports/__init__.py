"""Names that `rvframe.plugin` gathers."""
