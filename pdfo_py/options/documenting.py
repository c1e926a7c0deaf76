"""Puts the declared options into the docstring and the signature of a public function."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar, get_args

from .declarations import declared

Documented = TypeVar("Documented", bound=Callable[..., Any])


def lists_options(keywords: type) -> Callable[[Documented], Documented]:
    """Return a decorator for a function or a class that takes these keywords.

    An editor finds them in the annotation of `**more_options`. This is for `help` and for
    notebooks, which look at the live object.
    """

    def decorate(public: Documented) -> Documented:
        function: Any = vars(public)["__init__"] if isinstance(public, type) else public
        function.__signature__ = _with_keywords(inspect.signature(function), keywords)
        if public.__doc__:  # it is None under python -OO
            public.__doc__ = _with_section(inspect.cleandoc(public.__doc__), keywords)
        return public

    return decorate


def _with_keywords(signature: inspect.Signature, keywords: type) -> inspect.Signature:
    *named, rest = signature.parameters.values()
    options = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=option.default if name == "barrier" else None,  # there None is a choice
            annotation=get_args(keywords.__annotations__[name])[0],
        )
        for name, option in declared(keywords).items()
    ]
    return signature.replace(parameters=[*named, *options, rest])


def _with_section(docstring: str, keywords: type) -> str:
    entries = [
        f"{name}\n{textwrap.fill(option.text, 92, initial_indent='    ', subsequent_indent='    ')}"
        for name, option in declared(keywords).items()
    ]
    section = "\n".join(["\nOther Parameters", "----------------", *entries, ""])
    end = docstring.index("\nExamples\n---")
    return docstring[:end] + section + docstring[end:]
