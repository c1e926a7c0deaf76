"""The small language in which solvers, problems and conditions are named."""

import importlib
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any

WORDS = {"true": True, "false": False, "none": None}


def parse_settings(parts: Iterable[str]) -> dict[str, Any]:
    """Parse settings: ["a=1", "b=fixed", "c"] gives {"a": 1, "b": "fixed", "c": True}."""
    pairs = (part.partition("=") for part in parts)
    return {key.strip(): _value(text.strip()) if equals else True for key, equals, text in pairs}


def _value(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return WORDS.get(text.lower(), text)


def unknown(what: str, name: str, known: Iterable[str]) -> ValueError:
    """Return the error for a name that is not among the known ones."""
    known = list(known)
    if close := get_close_matches(name, known, n=1):
        return ValueError(f"unknown {what} {name!r}; did you mean {close[0]!r}?")
    more = ", ..." if len(known) > 20 else ""
    return ValueError(f"unknown {what} {name!r}; choose from {', '.join(known[:20])}{more}")


def import_object(reference: str) -> Any:
    """Return the object that "module:name" refers to."""
    module, _, name = reference.partition(":")
    try:
        return getattr(importlib.import_module(module), name)
    except Exception as error:
        raise ValueError(f"cannot import {reference!r}: {type(error).__name__}: {error}") from error


def listed(given: Any) -> list[Any]:
    """Return one thing or several, as a list."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if several else [given]
