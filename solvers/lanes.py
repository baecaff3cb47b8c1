"""Eight doubles or sixteen singles at a time, for kernels whose loops are too short for the compiler to vectorise.

`Lanes` add, subtract and multiply with each other and with plain numbers. LLVM maps them to whatever vector
instructions the processor has. With compiling switched off they are NumPy arrays, and the bodies run.
"""

import inspect
import itertools
import operator
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import lower_builtin, models, register_model, type_callable

from routerace.solvers.structs import Floats, Indices, Ints, Singles

F = TypeVar("F", bound=Callable[..., Any])
Lanes = Any
_BYTES = 64
WIDTH, SINGLE_WIDTH = _BYTES // 8, _BYTES // 4
SINGLE_TAGS = 1 << 8
_TAGS = {64: 1 << 18, 32: SINGLE_TAGS}
"""How many positions the last bits of a number can hold. They cost a double 1e-10 of its value, and a single 3e-5."""


class _LanesType(types.Type):
    def __init__(self, number: Any, machine_number: Any) -> None:
        self.number, self.width = number, 8 * _BYTES // number.bitwidth
        self.vector = ir.VectorType(machine_number, self.width)
        super().__init__(f"Lanes_{number}")


_DOUBLES, _SINGLES = _LanesType(types.float64, ir.DoubleType()), _LanesType(types.float32, ir.FloatType())


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


_LANES, _OPERAND, _NUMBER, _ARRAY = (
    "lanes",
    "lanes or any number",
    "the number in a lane",
    "an array of those",
)


def _types(role: Any, kind: _LanesType) -> tuple[Any, ...]:
    roles = {
        _LANES: (kind,),
        _OPERAND: (kind, types.float64, types.float32),
        _NUMBER: (kind.number,),
        _ARRAY: (kind.number[::1],),
    }
    return roles.get(role, (role,))


def _compiled_as(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Callable[[F], F]:
    """Have calls of a function become the instructions that `emit` builds, for both kinds of lanes.

    The result and each argument is a type, or one of the roles above. Operands reach `emit` as vectors.
    """
    kinds = {
        given: kind
        for kind in (_DOUBLES, _SINGLES)
        for given in itertools.product(*(_types(role, kind) for role in arguments))
    }

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, converted = kinds[tuple(map(types.unliteral, signature.args))], []
        for role, given, value in zip(arguments, signature.args, values, strict=True):
            if isinstance(given, types.Array):
                value = context.make_array(given)(context, builder, value)
            elif role == _OPERAND and given != kind:
                value = _spread(builder, context.cast(builder, value, given, kind.number), kind.width)
            converted.append(value)
        return emit(builder, *converted)

    def fits(*given: Any) -> Any:
        kind = kinds.get(tuple(map(types.unliteral, given)))
        return kind and _types(result, kind)[0]

    # Numba reads the number of arguments from the signature.
    names = [
        inspect.Parameter(f"a{i}", inspect.Parameter.POSITIONAL_OR_KEYWORD) for i in range(len(arguments))
    ]
    fits.__signature__ = inspect.Signature(names)  # type: ignore[attr-defined]

    def decorate(function: F) -> F:
        type_callable(function)(lambda context: fits)
        for given in kinds:
            lower_builtin(function, *given)(lower)
        return function

    return decorate


def _width(number: Any) -> int:
    return WIDTH if number in (ir.DoubleType(), ir.IntType(64)) else SINGLE_WIDTH


def _positions(numbers: Any) -> Any:
    numbers = list(numbers)
    return ir.VectorType(ir.IntType(32), len(numbers))(numbers)


def _spread(builder: Any, value: Any, width: int) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, _positions([0] * width))


def _address(builder: Any, array: Any, first: Any, width: int = 0) -> Any:
    number = array.data.type.pointee
    width = width or _width(number)
    if config.BOUNDSCHECK:  # the lanes must lie within the array, as the callers' padding promises
        size = builder.extract_value(array.shape, 0)
        with builder.if_then(builder.icmp_unsigned(">", builder.add(first, first.type(width)), size)):
            _call(builder, "trap", ir.VoidType())
    return builder.bitcast(builder.gep(array.data, [first]), ir.VectorType(number, width).as_pointer())


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), values)


def _each(name: str) -> Callable[[Any, Any], Any]:
    return lambda builder, a: _call(
        builder, f"{name}.v{a.type.count}f{8 * _BYTES // a.type.count}", a.type, a
    )


def _where(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b, then, otherwise: builder.select(
        builder.fcmp_ordered(sign, a, b), then, otherwise
    )


def _pick(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: _where(sign)(builder, a, b, a, b)


def _emit_store(builder: Any, array: Any, first: Any, lanes: Any) -> Any:
    builder.store(lanes, _address(builder, array, first), align=4)
    return lanes


def _emit_first(builder: Any, lanes: Any, count: Any) -> Any:
    vector = lanes.type
    limit = _spread(builder, builder.sitofp(count, vector.element), vector.count)
    positions = vector(list(map(float, range(vector.count))))
    return _where("<")(builder, positions, limit, lanes, vector([np.inf] * vector.count))


def _emit_least(builder: Any, lanes: Any) -> Any:
    half = width = lanes.type.count
    while half := half // 2:
        others = builder.shuffle_vector(lanes, lanes, _positions(i ^ half for i in range(width)))
        lanes = _pick("<")(builder, lanes, others)
    return builder.extract_element(lanes, ir.IntType(32)(0))


def _emit_count(builder: Any, lanes: Any, limit: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", lanes, limit), ir.IntType(lanes.type.count))
    return builder.ctpop(builder.zext(bits, ir.IntType(64)))


def _emit_tagged(builder: Any, lanes: Any, first: Any) -> Any:
    width = lanes.type.count
    word = ir.IntType(8 * _BYTES // width)
    words = ir.VectorType(word, width)
    positions = builder.add(_spread(builder, builder.trunc(first, word), width), words(list(range(width))))
    bits = builder.and_(builder.bitcast(lanes, words), words([-_TAGS[word.width]] * width))
    return builder.bitcast(builder.or_(bits, positions), lanes.type)


def _emit_tag(builder: Any, value: Any) -> Any:
    word = ir.IntType(8 * _BYTES // _width(value.type))
    tag = builder.and_(builder.bitcast(value, word), word(_TAGS[word.width] - 1))
    return builder.zext(tag, ir.IntType(64))


def _copying(width: int) -> Callable[..., Any]:
    def emit(builder: Any, source: Any, first: Any, target: Any, to: Any) -> Any:
        numbers = builder.load(_address(builder, source, first, width), align=4)
        builder.store(numbers, _address(builder, target, to, width), align=4)
        return to

    return emit


for _function, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _compiled_as(_LANES, (_LANES, _OPERAND), lambda builder, a, b, name=_name: getattr(builder, name)(a, b))(
        _function
    )


def aligned_zeros(size: int, dtype: Any) -> Any:
    """An array whose lanes each lie in one line of the processor's cache."""
    spare = np.zeros(size + _BYTES, dtype)
    first = -spare.ctypes.data % _BYTES // spare.itemsize
    return spare[first : first + size]


@_compiled_as(_LANES, (_NUMBER,), lambda builder, value: _spread(builder, value, _width(value.type)))
def spread(value: float | np.float32) -> Lanes:
    return np.full(SINGLE_WIDTH if isinstance(value, np.float32) else WIDTH, value)


@_compiled_as(
    _LANES, (_ARRAY, types.int64), lambda builder, *at: builder.load(_address(builder, *at), align=4)
)
def load(array: Floats | Singles, first: int) -> Lanes:
    return array[first : first + _BYTES // array.itemsize].copy()


@_compiled_as(_LANES, (_ARRAY, types.int64, _LANES), _emit_store)
def store(array: Floats | Singles, first: int, lanes: Lanes) -> Lanes:
    array[first : first + len(lanes)] = lanes
    return lanes


@_compiled_as(_LANES, (_LANES,), _each("sqrt"))
def root(lanes: Lanes) -> Lanes:
    return np.sqrt(lanes)


@_compiled_as(_LANES, (_LANES,), _each("floor"))
def floor(lanes: Lanes) -> Lanes:
    return np.floor(lanes)


@_compiled_as(_LANES, (_LANES, _OPERAND), _pick("<"))
def smaller(lanes: Lanes, other: Lanes) -> Lanes:
    return np.fmin(lanes, other)


@_compiled_as(_LANES, (_LANES, _OPERAND), _pick(">"))
def larger(lanes: Lanes, other: Lanes) -> Lanes:
    return np.fmax(lanes, other)


@_compiled_as(_LANES, (_LANES, _OPERAND, _OPERAND, _OPERAND), _where("=="))
def where_equal(lanes: Lanes, other: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.asarray(np.where(lanes == other, then, otherwise), lanes.dtype)


@_compiled_as(_LANES, (_LANES, _OPERAND, _OPERAND, _OPERAND), _where("<"))
def where_less(lanes: Lanes, other: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.asarray(np.where(lanes < other, then, otherwise), lanes.dtype)


@_compiled_as(types.int64, (_LANES, _OPERAND), _emit_count)
def count_less(lanes: Lanes, limit: Lanes) -> int:
    return int((lanes < limit).sum())


@_compiled_as(
    _LANES,
    (_LANES, _LANES),
    lambda builder, a, b: builder.shuffle_vector(a, b, _positions(range(1, a.type.count + 1))),
)
def advanced(lanes: Lanes, following: Lanes) -> Lanes:
    """Each lane takes the next one's value."""
    return np.append(lanes[1:], following[0])


@_compiled_as(_LANES, (_LANES, types.int64), _emit_first)
def only_first(lanes: Lanes, count: int) -> Lanes:
    """The lanes from `count` on become infinite."""
    return np.where(np.arange(len(lanes)) < count, lanes, np.inf)


@_compiled_as(_NUMBER, (_LANES,), _emit_least)
def least(lanes: Lanes) -> float:
    return lanes.min()


@_compiled_as(_LANES, (_LANES, types.int64), _emit_tagged)
def tagged(lanes: Lanes, first: int) -> Lanes:
    """Finite numbers with their positions, from `first` on, in their last bits: the least then tells its own."""
    words = lanes.view(f"i{lanes.itemsize}") & -_TAGS[8 * lanes.itemsize]
    return (words | np.arange(first, first + len(lanes), dtype=words.dtype)).view(lanes.dtype)


@_compiled_as(types.int64, (_NUMBER,), _emit_tag)
def tag_of(value: float | np.float32) -> int:
    number = np.asarray(value)
    return int(number.view(f"i{number.itemsize}")) & _TAGS[8 * number.itemsize] - 1


@_compiled_as(types.int64, (types.int32[::1], types.int64) * 2, _copying(WIDTH))
def copy_ints(source: Ints, first: int, target: Ints, to: int) -> int:
    """As many as there are doubles in lanes."""
    target[to : to + WIDTH] = source[first : first + WIDTH].copy()
    return to


@_compiled_as(types.int64, (types.uint32[::1], types.int64) * 2, _copying(SINGLE_WIDTH))
def copy_indices(source: Indices, first: int, target: Indices, to: int) -> int:
    """As many as there are singles in lanes."""
    target[to : to + SINGLE_WIDTH] = source[first : first + SINGLE_WIDTH].copy()
    return to
