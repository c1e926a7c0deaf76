"""`Variable`: what a user may say of one variable."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, TypeAlias

from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, repr=False)
class Variable:
    """A variable with bounds, steps or choices, as an entry of a dict or a list `x0`.

    The arguments are checked when a run starts, so that an error can name the variable.

    Parameters
    ----------
    start : float, array_like or one of the choices
        The first value. An array stands for many variables, which share the other arguments.
    lower, upper : float or array_like, optional
        The bounds. None is no limit.
    step : float or array_like, optional
        Allow only `start + k * step` for whole k. If both are whole numbers, the function gets an
        `int` in its dict.
    choices : iterable, optional
        Allow only these. If all are numbers, they have an order and distances. Any others have
        neither. The function gets the very object.
    log : bool, optional
        True searches in the logarithm of the variable, which must be positive. False forbids that.
        By default the bounds decide.

    Examples
    --------
    >>> from pdfo_py import solve
    >>> def cost(x):
    ...     return (x["plies"] - 6.8) ** 2 + {"steel": 1.0, "aluminium": 0.5}[x["material"]]
    >>> plies = Variable(4, 1, 12, step=1)
    >>> material = Variable("steel", choices=["steel", "aluminium"])
    >>> solve(cost, {"plies": plies, "material": material}).x
    {'plies': 7, 'material': 'aluminium'}
    """

    start: Any
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    _: KW_ONLY
    step: ArrayLike | None = None
    choices: Iterable[Any] | None = None
    log: bool | None = None

    def __post_init__(self) -> None:
        if isinstance(self.choices, Iterable) and iter(self.choices) is self.choices:
            object.__setattr__(self, "choices", list(self.choices))  # a second run needs them too

    def __repr__(self) -> str:
        given = [(each.name, getattr(self, each.name)) for each in fields(self)[1:]]
        words = [f"{name}={value!r}" for name, value in given if value is not None]
        return f"Variable({', '.join([repr(self.start), *words])})"


class StartOfVectors(dict[str, Variable]):
    """Named variables for a front end whose functions take the ledger's vector, and not a dict."""


Start: TypeAlias = ArrayLike | Variable | Sequence[Variable | float] | Mapping[Any, Any]
