"""The one decorator for compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from routerace.solvers import kernel_cache
from routerace.solvers.callees import Callee
from routerace.solvers.kernel_cache import cache_folder
from routerace.solvers.pruning import Pipeline

__all__ = ["cache_folder", "kernel", "warm"]

F = TypeVar("F", bound=Callable[..., Any])


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, inline: bool = False, allocates: bool = False) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, inline: bool = False, allocates: bool = False) -> Any:
    """Compile a function on first call, and keep the result on disk.

    Kernels run without reference counting, which makes them much faster but leaves them unable to
    create arrays or assign to slices: the caller owns the workspace. `allocates` lifts that.
    """

    def decorate(function: F) -> F:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": inline}
        dispatcher = numba.njit(_nrt=allocates, pipeline_class=Pipeline, **options)(function)
        if not numba.config.DISABLE_JIT:
            Callee(dispatcher)
            if kernel_cache.can_keep(function):
                dispatcher._cache = kernel_cache.KernelCache(function)
        return dispatcher

    return decorate if function is None else decorate(function)


def warm(module: str, warm_up: Callable[[], None], announce: Callable[[], None]) -> None:
    """Run the warm-up of the solver in `module`, calling `announce` if any of its kernels is not cached.

    Of all processes that share the cache and a kind of CPU, one compiles each kernel while the others wait.
    """
    with kernel_cache.taking_turns(announce):
        warm_up()
