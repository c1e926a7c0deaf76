"""The hardware and the versions that a measurement was made with."""

import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from loky import cpu_count

import pdfo_py

PACKAGES = ("numpy", "scipy", "numba", "nlopt", "Py-BOBYQA", "DFO-LS", "pdfo", "optiprofiler")


def versions() -> dict[str, str]:
    found = {"pdfo-py": pdfo_py.__version__, "Python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def hardware() -> str:
    processor = platform.processor()
    with suppress(OSError, StopIteration):  # On Linux, only this file names the model.
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if "model name" in line).partition(":")[2].strip()
    parts = processor, f"{cpu_count()} cores", f"{platform.system()} {platform.machine()}"
    return ", ".join(filter(None, parts))
