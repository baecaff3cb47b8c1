"""A time after which a kernel cuts its work short, for single steps that can outlast a whole budget."""

import math
import time
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from routerace.solvers.jit import kernel
from routerace.solvers.structs import Struct


class Deadline(Struct):
    at: float = math.inf
    clock: int = time.CLOCK_MONOTONIC


def set_deadline(deadline: Deadline, seconds: float) -> None:
    """So many seconds from now. Under an iteration budget they are infinite, and no clock is ever read."""
    deadline.at = _now(deadline.clock) + seconds


@kernel(inline=True)
def is_due(deadline: Deadline) -> bool:
    """Takes some 20 ns."""
    return deadline.at < math.inf and _now(deadline.clock) >= deadline.at


def _now(clock: int) -> float:
    return time.clock_gettime(clock)


@type_callable(_now)
def _type_now(context: Any) -> Any:
    return lambda clock: types.float64


@lower_builtin(_now, types.int64)
def _lower_now(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    whole, word, real = ir.IntType(32), ir.IntType(64), ir.DoubleType()
    moment = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
    read = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(whole, [whole, moment.type]), "clock_gettime"
    )
    builder.call(read, [builder.trunc(values[0], whole), moment])
    seconds, nanoseconds = (
        builder.sitofp(builder.extract_value(builder.load(moment), at), real) for at in (0, 1)
    )
    return builder.fadd(seconds, builder.fmul(nanoseconds, real(1e-9)))
