"""Exact, fast random variates from any description of a distribution."""

import importlib
from typing import Any

from rvframe._combine import mixture
from rvframe._compose import compose
from rvframe._dispatch import methods, recipe, recipes
from rvframe._errors import RvframeError
from rvframe._facts import Guarantee
from rvframe._generator import Generator

_ENTRANCES = {
    "from_pdf": "density",
    "from_logpdf": "density",
    "from_cdf": "cdf",
    "from_pmf": "pmf",
    "from_logpmf": "pmf",
    "from_pgf": "pgf",
    "from_moments": "moments",
    "from_region": "region",
    "from_scipy": "scipy_law",
}

__all__ = ["Generator", "Guarantee", "RvframeError", "compose", "methods", "mixture", "recipe", "recipes"]


def __getattr__(name: str) -> Any:
    if name not in _ENTRANCES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"rvframe._entrances.{_ENTRANCES[name]}"), name)
