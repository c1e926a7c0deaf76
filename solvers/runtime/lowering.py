"""How the cores are compiled, cached and put together.

A function marked `compiled` stays a plain Python function, and is compiled into whichever compiled
code calls it. Machine code is made, and cached, for whole parts. The loop calls a part through a
`socket`, an address kept in the state, so a run compiles only the parts that its method plugs in.
"""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_origin

import llvmlite.binding
import numba
from numba import types
from numba.core import caching, cgutils, codegen, compiler
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

from .records import NUMBA_TYPES, WORD, Block, define_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
MAX_SOCKETS = 24
OPTIONS: dict[str, Any] = {
    "_nrt": False,  # nothing is allocated, so nothing need be counted
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # enough to vectorise sums; NaN stays NaN
    "no_cfunc_wrapper": True,
}


class _UnfinishedLibrary(codegen.JITCodeLibrary):
    """Code that is only ever linked into a part.

    Numba would link, optimise and assemble a function again for each level of callers above it.
    """

    inlining = "noinline"

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and function.name.startswith("_ZN"):  # mangled: ours
                function.attributes.add(self.inlining)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _PartLibrary(codegen.JITCodeLibrary):
    """Nothing outside a part calls its functions, so LLVM may drop the arguments they ignore."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvmlite.binding.Linkage.linkonce_odr:
                function.linkage = "internal"
        super()._optimize_final_module()


class _PartCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


@functools.cache
def _lowered(function: Callable[..., Any], inline: bool) -> Any:
    flags: Any = compiler.Flags()
    cpu_target.options.parse_as_flags(flags, {**OPTIONS, "no_cpython_wrapper": True})
    flags.no_compile = True
    context, signature = cpu_target.target_context, _signature(function)
    library = _UnfinishedLibrary(context.codegen(), function.__name__)
    library.inlining = "alwaysinline" if inline else "noinline"
    arguments: Any = function, signature.args, signature.return_type, flags, {}, library
    return compiler.compile_extra(cpu_target.typing_context, context, *arguments)


def _callable_when_compiled(function: Function, inline: bool) -> Function:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        code = _lowered(function, inline)
        context.add_linking_libs([code.library, *dict.fromkeys(code.library._linking_libraries)])
        return context.call_internal(builder, code.fndesc, signature, arguments)

    define_builtin(function, _signature(function), generate)
    return function


def compiled(function: Function) -> Function:
    """Let compiled code call `function`, whose annotations are its one signature."""
    return _callable_when_compiled(function, inline=False)


def inlined(function: Function) -> Function:
    """`compiled`, for a function so short that a call would cost more than its body."""
    return _callable_when_compiled(function, inline=True)


def _numba_type(kind: Any) -> Any:
    if kind in NUMBA_TYPES:
        return NUMBA_TYPES[kind]
    if get_origin(kind) is tuple:
        return types.BaseTuple.from_types([*map(_numba_type, get_args(kind))])
    return types.BaseTuple.from_types([*map(_numba_type, kind.__annotations__.values())], kind)


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(_numba_type, function.__annotations__.values())
    return result(*arguments)


@functools.cache
def _fingerprint() -> str:
    """Numba's own key misses an edit to a callee in another file, so ours covers them all."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    checks = numba.config.BOUNDSCHECK  # type: ignore[attr-defined]
    machine = llvmlite.binding.get_host_cpu_features().flatten()
    digest.update(f"{numba.__version__} {sys.version} {machine} {checks}".encode())
    return digest.hexdigest()[:20]


@functools.cache
def cache_directory() -> Path | None:
    """The first place that can be written to, or else one that was filled earlier."""
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    roots = [Path(__file__).parent / "__pycache__", AppDirs("pdfo-py", False).user_cache_dir]
    for root in [chosen, *roots] if chosen else roots:
        directory = Path(root) / f"pdfo-py-{_fingerprint()}"
        if _is_writable(directory) or os.path.exists(directory / "complete"):
            return directory
    return None


def mark_cache_complete() -> None:
    directory = cache_directory()
    if directory is not None and _is_writable(directory):
        (directory / "complete").touch()


def _is_writable(directory: Path) -> bool:
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        return False
    return True


class _Locator(caching._CacheLocator):
    def __init__(self, source: str) -> None:
        self._py_file = source

    def get_cache_path(self) -> str:
        return str(cache_directory())

    def get_source_stamp(self) -> str:
        return _fingerprint()

    def get_disambiguator(self) -> str:
        return "part"

    @classmethod
    def from_function(cls, function: Any, source: str) -> "_Locator":
        return cls(source)


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]


class _Cache(caching.FunctionCache):
    """A cache that is damaged or full costs a compilation, never the run."""

    _impl_class = _CacheImplementation

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:
            found = None
        if found is None:
            _announce_compilation()
        return found

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            self.flush()
            super().save_overload(signature, result)
        except OSError:
            pass


@functools.cache
def _announce_compilation() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("pdfo-py: compiling the solver; this happens once.", file=sys.stderr, flush=True)


@functools.cache
def machine_code(function: Callable[..., Any], from_python: bool) -> Any:
    options = {**OPTIONS, "nogil": from_python, "no_cpython_wrapper": not from_python}
    dispatcher = numba.jit(pipeline_class=_PartCompiler, **options)(function)
    if cache_directory() is not None:
        dispatcher._cache = _Cache(function)
    signature = _signature(function)
    dispatcher.compile(signature)
    return dispatcher, dispatcher.overloads[signature.args]


def entry_point(function: Callable[..., int]) -> Callable[..., int]:
    """`function`, compiled. Pass each block as `handle(block)`."""
    return function if INTERPRETED else machine_code(function, True)[1].entry_point


def handle(block: Block) -> Any:
    """What an entry point takes in place of the block."""
    return block if INTERPRETED else block.address


_SOCKETS: list[Callable[..., Any]] = []
_INTERPRETED_PARTS: list[Callable[..., Any]] = []


def socket(declaration: Function) -> Function:
    """Declare a call that goes to whichever part is plugged into its first argument, the state."""
    number, signature = len(_SOCKETS), _signature(declaration)
    block_type = signature.args[0]

    @functools.wraps(declaration)
    def call(state: Any, *arguments: Any) -> Any:
        return _INTERPRETED_PARTS[state.parts[number]](state, *arguments)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        offset = builder.load(
            builder.gep(arguments[0], [WORD(block_type.block.fields["parts"].word)])
        )
        address = builder.load(builder.gep(arguments[0], [builder.add(offset, WORD(number))]))
        convention, result = context.call_conv, signature.return_type
        pointer = builder.inttoptr(
            address, convention.get_function_type(result, signature.args).as_pointer()
        )
        status, value = convention.call_function(
            builder, pointer, result, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    define_builtin(call, signature, generate)
    _SOCKETS.append(call)
    return cast(Function, call)


@functools.cache
def _connection(into: Callable[..., Any], part: Callable[..., Any]) -> tuple[int, int]:
    if _signature(into) != _signature(part):
        raise TypeError(f"{part.__name__} does not fit {into.__name__}")
    if INTERPRETED:
        _INTERPRETED_PARTS.append(part)
        return _SOCKETS.index(into), _INTERPRETED_PARTS.index(part)
    code = machine_code(part, False)[1]
    return _SOCKETS.index(into), code.library.get_pointer_to_function(code.fndesc.llvm_func_name)


def plug(state: Any, parts: dict[Any, Any]) -> None:
    """Connect each socket to its part, compiling the part if need be."""
    addresses = state.parts
    for into, part in parts.items():
        number, address = _connection(into, part)
        addresses[number] = address
