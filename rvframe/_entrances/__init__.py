"""The `from_*` functions: each makes a target and hands it to a method."""
