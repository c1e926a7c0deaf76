"""The C library's `exp` and `log`, at the same address for the interpreter and for machine code.

Libraries round these two differently, and a process may hold several: on Windows, LLVM would find
them in another library than Python does. So machine code calls them by names of our own, which
also keeps LLVM from evaluating them itself.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from .host import c_math_library

_UNARY = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
_LIBRARY = c_math_library()
_EXP: Any = _UNARY(("exp", _LIBRARY))
_LOG: Any = _UNARY(("log", _LIBRARY))


def c_exp(x: float) -> float:
    return _EXP(x)


def c_log(x: float) -> float:
    return _LOG(x)


ADDRESSES: dict[Callable[[float], float], int | None] = {
    c_exp: ctypes.cast(_EXP, ctypes.c_void_p).value,
    c_log: ctypes.cast(_LOG, ctypes.c_void_p).value,
}
