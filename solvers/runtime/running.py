"""Calling the solvers from Python: as machine code if there is any, or else interpreted.

Both give the same bits, so a run may change over between two calls. It does when compiling pays.
"""

import ctypes
import functools
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import compiling
from .marks import PART_NUMBERS, check_fit, record_of
from .records import TABLE_WORDS, Record, starts_of

# Compiling pays once the interpreter has taken this many seconds, and this share of the runs' time.
PATIENCE = 3.0
LEAST_SHARE = 0.1


class _Accounts:
    """The time of all this process's interpreted runs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last_return = self.inside = self.outside = 0.0

    def add(self, called: float, is_first_call: bool) -> None:
        with self._lock:
            self.outside += 0.0 if is_first_call else max(called - self._last_return, 0.0)
            self._last_return = time.perf_counter()
            self.inside += self._last_return - called

    def favour_compiling(self) -> bool:
        return self.inside >= max(PATIENCE, LEAST_SHARE * (self.inside + self.outside))


_ACCOUNTS = _Accounts()


def run_clock() -> float:
    """Seconds for `maxtime`. They stand still while we compile, or interpret in place of that."""
    # Not `time.monotonic`: on Windows before Python 3.13 that moves in steps of 16 ms.
    return time.perf_counter() - compiling.seconds_spent() - min(_ACCOUNTS.inside, PATIENCE)


def bind(function: Callable[..., int], *records: Record, is_large: bool) -> Callable[[], int]:
    """`function(*records)`, with the parts that the records have now.

    A large problem is not worth starting in the interpreter.
    """
    needed = [function, *records[0].block.parts.values()]
    if compiling.load_all(needed):
        return _native(function, records)
    native: Callable[[], int] | None = None
    is_first_call = True

    def call() -> int:
        nonlocal native, is_first_call
        if native is None:
            is_due = is_large or _ACCOUNTS.favour_compiling()
            if compiling.are_loaded(needed) or (is_due and compiling.try_to_compile(needed)):
                native = _native(function, records)
        if native is not None:
            return native()
        compiling.check_compiler()
        called = time.perf_counter()
        try:
            return _interpret(function, records)
        finally:
            _ACCOUNTS.add(called, is_first_call)
            is_first_call = False

    return call


def _interpret(function: Callable[..., int], records: Sequence[Record]) -> int:
    """Like machine code, it either runs to its end or, if interrupted, has done nothing."""
    block = records[0].block
    before = block.reals[: block.layout.kept].copy()
    try:
        with np.errstate(all="ignore"):
            return int(function(*records))
    except BaseException:
        block.reals[: len(before)] = before
        raise


def _native(function: Callable[..., int], records: Sequence[Record]) -> Callable[[], int]:
    arguments = []
    for record in records:
        block = record.block
        block.integers[:TABLE_WORDS] = _table(block.root, *block.parts.items())
        start = ctypes.c_double.from_buffer(block.integers, 8 * block.layout.starts[type(record)])
        arguments.append(ctypes.byref(start))  # it keeps the block alive
    result, error = (ctypes.c_int64 * 1)(), (ctypes.c_void_p * 1)()
    # This is numba's convention for calls. The GIL is released meanwhile.
    run = functools.partial(
        _entry_point(function), ctypes.byref(result), ctypes.byref(error), *arguments
    )

    def call() -> int:
        if run():
            raise RuntimeError("the solver has a fault; with NUMBA_DISABLE_JIT=1 it shows where")
        return result[0]

    return call


@functools.cache
def _table(root: Any, *parts: tuple[Any, Any]) -> memoryview:
    table = np.zeros(TABLE_WORDS, np.int64)
    for declaration, body in parts:
        check_fit(declaration, body)
        entry = 2 * PART_NUMBERS[declaration]
        table[entry : entry + 2] = compiling.address_of(body), starts_of(root)[0][record_of(body)]
    return table.data


@functools.cache
def _entry_point(function: Callable[..., int]) -> Any:
    return ctypes.CFUNCTYPE(ctypes.c_int32)(compiling.address_of(function))
