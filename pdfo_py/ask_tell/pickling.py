"""Pickles of what may hold the user's lambdas, and may refer back to the object that owns it."""

import io
import pickle
from typing import Any

import cloudpickle

from .. import __version__


def blank(kind: type, version: str) -> Any:
    """An object that is yet to get its state. Pickles name this function, so it must stay here."""
    if version != __version__:
        raise pickle.UnpicklingError(
            f"this {kind.__name__} was pickled by pdfo-py {version}, and this is {__version__}. "
            "Load it with that version. The form that lasts between versions is the journal"
        )
    return object.__new__(kind)


def pack(contents: Any, owner: object) -> Any:
    """The contents themselves if `pickle` takes them, else their bytes from `cloudpickle`."""
    try:
        _dumps(pickle.Pickler, contents, owner)
    except (pickle.PicklingError, AttributeError, TypeError):
        return _dumps(cloudpickle.Pickler, contents, owner)
    return contents


def unpack(packed: Any, owner: object) -> Any:
    if not isinstance(packed, bytes):
        return packed

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, _: Any) -> object:
            return owner

    return Unpickler(io.BytesIO(packed)).load()


def _dumps(kind: Any, contents: Any, owner: object) -> bytes:
    class Pickler(kind):
        def persistent_id(self, item: object) -> str | None:
            return "owner" if item is owner else None

    Pickler(file := io.BytesIO()).dump(contents)
    return file.getvalue()
