"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile with Numba on first call, and cache on disk where a writable folder exists.

    The cache misses a change to a callee in another file: clear `__pycache__` after such an edit.
    Fast-math stays off, because bounds rely on infinities and on exact comparisons.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # a read-only install with no cache folder
        compiled = numba.njit(**options)(function)
    return cast(Callable[Arguments, Returned], compiled)
