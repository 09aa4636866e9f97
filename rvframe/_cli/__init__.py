"""The command line."""

from rvframe._cli.commands import main

__all__ = ["main"]
