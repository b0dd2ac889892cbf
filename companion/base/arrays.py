"""Short names for the array types that stages pass to each other, and the compiler's settings."""

import inspect
import sys
import zlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

Function = TypeVar("Function", bound=Callable[..., Any])


_stamps: dict[str, int] = {}


def compiled(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk.

    There is no fast-math: with it, fresh and cached code round differently, and a seed would not
    always give the same flight.
    """
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile as `compiled` does, for an inner loop's step that makes and returns no array.

    It is inlined, and counts no references to its arrays, which can take longer than its
    arithmetic.
    """
    return _compile(function, forceinline=True, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    import numba

    function.__qualname__ += f"_{_stamp(function):08x}"  # names the cache's file
    options |= {"cache": True, "error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


def _stamp(function: Callable[..., Any]) -> int:
    """A checksum of the function's module, and of the callees and constants that it imports.

    Numba would keep stale code when a callee or a constant in another file has changed.
    """
    if function.__module__ not in _stamps:
        parts = [inspect.getsource(sys.modules[name]) for name in (__name__, function.__module__)]
        for value in function.__globals__.values():
            if hasattr(value, "py_func"):
                parts.append(str(_stamps.get(value.py_func.__module__)))
            elif isinstance(value, int | float | tuple):
                parts.append(repr(value))
        _stamps[function.__module__] = zlib.crc32("".join(parts).encode())
    return _stamps[function.__module__]
