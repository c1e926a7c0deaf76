"""Getting a function's machine code into this process: from the cache, or by compiling it."""

import contextlib
import functools
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from . import cache, machine_code
from .marks import symbol_of

Functions = Sequence[Callable[..., Any]]

IS_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
KNOWN_VERSIONS = "0.61 to 0.68"  # of numba, as in pyproject.toml
NOTICE = (
    "pdfo-py: compiling the solver, which takes some seconds. The code is cached for later runs."
)


class CompilerError(RuntimeError):
    """Numba lacks what `lowering` needs, or refuses a function."""


class _Process:
    """What this process has loaded and compiled."""

    addresses: dict[Callable[..., Any], int] = {}
    loading = threading.Lock()
    compiling = threading.Lock()
    seconds = 0.0
    can_compile = not IS_DISABLED


def address_of(function: Callable[..., Any]) -> int:
    return _Process.addresses[function]


def seconds_spent() -> float:
    return _Process.seconds


def are_loaded(functions: Functions) -> bool:
    return all(map(_Process.addresses.__contains__, functions))


def load_all(functions: Functions) -> bool:
    """Whether all have machine code, without compiling."""
    return are_loaded(functions) or (not IS_DISABLED and all(map(_load_cached, functions)))


def try_to_compile(functions: Functions) -> bool:
    """Compile for a run that has to wait meanwhile. False if it must go on interpreted."""
    if load_all(functions):  # another process may have compiled them by now
        return True
    check_compiler()
    if _Process.can_compile:
        with contextlib.suppress(OSError, ValueError):  # the stream may be closed
            if sys.stderr is not None:
                print(NOTICE, file=sys.stderr, flush=True)
        try:
            compile_functions(functions)
        except CompilerError as error:
            _give_up(error)
    return _Process.can_compile


@functools.cache
def check_compiler() -> None:
    """So that a numba that will not do is named at the first run, not hours into one."""
    if _Process.can_compile:
        try:
            _in_thread(lambda stop: _lowering())
        except CompilerError as error:
            _give_up(error)


def compile_functions(functions: Functions) -> None:
    """Those that are neither loaded nor cached."""

    def compile_each(stop: threading.Event) -> None:
        for function in functions:
            _compile(function, stop)

    if not load_all(functions):
        _in_thread(compile_each)


def _in_thread(task: Callable[[threading.Event], Any]) -> None:
    """Ctrl-C inside numba would leave it broken, so it reaches only the thread that waits here.

    The task is then told to stop. What it has done is kept for the next attempt.
    """
    stop, executor = threading.Event(), ThreadPoolExecutor(1, "pdfo-py compiler")

    def run() -> None:
        with _Process.compiling:
            began = time.monotonic()
            try:
                task(stop)
            except Exception as error:
                raise CompilerError(
                    f"pdfo-py cannot compile with this numba; versions {KNOWN_VERSIONS} work. "
                    f"{type(error).__name__}: {error}"
                ) from error
            finally:
                _Process.seconds += time.monotonic() - began

    try:
        future = executor.submit(run)
        while not wait([future], timeout=0.1).done:  # on Windows, no signal ends an endless wait
            pass
        future.result()
    finally:
        stop.set()
        executor.shutdown(wait=False)


def _give_up(error: CompilerError) -> None:
    if _Process.can_compile:
        _Process.can_compile = False
        message = (
            f"{error}\nThe solver runs interpreted: it takes the same points, far more slowly."
        )
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def _lowering() -> Any:
    from . import lowering

    return lowering


def _compile(function: Callable[..., Any], stop: threading.Event) -> None:
    if stop.is_set() or _load_cached(function):
        return
    modules = []
    for module in _lowering().modules_of(function):
        if stop.is_set():
            return
        modules.append(module)
    object_file = machine_code.assemble(modules, symbol_of(function))
    cache.write(symbol_of(function), object_file)
    _load(function, object_file)


def _load_cached(function: Callable[..., Any]) -> bool:
    if function not in _Process.addresses and (object_file := cache.read(symbol_of(function))):
        _load(function, object_file)
    return function in _Process.addresses


def _load(function: Callable[..., Any], object_file: bytes) -> None:
    with _Process.loading:
        if function not in _Process.addresses:
            _Process.addresses[function] = machine_code.load(object_file, symbol_of(function))
