"""From LLVM modules to machine code in this process, by llvmlite."""

import functools
import os
from collections.abc import Iterable
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from . import c_math
from .marks import symbol_of

LLVMLITE_VERSION = llvmlite.__version__


@functools.cache
def processor() -> tuple[str, str, str]:
    """The platform, name and features to compile for. As in numba, the user may choose them."""
    name, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    if features is None:
        features = "" if name and name.lower() == "generic" else _host_features()
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def _host_features() -> str:
    try:
        return llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        return ""


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    platform, name, features = processor()
    target = llvm.Target.from_triple(platform)
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def assemble(modules: Iterable[Any], symbol: str) -> bytes:
    """An object file that defines `symbol` alone, so LLVM may change the other functions."""
    whole, *others = modules
    for module in others:
        whole.link_in(module)
    for value in (*whole.functions, *whole.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    machine = _target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_unrolling = False  # most loops are short, and it would double the time to compile
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(whole, builder)
    return machine.emit_object(whole)


@functools.cache
def _engine() -> Any:
    for function, address in c_math.ADDRESSES.items():
        llvm.add_symbol(symbol_of(function), address)
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())


def require_executable_memory() -> None:
    """Raise OSError if this process may not run code that it loads. LLVM would not notice."""
    llvm.check_jit_execution()


def load(object_file: bytes, symbol: str) -> int:
    """The address of `symbol`, which lasts as long as the process."""
    require_executable_memory()
    engine = _engine()
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    return engine.get_function_address(symbol)
