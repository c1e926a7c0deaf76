"""Teaches numba the solvers' own types and calls: records, parts, views and lanes.

Pointers are opaque, so every load and every computed address names the type that it means.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable
from typing import Any, get_args, get_origin

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_global, make_concrete_template
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from . import c_math
from .lanes import Lanes, lanes_at, sum_of, zero_lanes
from .marks import IS_INLINED, PART_NUMBERS, symbol_of
from .records import Field, Indices, Matrices, Matrix, Vector, as_indices, as_matrix, is_record

POINTER = ir.PointerType()
DOUBLE = ir.DoubleType()
WORD = ir.IntType(64)
FOUR_DOUBLES = ir.VectorType(DOUBLE, 4)
PLAIN_TYPES: dict[Any, Any] = {
    None: types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    Vector: types.float64[::1],
    Matrix: types.float64[:, ::1],
    Matrices: types.float64[:, :, ::1],
    Indices: types.int64[::1],
}


# Types


class _RecordType(types.Type):
    """A record, or the constants inside one: the address of its first word."""

    def __init__(self, kind: Any) -> None:
        if is_record(kind):
            self.fields = kind.fields
        else:
            members = enumerate(dataclasses.fields(kind))
            self.fields = {member.name: Field(word, member.type) for word, member in members}
        super().__init__(name=symbol_of(kind))


@register_model(_RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record_type: _RecordType) -> None:
        # Numba keeps variables only in its own kind of pointer, whichever that is in this version.
        super().__init__(manager, record_type, manager[types.voidptr].get_value_type())


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes_type: _LanesType) -> None:
        super().__init__(manager, lanes_type, FOUR_DOUBLES)


@functools.cache
def _numba_type(kind: Any) -> Any:
    if kind == Lanes:
        return _LanesType("lanes")
    if kind in PLAIN_TYPES:
        return PLAIN_TYPES[kind]
    if get_origin(kind) is tuple:
        return types.BaseTuple.from_types([*map(_numba_type, get_args(kind))])
    if issubclass(kind, tuple):
        return types.BaseTuple.from_types([*map(_numba_type, kind.__annotations__.values())], kind)
    return _RecordType(kind)


def signature_of(function: Callable[..., Any]) -> Any:
    """Return the signature, in numba's types, that the function's annotations give."""
    *arguments, result = map(_numba_type, function.__annotations__.values())
    return result(*arguments)


# Fields


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, record_type: _RecordType, name: str) -> Any:  # type: ignore[override]
        field = record_type.fields.get(name)
        return field and _numba_type(field.kind)


def _word(builder: Any, start: Any, offset: Any) -> Any:
    """Return the address `offset` words after `start`. The offset is a number or a value."""
    index = WORD(offset) if isinstance(offset, int) else offset
    address = builder.gep(start, [index], source_etype=WORD)
    address.type = POINTER  # llvmlite gives it the type of `start`, which numba may have typed
    return address


def _load_word(builder: Any, start: Any, offset: int) -> Any:
    return builder.load(_word(builder, start, offset), typ=WORD)


@lower_getattr_generic(_RecordType)
def _read_field(context: Any, builder: Any, record_type: Any, record: Any, name: str) -> Any:
    field = record_type.fields[name]
    if dataclasses.is_dataclass(field.kind):
        return _word(builder, record, field.word)
    words = range(field.word, field.word + 1 + len(field.axes))
    first, *shape = (_load_word(builder, record, word) for word in words)
    if field.kind is float:
        return builder.bitcast(first, DOUBLE)
    if field.kind is bool:
        return builder.icmp_unsigned("!=", first, WORD(0))
    if field.kind is int:
        return first
    start = _word(builder, record, first)
    return array_view(context, builder, _numba_type(field.kind), start, shape) if shape else start


@lower_setattr_generic(_RecordType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = signature.args[0].fields[name]
    value = context.cast(builder, arguments[1], signature.args[1], PLAIN_TYPES[field.kind])
    word = builder.zext(value, WORD) if field.kind is bool else builder.bitcast(value, WORD)
    builder.store(word, _word(builder, arguments[0], field.word))


# Calls

FUNCTION_OF_SYMBOL: dict[str, Callable[..., Any]] = {}


def _teach(function: Any, emit: Any, signature: Any = None) -> None:
    """Where compiled code calls `function`, write the instructions that `emit` gives."""
    signature = signature or signature_of(function)
    template = make_concrete_template(function.__name__, function, [signature])
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(emit)


def teach_new_functions() -> None:
    """Let compiled code call the functions that have been marked since the last time."""
    for function in (*IS_INLINED, *PART_NUMBERS):
        if symbol_of(function) not in FUNCTION_OF_SYMBOL:
            _teach(
                function,
                functools.partial(_call if function in IS_INLINED else _call_part, function),
            )
            FUNCTION_OF_SYMBOL[symbol_of(function)] = function


def _call(function: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    callee = cgutils.get_or_insert_function(builder.module, kind, symbol_of(function))
    return _invoke(context, builder, callee, signature, arguments)


class _FunctionAt(ir.Value):
    """A function that is called through a pointer, which does not itself say what it points to."""

    def __init__(self, pointer: Any, function_type: Any) -> None:
        self.type, self.function_type = POINTER, function_type
        self.get_reference = pointer.get_reference


def _call_part(part: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    block = _word(builder, arguments[0], builder.neg(_load_word(builder, arguments[0], 0)))
    entry = 2 * PART_NUMBERS[part]
    address, offset = (_load_word(builder, block, word) for word in (entry, entry + 1))
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    callee = _FunctionAt(builder.inttoptr(address, POINTER), kind)
    arguments = [_word(builder, block, offset), *arguments[1:]]
    is_missing = builder.icmp_unsigned("==", address, WORD(0))
    if signature.return_type == types.none:
        with builder.if_then(builder.not_(is_missing)):
            _invoke(context, builder, callee, signature, arguments)
        return context.get_dummy_value()
    with cgutils.if_unlikely(builder, is_missing):
        context.call_conv.return_exc(builder)
    return _invoke(context, builder, callee, signature, arguments)


def _invoke(context: Any, builder: Any, callee: Any, signature: Any, arguments: Any) -> Any:
    """By numba's convention, with the caller's own place for an error, which is only passed on."""
    kind = signature.return_type
    returned = context.data_model_manager[kind].get_return_type()
    result = cgutils.alloca_once(builder, returned)
    words = context.get_arg_packer(signature.args).as_arguments(builder, arguments)
    status = builder.call(callee, [result, builder.function.args[1], *words])
    with cgutils.if_unlikely(builder, builder.icmp_signed("!=", status, status.type(0))):
        builder.ret(status)
    return context.get_returned_value(builder, kind, builder.load(result, typ=returned))


def _call_c(function: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Call one of `c_math`, whose address `machine_code` supplies."""
    kind = ir.FunctionType(DOUBLE, [DOUBLE])
    callee = cgutils.get_or_insert_function(builder.module, kind, symbol_of(function))
    callee.attributes.add("nounwind")
    callee.attributes.add("readnone")
    return builder.call(callee, arguments)


# Views and lanes


def array_view(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """Return numba's form of a C-ordered array of this shape, which begins at `data`."""
    model, strides = context.data_model_manager[kind], [WORD(8)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(length, strides[0]))
    members = {
        "nitems": functools.reduce(builder.mul, shape),
        "itemsize": WORD(8),
        "data": data,
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    view = ir.Constant(model.get_value_type(), None)
    for name, value in members.items():
        view = builder.insert_value(view, value, model.get_field_position(name))
    return view


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.data_model_manager[signature.args[0]].get(builder, arguments[0], "data")


def _view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = _word(builder, _data(context, builder, signature, arguments), 0)
    return array_view(context, builder, signature.return_type, data, list(arguments[1:]))


def _load_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = _word(builder, _data(context, builder, signature, arguments), arguments[1])
    return builder.load(first, align=8, typ=FOUR_DOUBLES)


def _sum_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    a, b, c, d = (builder.extract_element(arguments[0], WORD(lane)) for lane in range(4))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


def _instruction(name: str) -> Any:
    return lambda context, builder, signature, arguments: getattr(builder, name)(*arguments)


for _function in c_math.ADDRESSES:
    _teach(_function, functools.partial(_call_c, _function))
_teach(as_matrix, _view)
_teach(as_indices, _view)
_teach(zero_lanes, lambda *_: ir.Constant(FOUR_DOUBLES, None))
_teach(lanes_at, _load_lanes)
_teach(sum_of, _sum_lanes)
_LANES = _numba_type(Lanes)
for _operator, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _teach(_operator, _instruction(_name), _LANES(_LANES, _LANES))
