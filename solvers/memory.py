"""Refusing a problem that does not fit into memory, before anything is evaluated."""

import contextlib
from pathlib import Path

from .loop.state import State
from .runtime.records import allocate, layout

SURELY_FITS = 2**27  # bytes
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def allocate_state(sizes: dict[str, int]) -> State:
    """Return a new state, or raise a `MemoryError` if the machine cannot hold it.

    The system may promise memory that it lacks, and kill the process once that is used.
    """
    needed = 8 * layout(State, tuple(sizes.items())).words
    if needed <= SURELY_FITS or needed <= _memory_of_machine():
        with contextlib.suppress(MemoryError):
            return allocate(State, **sizes)
    advice = ["fix some variables by equal bounds"]
    if sizes["slots"] > 2 * sizes["n"] + 1:
        advice.append("keep fewer points, with method='newuoa' or 'bobyqa' and npt = 2n + 1")
    if sizes["rows"] > 2 * sizes["n"]:
        advice.append("leave out linear constraints that cannot be active")
    raise MemoryError(
        f"with n = {sizes['n']} variables the solver needs {needed / 1e9:,.1f} GB of memory, which "
        f"is more than this process can have. It grows at least as n**2: {'; '.join(advice)}; or "
        "use a method with gradients, such as SciPy's L-BFGS-B."
    )


def _memory_of_machine() -> int:
    import psutil  # few runs need it

    limits = [psutil.virtual_memory().total]
    for path in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # "max" is no limit
            limits.append(int(Path(path).read_text()))
    return min(limits)
