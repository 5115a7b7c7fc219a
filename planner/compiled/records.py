"""Values that compiled code is given by address, and routines that it calls by address.

Numba passes a named tuple field by field, and copies each function into all its callers. For a whole site, or for a
long routine, that takes most of the time spent compiling.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cache, wraps
from typing import Any, ClassVar, Self, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import NativeValue, lower_builtin, lower_getattr_generic, models, register_model, unbox

from planner.arrays import Ints
from planner.compiled.decorators import Function, compiled, leaf

_MOST_ROUTINES = 8


@dataclass(frozen=True, eq=False)
class Record:
    """A frozen dataclass of numbers, tuples of floats, arrays and other records. Compiled code may change its arrays.

    It is packed into words of 8 bytes. The first leads to the addresses of its class's routines.
    """

    _routines: ClassVar[list[tuple[Any, Any, tuple[Any, ...]]]]

    def __init_subclass__(cls) -> None:
        cls._routines = []

    def __post_init__(self) -> None:
        values = {f.name: (float if f.type is float else _same)(getattr(self, f.name)) for f in fields(self)}
        kind = _RecordType(type(self).__name__, tuple((name, _type_of(value)) for name, value in values.items()))
        table = _table(kind)
        for slot, (routine, returns, others) in enumerate(self._routines if self.needs_routines else ()):
            if not table[slot]:
                routine.compile(signature(returns, kind, *others))
                result = routine.overloads[kind, *others]
                table[slot] = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        words = [table.ctypes.data, *(word for value in values.values() for word in _words(value))]
        packed = np.frombuffer(struct.pack("".join("d" if isinstance(w, float) else "q" for w in words), *words), "q")
        self.__dict__.update(values, _numba_type_=kind, _packed=packed, _address=packed.ctypes.data)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A copy is packed anew, as the addresses are those of this one's arrays."""
        return type(self), tuple(getattr(self, f.name) for f in fields(self))

    @property
    def needs_routines(self) -> bool:
        """If not, they are neither compiled nor loaded for this record's sake, and must not be called on it."""
        return True

    def _replace(self, **changes: Any) -> Self:
        return replace(self, **changes)


def apart(record: type[Record], returns: Any, *others: Any, allocates: bool = False) -> Callable[[Function], Function]:
    """Compile a function of a record once, for all its callers. `returns` and `others` are example values."""

    def decorate(function: Function) -> Function:
        routine = compiled(function) if allocates else leaf(function)
        slot, kinds = len(record._routines), tuple(map(numba.typeof, others))
        if slot >= _MOST_ROUTINES:
            raise TypeError(f"{record.__name__} has too many routines")
        record._routines.append((routine, numba.typeof(returns), kinds))

        @wraps(function)
        def call(*arguments: Any) -> Any:
            return routine(*arguments)

        class Typing(AbstractTemplate):  # type: ignore[misc]
            key = call

            def generic(self, given: tuple[Any, ...], _: object) -> Any:
                return signature(numba.typeof(returns), given[0], *kinds)

        infer_global(call, types.Function(Typing))

        @lower_builtin(call, _RecordType, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
        def lower(context: Any, builder: Any, wanted: Any, arguments: list[Any]) -> Any:
            convention = context.call_conv
            table = builder.inttoptr(_load(builder, arguments[0], 0), arguments[0].type)
            address = builder.load(builder.gep(table, [cgutils.intp_t(slot)]))
            with cgutils.if_unlikely(builder, cgutils.is_null(builder, address)):
                convention.return_user_exc(builder, RuntimeError, (f"{function.__name__} was not compiled",))
            callee = builder.inttoptr(
                address, convention.get_function_type(wanted.return_type, wanted.args).as_pointer()
            )
            status, result = convention.call_function(builder, callee, wanted.return_type, wanted.args, arguments)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return result

        return cast(Function, call)

    return decorate


class _RecordType(types.Type):  # type: ignore[misc]
    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = members
        super().__init__(f"{name}{zlib.crc32(repr(members).encode()):x}")

    @property
    def key(self) -> Any:
        return self.name, self.members


@cache
def _table(_: _RecordType) -> Ints:
    return np.zeros(_MOST_ROUTINES, np.int64)


def _same(value: Any) -> Any:
    return value


def _type_of(value: Any) -> Any:
    return types.float64 if isinstance(value, float) else numba.typeof(value)


def _words(value: Any) -> Iterator[float]:
    if isinstance(value, Record):
        yield value.__dict__["_address"]
    elif isinstance(value, np.ndarray):
        yield from (value.ctypes.data, *value.shape, *value.strides)
    else:
        yield from value if isinstance(value, tuple) else (value if isinstance(value, float) else int(value),)


def _size(kind: Any) -> int:
    return int(
        1 + 2 * kind.ndim if isinstance(kind, types.Array) else len(kind) if isinstance(kind, types.UniTuple) else 1
    )


def _load(builder: Any, record: Any, place: int) -> Any:
    word = builder.load(builder.gep(record, [cgutils.intp_t(place)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@register_model(_RecordType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _RecordType) -> None:
        super().__init__(manager, kind, cgutils.intp_t.as_pointer())


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = _RecordType

    def generic_resolve(self, kind: _RecordType, name: str) -> Any:
        return dict(kind.members).get(name)


@lower_getattr_generic(_RecordType)  # type: ignore[untyped-decorator]
def _member(context: Any, builder: Any, kind: _RecordType, record: Any, name: str) -> Any:
    number = [member for member, _ in kind.members].index(name)
    member, first = kind.members[number][1], 1 + sum(_size(before) for _, before in kind.members[:number])
    words, value_type = (
        [_load(builder, record, first + n) for n in range(_size(member))],
        context.get_value_type(member),
    )
    if isinstance(member, types.Array):
        from numba.np.arrayobj import populate_array

        array, shape, strides = (
            context.make_array(member)(context, builder),
            words[1 : 1 + member.ndim],
            words[1 + member.ndim :],
        )
        item_size = context.get_abi_sizeof(context.get_data_type(member.dtype))
        populate_array(array, builder.inttoptr(words[0], array.data.type), shape, strides, item_size, None)
        return array._getvalue()
    if isinstance(member, types.UniTuple):
        return context.make_tuple(builder, member, [builder.bitcast(word, value_type.element) for word in words])
    if isinstance(member, _RecordType):
        return builder.inttoptr(words[0], value_type)
    return (
        builder.bitcast(words[0], value_type)
        if member == types.float64
        else context.cast(builder, words[0], types.int64, member)
    )


@unbox(_RecordType)  # type: ignore[untyped-decorator]
def _unbox(_: _RecordType, record: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(record, "_address")
    address = c.builder.bitcast(c.pyapi.long_as_voidptr(number), cgutils.intp_t.as_pointer())
    c.pyapi.decref(number)
    return NativeValue(address)
