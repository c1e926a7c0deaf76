"""Calling the solvers from Python."""

import ctypes
import functools
import os
import threading
from collections.abc import Callable
from typing import Any

from . import cache, machine_code
from .marks import PART_NUMBERS, check_fit, record_of
from .records import TABLE_WORDS, Record

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
_LOCK = threading.RLock()


@functools.cache
def address_of(function: Callable[..., Any]) -> int:
    symbol = f"{function.__module__}.{function.__qualname__}"
    with _LOCK:
        if (code := cache.read(symbol)) is None:
            from .lowering import modules_of

            code = machine_code.assemble(modules_of(function), symbol)
            cache.write(symbol, code)
        return machine_code.load(code, symbol)


def bind(function: Callable[..., int], *records: Record) -> Callable[[], int]:
    if INTERPRETED:
        return functools.partial(function, *records)
    for record in records:
        block = record.block
        block.reals[:TABLE_WORDS] = 0
        for declaration, body in block.parts.items():
            check_fit(declaration, body)
            entry = 2 * PART_NUMBERS[declaration]
            block.integers[entry] = address_of(body)
            block.integers[entry + 1] = block.layout.starts[record_of(body)]
    native = ctypes.CFUNCTYPE(ctypes.c_int32)(address_of(function))
    result, error = ctypes.c_int64(), ctypes.c_void_p()
    pointers = [ctypes.byref(ctypes.c_double.from_buffer(each._reals.data)) for each in records]
    run = functools.partial(native, ctypes.byref(result), ctypes.byref(error), *pointers)

    def call() -> int:
        if run():
            raise RuntimeError("the compiled solver failed")
        return result.value

    return call
