"""What this engine's kernels share: record arrays, and helpers that cost nothing to call."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numpy.typing import ArrayLike

from gridmerit.solvers.compiled import Arguments, Records, Returned

# Numba compiles a helper anew for each literal that it is called with, unless the literal goes through this.
plain_int = cast(Callable[[int], int], np.int64)

# Helpers allocate nothing and are called only by kernels. Without reference counts on their arrays and without
# wrappers for Python, they run several times as fast and compile sooner.
_HELPER = {"error_model": "numpy", "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def helper(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile a part of a kernel. It cannot be called from Python."""
    return cast(Callable[Arguments, Returned], numba.njit(**_HELPER)(function))


def inlined(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A `helper` for the innermost loops."""
    return cast(Callable[Arguments, Returned], numba.njit(forceinline=True, **_HELPER)(function))


def summing(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """A `helper` whose sums and maxima may be reordered, so that they vectorise. It must meet only finite numbers."""
    compiled = numba.njit(fastmath={"reassoc", "contract", "nnan", "nsz"}, **_HELPER)(function)
    return cast(Callable[Arguments, Returned], compiled)


def records(kind: np.dtype[Any], shape: int | tuple[int, ...], **columns: ArrayLike) -> Records:
    """An array of records, zero wherever no column is given."""
    table = np.zeros(shape, kind)
    for name, column in columns.items():
        table[name] = column
    return table
