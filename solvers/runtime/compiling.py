"""Getting a function's machine code into this process: from the cache, or by compiling it."""

import contextlib
import functools
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from . import vetting
from .marks import symbol_of

Functions = Sequence[Callable[..., Any]]

IS_DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
PASSED, FAILED = b"passed", b"failed"  # the verdicts on a version of numba, as the cache has them
NOTICE = (
    "pdfo-py: compiling the solver, which takes some seconds. The code is cached for later runs."
)


class CompilerError(RuntimeError):
    """This process cannot make machine code, or cannot run it. The message says why."""


class _Process:
    """What this process has loaded and compiled."""

    addresses: dict[Callable[..., Any], int] = {}
    loading = threading.Lock()
    compiling = threading.Lock()
    seconds = 0.0
    can_compile = can_load = not IS_DISABLED
    is_vetted = False
    trial: vetting.Trial


def set_trial(trial: vetting.Trial) -> None:
    """Name the run by which a version of numba that we have not tested is checked."""
    _Process.trial = trial


def address_of(function: Callable[..., Any]) -> int:
    return _Process.addresses[function]


def seconds_spent() -> float:
    return _Process.seconds


def are_loaded(functions: Functions) -> bool:
    return all(map(_Process.addresses.__contains__, functions))


def load_all(functions: Functions) -> bool:
    """Load what the cache has, and return whether all the functions now have machine code."""
    if are_loaded(functions):
        return True
    try:
        return _Process.can_load and all(map(_load_cached, functions))
    except CompilerError as error:
        _Process.can_load = False
        _give_up(error)
        return False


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
            _in_thread(lambda stop: _require_compiler())
        except CompilerError as error:
            _give_up(error)


def compile_functions(functions: Functions) -> None:
    """Compile those that are neither loaded nor cached, or raise CompilerError."""

    def compile_each(stop: threading.Event) -> None:
        _require_compiler()
        if not _Process.is_vetted:
            _vet_numba(stop)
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
            began = time.perf_counter()
            try:
                task(stop)
            except CompilerError:
                raise
            except Exception as error:
                raise _unusable_numba(f"{type(error).__name__}: {error}") from error
            finally:
                _Process.seconds += time.perf_counter() - began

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


def _unusable_numba(reason: str) -> CompilerError:
    oldest, newest = (".".join(map(str, version)) for version in vetting.TESTED_VERSIONS)
    return CompilerError(
        f"pdfo-py cannot compile with this numba; versions {oldest} to {newest} work. {reason}"
    )


# Numba and llvmlite are imported only when they are needed, and may be missing.


@contextlib.contextmanager
def _using_llvmlite() -> Iterator[tuple[Any, Any]]:
    """Give the modules `cache` and `machine_code`, and explain it if they cannot work here."""
    try:
        from . import cache, machine_code

        yield cache, machine_code
    except (ImportError, OSError) as error:
        raise CompilerError(f"pdfo-py cannot run machine code here: {error}") from error


def _require_compiler() -> None:
    """Raise an error if compiling is known to be futile. Note whether numba must be vetted."""
    with _using_llvmlite() as (cache, machine_code):
        machine_code.require_executable_memory()
    from .lowering import NUMBA_VERSION

    is_tested = vetting.is_tested(NUMBA_VERSION)
    verdict = PASSED if is_tested else cache.read(_verdict_file(NUMBA_VERSION))
    if verdict == FAILED:
        raise _wrong_code(NUMBA_VERSION)
    _Process.is_vetted |= verdict == PASSED


def _vet_numba(stop: threading.Event) -> None:
    """Compile the trial and compare it with the interpreter. Only code that passes is kept."""
    from . import cache
    from .lowering import NUMBA_VERSION

    object_files = {}
    for function in _Process.trial.functions():
        if (object_file := _object_file(function, stop)) is None:
            return
        object_files[function] = object_file
    _Process.is_vetted = vetting.agrees(_Process.trial, object_files)
    cache.write(_verdict_file(NUMBA_VERSION), PASSED if _Process.is_vetted else FAILED)
    if not _Process.is_vetted:
        raise _wrong_code(NUMBA_VERSION)
    for function, object_file in object_files.items():
        _keep(function, object_file)


def _verdict_file(version: str) -> str:
    return f"numba-{version}.verdict"


def _wrong_code(version: str) -> CompilerError:
    return _unusable_numba(f"With {version}, a compiled run did not match the interpreted one.")


def compare_with_interpreter() -> None:
    """Run the trial on standard input both ways. This is the process that `vetting` starts."""
    run, object_files = pickle.load(sys.stdin.buffer)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # or Ctrl-C could pass for a fault of numba's
    interpreted = run()
    print(vetting.INTERPRETED, flush=True)
    for function, object_file in object_files.items():
        _load(function, object_file)
    if run() == interpreted:
        print(vetting.SAME, flush=True)


def _compile(function: Callable[..., Any], stop: threading.Event) -> None:
    if stop.is_set() or _load_cached(function):
        return
    if (object_file := _object_file(function, stop)) is not None:
        _keep(function, object_file)


def _object_file(function: Callable[..., Any], stop: threading.Event) -> bytes | None:
    """Return the machine code of the function and all that it calls, or None if told to stop."""
    from . import lowering, machine_code

    modules = []
    for module in lowering.modules_of(function):
        if stop.is_set():
            return None
        modules.append(module)
    return machine_code.assemble(modules, symbol_of(function))


def _keep(function: Callable[..., Any], object_file: bytes) -> None:
    with _using_llvmlite() as (cache, _):
        cache.write(f"{symbol_of(function)}.o", object_file)
    _load(function, object_file)


def _load_cached(function: Callable[..., Any]) -> bool:
    if function not in _Process.addresses:
        with _using_llvmlite() as (cache, _):
            object_file = cache.read(f"{symbol_of(function)}.o")
        if object_file:
            _load(function, object_file)
    return function in _Process.addresses


def _load(function: Callable[..., Any], object_file: bytes) -> None:
    with _Process.loading, _using_llvmlite() as (_, machine_code):
        if function not in _Process.addresses:
            _Process.addresses[function] = machine_code.load(object_file, symbol_of(function))
