"""The decorators for numba kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from hypocal.runtime import cache_folder, code_hash

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    usual = config.CACHE_DIR
    versions = f"numba-{numba.__version__}-{np.__version__}"
    config.CACHE_DIR = str(cache_folder() / versions / code_hash(function.__module__))
    try:
        njit: Any = numba.njit
        return cast(
            Function, njit(cache=True, nogil=True, error_model="numpy", **options)(function)
        )
    finally:
        config.CACHE_DIR = usual


def kernel(function: Function) -> Function:
    """Compile without the GIL, into a cache keyed by all the code that the kernel can call."""
    return _compile(function, _nrt=True)


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing, and so skips the costly reference counts of its arrays."""
    return _compile(function, _nrt=False)
