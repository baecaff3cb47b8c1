"""Records of arrays and numbers that kernels take as one pointer.

Numba passes a named tuple of arrays as some ten machine words an array, at every call, which makes deep
kernels slow to compile and to run. A `Struct` is instead a block of words that holds its numbers and the
addresses of its arrays. Kernels read any field and may assign the numbers; Python sees the same fields.

    class Tour(Struct):
        order: Ints
        length: float
"""

import functools
import zlib
from typing import Annotated, Any, ClassVar, Self, dataclass_transform, get_args, get_origin, get_type_hints

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numpy.typing import NDArray

Ints = Annotated[NDArray[np.int32], types.int32[::1]]
Ints2 = Annotated[NDArray[np.int32], types.int32[:, ::1]]
Ints3 = Annotated[NDArray[np.int32], types.int32[:, :, ::1]]
Longs = Annotated[NDArray[np.int64], types.int64[::1]]
Longs2 = Annotated[NDArray[np.int64], types.int64[:, ::1]]
Floats = Annotated[NDArray[np.float64], types.float64[::1]]
Floats2 = Annotated[NDArray[np.float64], types.float64[:, ::1]]
Floats3 = Annotated[NDArray[np.float64], types.float64[:, :, ::1]]
Singles = Annotated[NDArray[np.float32], types.float32[::1]]
Singles2 = Annotated[NDArray[np.float32], types.float32[:, ::1]]
Indices = Annotated[NDArray[np.uint32], types.uint32[::1]]
"""Unsigned, which spares a kernel the test for a negative index."""
Flags = Annotated[NDArray[np.bool_], types.boolean[::1]]
Flags2 = Annotated[NDArray[np.bool_], types.boolean[:, ::1]]

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}
WORD = ir.IntType(64)


class _StructType(types.Type):
    def __init__(
        self, name: str, layout: dict[str, tuple[int, Any]], frozen: bool, off: frozenset[str] = frozenset()
    ) -> None:
        self.plain_name, self.layout, self.frozen, self.off = name, layout, frozen, off
        # The name stands in every symbol of the compiled code, so the switches are cut short.
        super().__init__(f"{name}_{zlib.crc32(' '.join(sorted(off)).encode()):x}" if off else name)

    def holding(self, fields: dict[str, Any], off: frozenset[str]) -> "_StructType":
        """The type of a struct with these fields, which knows every switch that is off anywhere inside it."""
        inner = {name: value._numba_type_ for name, value in fields.items() if isinstance(value, Struct)}
        off = off.union(*(kind.off for kind in inner.values()))
        if not off:
            return self
        layout = dict(self.layout)
        for name, kind in inner.items():
            if kind.plain_name == getattr(layout[name][1], "plain_name", None):
                layout[name] = (layout[name][0], kind)
        return _StructType(self.plain_name, layout, self.frozen, off)


@dataclass_transform(kw_only_default=True)
class Struct:
    """Fields are `int`, `float`, `bool`, the array types above, or other structs. Numbers default to 0.

    Arrays are converted to the declared type, and shared with the caller if they have it already. In a
    subclass declared with `frozen=True` nothing can be assigned, and Python cannot write to the arrays.
    """

    _numba_type_: ClassVar[_StructType]
    _defaults: ClassVar[dict[str, Any]]
    _size: ClassVar[int]

    def __init_subclass__(cls, frozen: bool = False) -> None:
        layout, cls._size, cls._defaults = {}, 0, {}
        for name, hint in get_type_hints(cls, include_extras=True).items():
            if get_origin(hint) is ClassVar:
                continue
            if hint in _NUMBERS:
                kind = _NUMBERS[hint]
                cls._defaults[name] = cls.__dict__.get(name, 0)
                setattr(cls, name, _number_property(cls._size, hint))
            else:
                kind = get_args(hint)[1] if get_origin(hint) is Annotated else hint._numba_type_
            layout[name] = (cls._size, kind)
            cls._size += 1 + getattr(kind, "ndim", 0)
        cls._numba_type_ = _StructType(f"{cls.__module__}.{cls.__qualname__}", layout, frozen)

    def __init__(self, **fields: Any) -> None:
        words = np.zeros(self._size, np.int64)
        self.__dict__.update(_words=words, _reals=words.view(np.float64), _address=words.ctypes.data)
        fields = self._defaults | fields
        if odd := fields.keys() ^ self._numba_type_.layout.keys():
            raise TypeError(f"{type(self).__name__}: missing or unknown fields {sorted(odd)}")
        self.__dict__["_numba_type_"] = self._numba_type_.holding(
            fields, self.__dict__.get("off", frozenset())
        )
        for name, value in fields.items():
            self._assign(name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if self._numba_type_.frozen:
            raise AttributeError(f"{type(self).__name__} is frozen; `replace` makes one with another {name}")
        self._assign(name, value)

    def _assign(self, name: str, value: Any) -> None:
        offset, kind = self._numba_type_.layout[name]
        words = self.__dict__["_words"]
        if isinstance(kind, types.Array):
            value = np.require(value, numba.np.numpy_support.as_dtype(kind.dtype), ["C", "A"])
            if value.ndim != kind.ndim:
                raise TypeError(f"{type(self).__name__}.{name} must have {kind.ndim} dimensions")
            if self._numba_type_.frozen:
                value = value.view()
                value.flags.writeable = False
            words[offset : offset + 1 + value.ndim] = (value.ctypes.data, *value.shape)
        elif isinstance(kind, _StructType):
            if value._numba_type_ != kind:
                raise TypeError(f"{type(self).__name__}.{name} must be a {kind}")
            words[offset] = value._address
        object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self._numba_type_.layout}

    def __setstate__(self, fields: dict[str, Any]) -> None:
        type(self).__init__(self, **fields)

    def replace(self, **changes: Any) -> Self:
        """A struct that shares all other fields with this one."""
        return type(self)(**self.__getstate__() | changes)

    def copy(self) -> Self:
        """A copy with arrays and inner structs of its own."""
        fields = self.__getstate__().items()
        return type(self)(**{name: v if name in self._defaults else v.copy() for name, v in fields})


class Switches(Struct, frozen=True):
    """Flags, kept by other structs in a field named `has`. Kernels are compiled anew for each set that is `off`.

    Code under `if thing.has.flag` is left out where that flag is off, and so takes no time to compile or run.
    A flag that is not off is tested as the kernel runs.
    """

    off: ClassVar[frozenset[str]]

    def __init__(self, off: frozenset[str] = frozenset(), **flags: bool) -> None:
        if needed := sorted(name for name in off if flags.get(name)):
            raise ValueError(f"{needed} are set, and so cannot be compiled out")
        self.__dict__["off"] = off
        super().__init__(**flags)

    @classmethod
    def without(cls, off: frozenset[str], **flags: bool) -> Self:
        """With these flags compiled out."""
        return cls(off, **flags)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"off": self.__dict__["off"]}


def _number_property(offset: int, kind: type) -> property:
    view = "_reals" if kind is float else "_words"

    def assign(struct: Struct, value: Any) -> None:
        struct.__dict__[view][offset] = kind(value)

    return property(lambda struct: kind(struct.__dict__[view][offset]), assign)


register_model(_StructType)(models.OpaqueModel)


@unbox(_StructType)
def _unbox(kind: _StructType, struct: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(struct, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer, is_error=c.pyapi.c_api_error())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> Any:
        return kind.layout[name][1] if name in kind.layout else None


def _slot(builder: Any, struct: Any, offset: int, machine_type: Any) -> Any:
    word = builder.gep(builder.bitcast(struct, WORD.as_pointer()), [WORD(offset)], inbounds=True)
    return builder.bitcast(word, machine_type.as_pointer())


def _load(builder: Any, struct: Any, offset: int, machine_type: Any) -> Any:
    return builder.load(_slot(builder, struct, offset, machine_type))


def _load_fixed(builder: Any, struct: Any, offset: int, machine_type: Any) -> Any:
    """Load a word that no kernel changes, and tell the optimiser so: it can then leave loops."""
    value = _load(builder, struct, offset, machine_type)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(_StructType)
def _read_field(context: Any, builder: Any, owner: _StructType, struct: Any, name: str) -> Any:
    offset, kind = owner.layout[name]
    if isinstance(kind, _StructType):
        return _load_fixed(builder, struct, offset, cgutils.voidptr_t)
    load = _load_fixed if owner.frozen else _load
    if kind == types.boolean:
        return builder.trunc(load(builder, struct, offset, WORD), cgutils.bool_t)
    if not isinstance(kind, types.Array):
        return load(builder, struct, offset, context.get_value_type(kind))
    model = context.data_model_manager[kind]
    shape = [_load_fixed(builder, struct, offset + 1 + axis, WORD) for axis in range(kind.ndim)]
    stride = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    data = _load_fixed(builder, struct, offset, context.get_value_type(model.get_type("data")))
    array = model.set(
        builder, model.set(builder, model.get_value_type()(None), data, "data"), stride, "itemsize"
    )
    for axis in reversed(range(kind.ndim)):
        array = builder.insert_value(array, shape[axis], [model.get_field_position("shape"), axis])
        array = builder.insert_value(array, stride, [model.get_field_position("strides"), axis])
        stride = builder.mul(stride, shape[axis]) if axis else stride
    return model.set(builder, array, functools.reduce(builder.mul, shape), "nitems")


@lower_setattr_generic(_StructType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    offset, kind = signature.args[0].layout[name]
    if kind not in _NUMBERS.values() or signature.args[0].frozen:
        raise TypeError(f"a kernel can assign only the numbers of a struct that is not frozen, not {name!r}")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    if kind == types.boolean:
        value = builder.zext(value, WORD)
    builder.store(value, _slot(builder, arguments[0], offset, value.type))
