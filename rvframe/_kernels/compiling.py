"""Compile a function with Numba, and load it from the cache quickly."""

from collections.abc import Callable
from typing import Any

import numba

# The shortcut below reaches into Numba, so it is taken only on the releases it was tried on.
_SHORTCUT_WORKS = (0, 61) <= numba.version_info.short <= (0, 68)


def jit(function: Callable[..., Any]) -> Any:
    try:
        kernel = numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return numba.njit(function, nogil=True, error_model="numpy")
    if _SHORTCUT_WORKS and not numba.config.DISABLE_JIT:
        _load_without_compiler(kernel._cache)
    return kernel


def _load_without_compiler(cache: Any) -> None:
    """Spare a new process a third of its start-up.

    Before it reads the cache, Numba imports all of its compiler and scipy.linalg. Cached code
    needs only the runtime, and on a miss the compiler imports the rest itself.
    """
    from numba.core.runtime import rtsys

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload
