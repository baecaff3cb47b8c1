"""Eight numbers at a time, for kernels whose loops are too short for the compiler to vectorise.

`Lanes` add, subtract and multiply with each other and with plain numbers. LLVM maps them to whatever vector
instructions the processor has. With compiling switched off they are NumPy arrays, and the bodies run.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import lower_builtin, models, register_model, type_callable

from routerace.solvers.structs import Floats, Ints

F = TypeVar("F", bound=Callable[..., Any])
Lanes = Any
WIDTH = 8
_TAG = (1 << 18) - 1
"""The bits of a number that can hold its position, at a relative error below 1e-10."""

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _compiled_as(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Callable[[F], F]:
    """Have calls of a function with these types become the instructions that `emit` builds."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return emit(builder, *values)

    def fits(*given: Any) -> Any:
        return result if tuple(map(types.unliteral, given)) == arguments else None

    def decorate(function: F) -> F:
        typers = (
            lambda a: fits(a),
            lambda a, b: fits(a, b),
            lambda a, b, c: fits(a, b, c),
            lambda a, b, c, d: fits(a, b, c, d),
        )
        type_callable(function)(lambda context: typers[len(arguments) - 1])
        lower_builtin(function, *arguments)(lower)
        return function

    return decorate


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    single = builder.insert_element(ir.VectorType(value.type, WIDTH)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, _INDICES([0] * WIDTH))


def _address(builder: Any, array: Any, first: Any, kind: Any = _VECTOR) -> Any:
    if config.BOUNDSCHECK:  # the lanes must lie within the array, as the callers' padding promises
        size = builder.extract_value(array.shape, 0)
        with builder.if_then(builder.icmp_unsigned(">", builder.add(first, first.type(WIDTH)), size)):
            builder.call(
                cgutils.get_or_insert_function(
                    builder.module, ir.FunctionType(ir.VoidType(), []), "llvm.trap"
                ),
                [],
            )
    return builder.bitcast(builder.gep(array.data, [first]), kind.as_pointer())


def _call(name: str) -> Callable[[Any, Any], Any]:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return lambda builder, a: builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), [a]
    )


def _pick(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.select(
        builder.fcmp_ordered(sign, a, _spread(builder, b)), a, _spread(builder, b)
    )


def _emit_store(builder: Any, array: Any, first: Any, lanes: Any) -> Any:
    builder.store(lanes, _address(builder, array, first), align=8)
    return lanes


def _emit_first(builder: Any, lanes: Any, count: Any) -> Any:
    limit = _spread(builder, builder.sitofp(count, ir.DoubleType()))
    return builder.select(
        builder.fcmp_ordered("<", _VECTOR(list(map(float, range(WIDTH)))), limit),
        lanes,
        _VECTOR([np.inf] * WIDTH),
    )


def _emit_least(builder: Any, lanes: Any) -> Any:
    for half in (4, 2, 1):
        lanes = _pick("<")(
            builder, lanes, builder.shuffle_vector(lanes, lanes, _INDICES([i ^ half for i in range(WIDTH)]))
        )
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _emit_tagged(builder: Any, lanes: Any, first: Any) -> Any:
    words = ir.VectorType(ir.IntType(64), WIDTH)
    positions = builder.add(_spread(builder, first), words(list(range(WIDTH))))
    bits = builder.and_(builder.bitcast(lanes, words), words([~_TAG] * WIDTH))
    return builder.bitcast(builder.or_(bits, positions), _VECTOR)


_ARRAY, _INTS = types.float64[::1], types.int32[::1]
for _function, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    for _other in (_LANES, types.float64):
        _compiled_as(
            _LANES,
            (_LANES, _other),
            lambda builder, a, b, name=_name: getattr(builder, name)(a, _spread(builder, b)),
        )(_function)


@_compiled_as(_LANES, (types.float64,), _spread)
def spread(value: float) -> Lanes:
    return np.full(WIDTH, value)


@_compiled_as(
    _LANES, (_ARRAY, types.int64), lambda builder, *at: builder.load(_address(builder, *at), align=8)
)
def load(array: Floats, first: int) -> Lanes:
    return array[first : first + WIDTH].copy()


@_compiled_as(_LANES, (_ARRAY, types.int64, _LANES), _emit_store)
def store(array: Floats, first: int, lanes: Lanes) -> Lanes:
    array[first : first + WIDTH] = lanes
    return lanes


@_compiled_as(_LANES, (_LANES,), _call("sqrt"))
def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@_compiled_as(_LANES, (_LANES,), _call("floor"))
def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


@_compiled_as(_LANES, (_LANES, _LANES), _pick("<"))
@_compiled_as(_LANES, (_LANES, types.float64), _pick("<"))
def smaller(lanes: Lanes, other: Lanes) -> Lanes:
    return np.fmin(lanes, other)


@_compiled_as(_LANES, (_LANES, _LANES), _pick(">"))
@_compiled_as(_LANES, (_LANES, types.float64), _pick(">"))
def larger(lanes: Lanes, other: Lanes) -> Lanes:
    return np.fmax(lanes, other)


@_compiled_as(
    _LANES,
    (_LANES, _LANES),
    lambda builder, a, b: builder.shuffle_vector(a, b, _INDICES(list(range(1, WIDTH + 1)))),
)
def advanced(lanes: Lanes, following: Lanes) -> Lanes:
    """Each lane takes the next one's value."""
    return np.append(lanes[1:], following[0])


@_compiled_as(_LANES, (_LANES, types.int64), _emit_first)
def only_first(lanes: Lanes, count: int) -> Lanes:
    """The lanes from `count` on become infinite."""
    return np.where(np.arange(WIDTH) < count, lanes, np.inf)


@_compiled_as(types.float64, (_LANES,), _emit_least)
def least(lanes: Lanes) -> float:
    return float(lanes.min())


@_compiled_as(_LANES, (_LANES, types.int64), _emit_tagged)
def tagged(lanes: Lanes, first: int) -> Lanes:
    """Finite numbers with their positions, from `first` on, in their last bits: the least then tells its own."""
    return (lanes.view(np.int64) & ~_TAG | first + np.arange(WIDTH)).view(np.float64)


@_compiled_as(
    types.int64,
    (types.float64,),
    lambda builder, value: builder.and_(builder.bitcast(value, ir.IntType(64)), ir.IntType(64)(_TAG)),
)
def tag_of(value: float) -> int:
    return int(np.float64(value).view(np.int64)) & _TAG


def _emit_copy(builder: Any, source: Any, first: Any, target: Any, to: Any) -> Any:
    numbers = builder.load(_address(builder, source, first, _INDICES), align=4)
    builder.store(numbers, _address(builder, target, to, _INDICES), align=4)
    return to


@_compiled_as(types.int64, (_INTS, types.int64, _INTS, types.int64), _emit_copy)
def copy_ints(source: Ints, first: int, target: Ints, to: int) -> int:
    target[to : to + WIDTH] = source[first : first + WIDTH].copy()
    return to
