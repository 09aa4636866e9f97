"""The citation that this plugin's generators share."""

from typing import Any

from rvframe.plugin import Facts, Guarantee


def cited(section: str, guarantee: Guarantee = Guarantee.PROVED, **figures: Any) -> Facts:
    """Return facts that cite a section of Devroye's chapter II."""
    source = f"Devroye (1986), Non-Uniform Random Variate Generation, section II.{section}"
    return Facts(guarantee=guarantee, citations=source, **figures)
