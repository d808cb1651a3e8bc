"""The one way in which hot loops are compiled."""

import hashlib
import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

# A structured array, and one entry of it. Kernels read an entry's fields as attributes.
Records = NDArray[Any]
Record = Any


def layout(floats: str = "", integers: str = "") -> np.dtype[Any]:
    """The type of a record with these named fields."""
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields, align=True)


def kernel(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Compile with Numba on first call, and cache on disk where a writable folder exists.

    Fast-math stays off, because bounds rely on infinities and on exact comparisons.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
        # Numba watches the kernel's own file alone, and would go on running the old code of a callee in another.
        index = compiled._cache._cache_file
        index._source_stamp = index._source_stamp, _engine_digest(Path(inspect.getfile(function)))
    except (RuntimeError, AttributeError):  # no writable folder, or a Numba whose cache is laid out otherwise
        compiled = numba.njit(**options)(function)
    return cast(Callable[Arguments, Returned], compiled)


@cache
def _engine_digest(source: Path) -> str:
    """A digest of all the code of the engine that a file belongs to."""
    engine = next((folder for folder in source.parents if folder.parent.name == "exact"), source.parent)
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(engine.rglob("*.py")))).hexdigest()
