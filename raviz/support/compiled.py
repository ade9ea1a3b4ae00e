"""How raviz compiles its kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums keep their order. If they may be reordered, a kernel loaded from the cache rounds differently from one
# just compiled, and a design's first run differs from its second.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the machine code on disk where a folder can be written.

    Kernels release the GIL and are never `parallel`: threads come from `tasks`, since numba's own
    threading layer aborts when two threads enter it, and clashes with FINUFFT's OpenMP on macOS.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(**_OPTIONS)(function))
