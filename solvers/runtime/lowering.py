"""From Python functions to LLVM modules, by numba. Only this file and `extensions` import numba.

Numba's public interface compiles each function to machine code again for every level of callers
above it, and counts references to arrays. So this file uses private parts, to stop at LLVM's
language.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import llvmlite.binding as llvm
import numba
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

from .extensions import FUNCTION_OF_SYMBOL, array_view, signature_of, teach_new_functions
from .marks import IS_INLINED, symbol_of

NUMBA_VERSION = numba.__version__
OPTIONS = {
    "_nrt": False,  # nothing is allocated, so nothing need be counted
    "nopython": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}


def modules_of(function: Callable[..., Any]) -> Iterator[Any]:
    """The modules of `function` and of all that it calls, one at a time. They may be used up."""
    teach_new_functions()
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
            if function.name in FUNCTION_OF_SYMBOL:
                self.callees.append(FUNCTION_OF_SYMBOL[function.name])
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
    signature, library = signature_of(function), _UnfinishedLibrary(function)
    contexts: Any = cpu_target.typing_context, cpu_target.target_context
    arguments: Any = function, signature.args, signature.return_type, flags, {}, library, _Pipeline
    result = compiler.compile_extra(*contexts, *arguments)
    library.module.get_function(result.fndesc.llvm_func_name).name = symbol_of(function)
    return _Lowered(library.module, library.callees, library._linking_libraries)


# Entries and rows. Numba's own way allows for negative indices and any strides, which the solvers
# never use. It is slower to compile and to run.


class _Lower(lowering.Lower):
    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (found := self._locate(value.name, index.name)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        (address, shape), kind = found, signature.return_type
        if shape:
            item = array_view(self.context, self.builder, kind, address, shape)
        else:
            item = self.builder.load(address, typ=self.context.get_data_type(kind))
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
        data, entry = model.get(builder, view, "data"), self.context.get_data_type(kind.dtype)
        address = builder.gep(data, [offset], inbounds=True, source_etype=entry)
        return address, others[len(indices) - 1 :]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _LowerWithPlainIndices(typed_passes.NativeLowering):
    _name = "pdfo_py_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
