"""The one decorator for compiled kernels."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from routerace.solvers import kernel_cache
from routerace.solvers.callees import Callee
from routerace.solvers.kernel_cache import cache_folder
from routerace.solvers.pipeline import Pipeline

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

    def decorate(function: Any) -> Any:
        return function if numba.config.DISABLE_JIT else _Kernel(function, inline, allocates)

    return decorate if function is None else decorate(function)


class _Kernel:
    """Makes Numba's dispatcher when it is first needed. With the code cached, few of a solver's hundreds ever are."""

    def __init__(self, function: Any, inline: bool, allocates: bool) -> None:
        functools.update_wrapper(self, function)
        self.py_func, self._options = function, {"forceinline": inline, "_nrt": allocates}

    @functools.cached_property
    def _dispatcher(self) -> Any:
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **self._options}
        dispatcher = numba.njit(pipeline_class=Pipeline, **options)(self.py_func)
        # It would search every installed package for extensions. Compiling does that too, and loading needs none.
        dispatcher._compilation_chain_init_hook = lambda: None
        Callee(dispatcher)
        if kernel_cache.can_keep(self.py_func):
            dispatcher._cache = kernel_cache.KernelCache(self.py_func)
        return dispatcher

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._dispatcher(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        """Among them `_numba_type_`, by which other kernels know it."""
        return getattr(self._dispatcher, name)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


def warm(module: str, warm_up: Callable[[], None], announce: Callable[[], None]) -> None:
    """Run the warm-up of the solver in `module`, calling `announce` if any of its kernels is not cached.

    Of all processes that share the cache and a kind of CPU, one compiles each kernel while the others wait.
    """
    with kernel_cache.taking_turns(announce):
        warm_up()
