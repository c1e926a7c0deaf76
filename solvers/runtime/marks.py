"""The marks on the solvers' functions. A marked function stays plain Python.

Its annotations are its one signature. Machine code is made for whole parts, each with all that it
calls, so a run compiles only the parts that its method has chosen.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .records import MAX_PARTS, Record

Function = TypeVar("Function", bound=Callable[..., Any])
Parts = dict[Any, Any]  # {declaration: body}

IS_INLINED: dict[Callable[..., Any], bool] = {}  # for every function that may be compiled
PART_NUMBERS: dict[Callable[..., Any], int] = {}


def compiled(function: Function) -> Function:
    """Let `function` be compiled, and compiled code call it."""
    IS_INLINED[function] = False
    return function


def inlined(function: Function) -> Function:
    """`compiled`, for a function so short that a call would cost more than its body."""
    IS_INLINED[function] = True
    return function


def part(declaration: Function) -> Function:
    """Declare a function whose body differs between methods; `plug` chooses one for a run.

    The first argument is a record. A body may take another record of the same block in its place,
    as each kind of model takes its own. A part that returns nothing may be left without a body.
    """

    @functools.wraps(declaration)
    def call(record: Record, *arguments: Any) -> Any:
        if (body := record.block.parts.get(call)) is None:
            return None
        if (own := vars(record).get(body.__name__)) is None:  # it keeps its views of the arrays
            own = vars(record)[body.__name__] = record_of(body)(record.block)
        return body(own, *arguments)

    assert len(PART_NUMBERS) < MAX_PARTS
    PART_NUMBERS[call] = len(PART_NUMBERS)
    return cast(Function, call)


def plug(record: Record, parts: Parts) -> None:
    """Choose all the parts of this record's block."""
    record.block.parts = parts


def symbol_of(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def record_of(body: Callable[..., Any]) -> Any:
    """The class of the first argument."""
    return next(iter(body.__annotations__.values()))


def check_fit(declaration: Callable[..., Any], body: Callable[..., Any]) -> None:
    if [*declaration.__annotations__.values()][1:] != [*body.__annotations__.values()][1:]:
        raise TypeError(f"{body.__name__} does not fit {declaration.__name__}")
