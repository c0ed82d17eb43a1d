"""The one way that kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile on first call and cache on disk. Division by zero gives inf or NaN, as in numpy.

    No fastmath: it would drop the NaN checks and let results depend on the processor.
    """
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
