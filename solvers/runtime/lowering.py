"""From Python functions to LLVM modules, by numba. No other file imports numba.

Numba's public interface compiles each function to machine code again for every level of callers
above it, and counts references to arrays. So this file uses private parts, to stop at LLVM's
language and to teach numba what a record is.
"""

import dataclasses
import functools
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, get_args, get_origin

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import (
    cgutils,
    codegen,
    compiler,
    compiler_machinery,
    lowering,
    typed_passes,
    untyped_passes,
)
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, infer_global, make_concrete_template
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from .lanes import Lanes, lanes_at, sum_of, zero_lanes
from .marks import IS_INLINED, PART_NUMBERS, symbol_of
from .records import Field, Indices, Matrices, Matrix, Vector, as_indices, as_matrix, is_record

OPTIONS = {
    "_nrt": False,  # nothing is allocated, so nothing need be counted
    "nopython": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}
WORD = ir.IntType(64)
FOUR_DOUBLES = ir.VectorType(ir.DoubleType(), 4)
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


def modules_of(function: Callable[..., Any]) -> Iterator[Any]:
    """The modules of `function` and of all that it calls, one at a time. They may be used up."""
    _teach_new_functions()
    seen: dict[Any, Any] = {}
    waiting = [function]
    while waiting:
        if (each := waiting.pop()) not in seen:
            lowered = seen[each] = _lower(each)
            waiting += lowered.callees
            yield lowered.module.clone()
    for helper in dict.fromkeys(helper for lowered in seen.values() for helper in lowered.helpers):
        yield helper._get_module_for_linking().clone()


class _Lowered(NamedTuple):
    module: Any
    callees: list[Callable[..., Any]]
    helpers: list[Any]  # the libraries of numba's own functions


class _UnfinishedLibrary(codegen.JITCodeLibrary):
    """It keeps what numba writes, and neither optimises nor assembles it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(cpu_target.target_context.codegen(), function.__name__)
        self.callees: list[Callable[..., Any]] = []
        self.inlining = "alwaysinline" if IS_INLINED[function] else "noinline"

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name in _FUNCTION_OF_SYMBOL:
                self.callees.append(_FUNCTION_OF_SYMBOL[function.name])
            elif not function.is_declaration and function.name.startswith("_ZN"):  # mangled: ours
                function.attributes.add(self.inlining)
        self.module = llvm.parse_assembly(str(module))

    def finalize(self) -> None:
        self._finalized = True


class _Typing:
    """Numba's typing context, but it remembers calls. Numba would try every overload each time."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._calls: dict[Any, Any] = {}

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        if (call := (function, *arguments, *dict(keywords).items())) not in self._calls:
            self._calls[call] = self._context.resolve_function_type(function, arguments, keywords)
        return self._calls[call]


_TYPING: Any = _Typing(cpu_target.typing_context)


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _InferTypes(compiler_machinery.FunctionPass):
    """Numba's own pass forbids returning a view where references are not counted."""

    _name = "pdfo_py_infer_types"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        contexts = _TYPING, state.targetctx
        state.typemap, _, state.calltypes, _ = typed_passes.type_inference_stage(
            *contexts, state.func_ir, state.args, state.return_type
        )
        return True


class _Pipeline(compiler.CompilerBase):
    """The few of numba's passes that loops over arrays need. A variable has one type throughout."""

    def define_pipelines(self) -> list[Any]:
        passes = compiler_machinery.PassManager("pdfo_py")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            untyped_passes.IRProcessing,
            untyped_passes.GenericRewrites,
            _InferTypes,
            _LowerWithPlainIndices,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


@functools.cache
def _lower(function: Callable[..., Any]) -> _Lowered:
    flags: Any = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, OPTIONS)
    flags.no_compile = True
    signature, library = _signature(function), _UnfinishedLibrary(function)
    contexts: Any = cpu_target.typing_context, cpu_target.target_context
    arguments: Any = function, signature.args, signature.return_type, flags, {}, library, _Pipeline
    result = compiler.compile_extra(*contexts, *arguments)
    library.module.get_function(result.fndesc.llvm_func_name).name = symbol_of(function)
    return _Lowered(library.module, library.callees, library._linking_libraries)


# Entries and rows. Numba's own way allows for negative indices and any strides, which the solvers
# never use. It is slower to compile and to run.


def _array_view(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    model, strides = context.data_model_manager[kind], [WORD(8)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(length, strides[0]))
    members = {
        "nitems": functools.reduce(builder.mul, shape),
        "itemsize": WORD(8),
        "data": builder.bitcast(data, context.get_data_type(kind.dtype).as_pointer()),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    view = ir.Constant(model.get_value_type(), None)
    for name, value in members.items():
        view = builder.insert_value(view, value, model.get_field_position(name))
    return view


class _Lower(lowering.Lower):
    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (found := self._locate(value.name, index.name)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        (address, shape), kind = found, signature.return_type
        writer = self.context, self.builder
        item = _array_view(*writer, kind, address, shape) if shape else self.builder.load(address)
        return self.context.cast(self.builder, item, kind, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if (found := self._locate(target_var.name, index_var.name)) is None or found[1]:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        value = self._load_as(value_var.name, self.typeof(target_var.name).dtype)
        return self.builder.store(value, found[0])

    def _load_as(self, name: str, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

    def _locate(self, array: str, index: str) -> tuple[Any, list[Any]] | None:
        """An address, and the shape of what is there. None leaves the matter to numba."""
        kind, kinds, builder = self.typeof(array), self.typeof(index), self.builder
        is_tuple = isinstance(kinds, types.BaseTuple)
        is_whole = all(isinstance(k, types.Integer) for k in (kinds if is_tuple else [kinds]))
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and is_whole
        if not is_plain or self.context.enable_boundscheck:
            return None
        if is_tuple:
            words = self._load_as(index, types.UniTuple(types.int64, len(kinds)))
            indices = cgutils.unpack_tuple(builder, words)
        else:
            indices = [self._load_as(index, types.int64)]
        model, view = self.context.data_model_manager[kind], self.loadvar(array)
        axes = model.get_field_position("shape")
        others = [builder.extract_value(view, [axes, axis]) for axis in range(1, kind.ndim)]
        offset = indices[0]
        for axis, length in enumerate(others, 1):
            offset = builder.mul(offset, length)
            offset = builder.add(offset, indices[axis]) if axis < len(indices) else offset
        address = builder.gep(model.get(builder, view, "data"), [offset], inbounds=True)
        return address, others[len(indices) - 1 :]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _LowerWithPlainIndices(typed_passes.NativeLowering):
    _name = "pdfo_py_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower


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
        super().__init__(manager, record_type, WORD.as_pointer())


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


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(_numba_type, function.__annotations__.values())
    return result(*arguments)


# Fields


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _RecordType

    def generic_resolve(self, record_type: _RecordType, name: str) -> Any:  # type: ignore[override]
        field = record_type.fields.get(name)
        return field and _numba_type(field.kind)


def _word(builder: Any, record: Any, word: int) -> Any:
    return builder.gep(record, [WORD(word)])


@lower_getattr_generic(_RecordType)
def _read_field(context: Any, builder: Any, record_type: Any, record: Any, name: str) -> Any:
    field = record_type.fields[name]
    if dataclasses.is_dataclass(field.kind):
        return _word(builder, record, field.word)
    words = range(field.word, field.word + 1 + len(field.axes))
    first, *shape = (builder.load(_word(builder, record, word)) for word in words)
    if field.kind is float:
        return builder.bitcast(first, ir.DoubleType())
    if field.kind is bool:
        return builder.icmp_unsigned("!=", first, WORD(0))
    if field.kind is int:
        return first
    start = builder.gep(record, [first])
    return _array_view(context, builder, _numba_type(field.kind), start, shape) if shape else start


@lower_setattr_generic(_RecordType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = signature.args[0].fields[name]
    value = context.cast(builder, arguments[1], signature.args[1], PLAIN_TYPES[field.kind])
    word = builder.zext(value, WORD) if field.kind is bool else builder.bitcast(value, WORD)
    builder.store(word, _word(builder, arguments[0], field.word))


# Calls

_FUNCTION_OF_SYMBOL: dict[str, Callable[..., Any]] = {}


def _teach(function: Any, emit: Any, signature: Any = None) -> None:
    """Where compiled code calls `function`, write the instructions that `emit` gives."""
    signature = signature or _signature(function)
    template = make_concrete_template(function.__name__, function, [signature])
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(emit)


def _teach_new_functions() -> None:
    for function in (*IS_INLINED, *PART_NUMBERS):
        if symbol_of(function) not in _FUNCTION_OF_SYMBOL:
            _teach(
                function,
                functools.partial(_call if function in IS_INLINED else _call_part, function),
            )
            _FUNCTION_OF_SYMBOL[symbol_of(function)] = function


def _call(function: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    callee = cgutils.get_or_insert_function(builder.module, kind, symbol_of(function))
    return _invoke(context, builder, callee, signature, arguments)


def _call_part(part: Any, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    block = builder.gep(arguments[0], [builder.neg(builder.load(arguments[0]))])
    entry = 2 * PART_NUMBERS[part]
    address, offset = (builder.load(_word(builder, block, word)) for word in (entry, entry + 1))
    kind = context.call_conv.get_function_type(signature.return_type, signature.args)
    callee = builder.inttoptr(address, kind.as_pointer())
    arguments = [builder.gep(block, [offset]), *arguments[1:]]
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
    result = cgutils.alloca_once(builder, context.call_conv.get_return_type(kind).pointee)
    words = context.get_arg_packer(signature.args).as_arguments(builder, arguments)
    status = builder.call(callee, [result, builder.function.args[1], *words])
    with cgutils.if_unlikely(builder, builder.icmp_signed("!=", status, status.type(0))):
        builder.ret(status)
    return context.get_returned_value(builder, kind, builder.load(result))


# Views and lanes


def _data(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.data_model_manager[signature.args[0]].get(builder, arguments[0], "data")


def _view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = _data(context, builder, signature, arguments)
    return _array_view(context, builder, signature.return_type, data, list(arguments[1:]))


def _load_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    first = builder.gep(_data(context, builder, signature, arguments), [arguments[1]])
    return builder.load(builder.bitcast(first, FOUR_DOUBLES.as_pointer()), align=8)


def _sum_lanes(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    a, b, c, d = (builder.extract_element(arguments[0], WORD(lane)) for lane in range(4))
    return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))


def _instruction(name: str) -> Any:
    return lambda context, builder, signature, arguments: getattr(builder, name)(*arguments)


_teach(as_matrix, _view)
_teach(as_indices, _view)
_teach(zero_lanes, lambda *_: ir.Constant(FOUR_DOUBLES, None))
_teach(lanes_at, _load_lanes)
_teach(sum_of, _sum_lanes)
_LANES = _numba_type(Lanes)
for _operator, _name in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
    _teach(_operator, _instruction(_name), _LANES(_LANES, _LANES))
