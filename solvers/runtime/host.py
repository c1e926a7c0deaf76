"""What the solvers need to know about the operating system.

The solvers import nothing from the rest of the package, so they cannot use `pdfo_py.system`.
"""

import ctypes
import math
import os
import sys
from typing import Any


def user_cache_folder() -> str:
    """Return pdfo-py's folder in the place where this system keeps a user's caches."""
    if sys.platform == "win32":
        root = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        root = "~/Library/Caches"
    else:
        root = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return os.path.join(os.path.expanduser(root), "pdfo-py")


def c_math_library() -> Any:
    """Return a handle through which the C functions behind Python's `math` can be found."""
    if sys.platform == "win32":
        return ctypes.CDLL("ucrtbase")
    # A search in an extension module covers the libraries that it links, and None is the program.
    library = ctypes.CDLL(getattr(math, "__file__", None))
    return library if hasattr(library, "exp") else ctypes.CDLL(None)
