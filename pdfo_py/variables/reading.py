"""From the user's `x0`, `bounds` and `integrality` to a space, with its start and bounds."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from ..preprocessing import read_problem
from ..preprocessing.arrays import EPS, Array, real_array, real_vector, stretch
from .grids import Choices, Grid, Steps, are_equal, is_number
from .space import Field, Space
from .variable import StartOfVectors, Variable

FINEST_STEP = 4 * EPS  # of the start; floating point cannot take a shorter one


def read_space(x0: Any, bounds: Any, integrality: Any) -> tuple[Space | None, Any, Any]:
    """Return the space, and `x0` and `bounds` for its vector. Plain numbers need no space."""
    if integrality is None and not isinstance(x0, Mapping) and not _has_variables(x0):
        return None, x0, bounds
    fields, variables = _read_start(x0)
    names = Space(len(variables), fields).names
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"x0 has two variables with the name {name}")
    lower, upper = _read_bounds(bounds, fields, len(variables))
    is_whole = _read_integrality(integrality, fields, len(variables))
    start, grids = np.empty(len(variables)), dict[int, Grid]()
    for i, (name, variable) in enumerate(zip(names, variables, strict=True)):
        variable = _with_arguments(variable, name, float(lower[i]), float(upper[i]), is_whole[i])
        start[i], lower[i], upper[i], grid = _read_variable(variable, name)
        if grid is not None:
            grids[i] = grid
    log = {i: bool(each.log) for i, each in enumerate(variables) if each.log is not None}
    if fields is None and not (grids or log or _has_variables(x0)):
        return None, x0, bounds
    space = Space(len(variables), fields, grids, log)
    space.shows_vectors |= isinstance(x0, StartOfVectors)
    return space, start, Bounds(lower, upper)


def _has_variables(x0: Any) -> bool:
    if isinstance(x0, list | tuple) or getattr(x0, "dtype", None) == np.dtype(object):
        entries = x0 if isinstance(x0, list | tuple) else np.ravel(x0)
        return any(isinstance(entry, Variable) for entry in entries)
    return isinstance(x0, Variable)


def _read_start(x0: Any) -> tuple[list[Field] | None, list[Variable]]:
    """Return the entries of a dict, and a `Variable` of one number for each place in the vector."""
    fields, variables = None, []
    if isinstance(x0, Mapping):
        fields = []
        for key, entry in x0.items():
            shape, scalars = _read_entry(entry, str(key))
            fields.append(Field(key, shape))
            variables += scalars
    elif isinstance(x0, Variable):
        variables = _read_entry(x0, "x0")[1]
    elif _has_variables(x0):
        for entry in np.ravel(x0) if isinstance(x0, np.ndarray) else x0:
            variables += _read_entry(entry, f"x[{len(variables)}]")[1]
    else:
        variables = [Variable(number) for number in real_vector(x0, "x0").tolist()]
    if not variables:
        raise ValueError("x0 is empty")
    return fields, variables


def _read_entry(entry: Any, name: str) -> tuple[tuple[int, ...], list[Variable]]:
    """Return the shape of an entry of `x0`, and its variables one by one."""
    if isinstance(entry, Mapping):
        raise TypeError(f"{name} must be a number, an array or a Variable, not a dict")
    if isinstance(entry, str):
        raise TypeError(f"{name} is text, so it needs choices: Variable({entry!r}, choices=[...])")
    if isinstance(entry, Variable):
        return _split(entry, name)
    if not _holds_variables(entry):
        return _split(Variable(entry), name)
    parts = [_read_entry(each, f"{name}[{i}]") for i, each in enumerate(entry)]
    if len(shapes := {shape for shape, _ in parts}) > 1:
        raise ValueError(f"{name} must have a regular shape")
    return (len(parts), *shapes.pop()), [each for _, scalars in parts for each in scalars]


def _holds_variables(entry: Any) -> bool:
    is_array = isinstance(entry, np.ndarray) and entry.dtype == object and entry.ndim
    if is_array or isinstance(entry, list | tuple):
        return any(map(_holds_variables, entry))
    return isinstance(entry, Variable)


def _split(variable: Variable, name: str) -> tuple[tuple[int, ...], list[Variable]]:
    """Return the shape of a variable's start, and a variable for each of its entries."""
    if not isinstance(variable.log, bool | np.bool_ | None):
        raise TypeError(f"log must be True or False for {name}, not {variable.log!r:.60}")
    choices = None if variable.choices is None else _listed(variable.choices, name)
    if choices is None:
        starts: Any = real_array(variable.start, f"the start of {name}")
    elif Choices(choices).find(variable.start) is None and np.iterable(variable.start):
        starts = np.array(variable.start, dtype=object)
    else:
        starts = np.empty((), dtype=object)
        starts[()] = variable.start

    def spread(given: Any, what: str, none_means: float) -> Iterator[float]:
        array = real_array(given, f"the {what} of {name}", none_means)
        try:
            return map(float, np.broadcast_to(array, starts.shape).flat)
        except ValueError:
            raise ValueError(
                f"the {what} of {name} has the shape {array.shape}, and its start {starts.shape}"
            ) from None

    lower = spread(variable.lower, "lower bound", -math.inf)
    upper = spread(variable.upper, "upper bound", math.inf)
    steps = [None] * starts.size if variable.step is None else spread(variable.step, "step", 0.0)
    return starts.shape, [
        Variable(start, low, high, step=step, choices=choices, log=variable.log)
        for start, low, high, step in zip(starts.flat, lower, upper, steps, strict=True)
    ]


def _listed(choices: Any, name: str) -> list[Any]:
    if not isinstance(choices, Iterable) or isinstance(choices, str | bytes):
        raise TypeError(f"the choices of {name} must be a list, not {choices!r:.60}")
    # The order of a set differs between processes, and a journal stores positions.
    is_set = isinstance(choices, Set) and not isinstance(choices, type({}.keys()))
    values = sorted(choices, key=repr) if is_set else list(choices)
    if not values:
        raise ValueError(f"{name} has no choices")
    if all(map(is_number, values)):
        if not np.isfinite(real_array(values, f"the choices of {name}")).all():
            raise ValueError(f"the choices of {name} must be finite")
        return values
    for i, value in enumerate(values):
        if any(each is value or are_equal(each, value) for each in values[:i]):
            raise ValueError(f"{name} has the choice {value!r:.60} twice")
    return values


def _by_name(given: Mapping[Any, Any], fields: list[Field] | None, argument: str) -> list[Any]:
    """Return the entry of a dict for each field, or None where it has none."""
    if fields is None:
        raise TypeError(f"{argument} may be a dict only if x0 is one")
    for key in given.keys() - [field.key for field in fields]:
        raise ValueError(f"{argument} has the entry {key!r}, which is not a variable")
    return [given.get(field.key) for field in fields]


def _read_bounds(bounds: Any, fields: list[Field] | None, n: int) -> tuple[Array, Array]:
    """Return both sides of the argument `bounds`."""
    if isinstance(bounds, Mapping):
        pairs = []
        for pair, (key, shape) in zip(
            _by_name(bounds, fields, "bounds"), fields or (), strict=True
        ):
            if pair is not None and not (hasattr(pair, "__len__") and len(pair) == 2):
                raise ValueError(f"the bounds of {key} must be (lower, upper), not {pair!r:.60}")
            variable = Variable(np.zeros(shape), *((None, None) if pair is None else pair))
            pairs += [(each.lower, each.upper) for each in _split(variable, str(key))[1]]
        bounds = pairs
    problem = read_problem(np.zeros(n), bounds, ())
    return problem.lower.copy(), problem.upper.copy()


def _read_integrality(given: Any, fields: list[Field] | None, n: int) -> list[bool]:
    if isinstance(given, Mapping):
        entries = zip(_by_name(given, fields, "integrality"), fields or (), strict=True)
        given = np.concatenate(
            [
                stretch(real_array(flags, name, 0.0).ravel(), math.prod(field.shape), name)
                for flags, field in entries
                for name in [f"the integrality of {field.key}"]
            ]
        )
    flags = stretch(real_vector(given, "integrality", 0.0), n, "integrality")
    if not np.isin(flags, (0.0, 1.0)).all():
        raise ValueError(f"integrality must be True or False for each variable, not {given!r:.60}")
    return list(flags == 1.0)


def _with_arguments(
    variable: Variable, name: str, lower: float, upper: float, is_whole: bool
) -> Variable:
    """Return the variable with what the arguments `bounds` and `integrality` say of it."""
    if (lower, upper) != (-math.inf, math.inf):
        if variable.lower not in (None, -math.inf) or variable.upper not in (None, math.inf):
            raise ValueError(
                f"the bounds of {name} are given twice: in its Variable, and in bounds"
            )
        variable = replace(variable, lower=lower, upper=upper)
    elif variable.lower is None:
        variable = replace(variable, lower=lower, upper=upper)
    if not is_whole:
        return variable
    if variable.choices is not None or variable.step not in (None, 1.0):
        raise ValueError(f"{name} has a step or choices, so integrality must be False for it")
    return replace(variable, start=np.rint(variable.start), step=1.0)


def _read_variable(variable: Any, name: str) -> tuple[float, float, float, Grid | None]:
    """Return the start, the bounds and the grid of one variable."""
    lower, upper = variable.lower, variable.upper
    if not (lower <= upper and lower < math.inf and upper > -math.inf):
        raise ValueError(f"no value of {name} lies between its bounds, {lower:g} and {upper:g}")
    if variable.log:
        variable = _made_positive(variable, name)
        lower = variable.lower
    grid: Grid | None = None
    if variable.choices is not None:
        start, grid = _read_choices(variable, name)
    elif not math.isfinite(start := float(variable.start)):
        raise ValueError(f"the start of {name} must be finite, not {start}")
    elif variable.step is not None:
        grid = _read_steps(variable, name)
    if grid is not None:
        lower = grid.number(int(grid.first)) if math.isfinite(grid.first) else -math.inf
        upper = grid.number(int(grid.last)) if math.isfinite(grid.last) else math.inf
    return start, lower, upper, grid


def _read_steps(variable: Any, name: str) -> Steps:
    start, step = float(variable.start), variable.step
    if not 0.0 < step < math.inf:
        raise ValueError(f"the step of {name} must be positive and finite, not {step:g}")
    if step < FINEST_STEP * abs(start):
        raise ValueError(f"the step of {name}, {step:g}, is lost in the rounding of {start:g}")
    steps = Steps(start, step, variable.lower, variable.upper)
    if steps.first > steps.last:
        raise ValueError(
            f"steps of {step:g} from {start:g} give {name} no value between its bounds, "
            f"{variable.lower:g} and {variable.upper:g}"
        )
    return steps


def _read_choices(variable: Any, name: str) -> tuple[float, Choices]:
    if variable.step is not None:
        raise ValueError(f"{name} may have a step or choices, but not both")
    choices, lower, upper = Choices(variable.choices), variable.lower, variable.upper
    if (index := choices.find(variable.start)) is None:
        raise ValueError(
            f"the start of {name}, {variable.start!r:.60}, is not among its choices, "
            f"{variable.choices!r:.200}"
        )
    start = choices.number(index)
    if (lower, upper) == (-math.inf, math.inf):
        return start, choices
    if not choices.is_ordered:
        raise ValueError(f"the choices of {name} have no order, so it cannot have bounds")
    if not (inside := [each for each in choices.values if lower <= each <= upper]):
        raise ValueError(f"no choice of {name} lies between its bounds, {lower:g} and {upper:g}")
    return start, Choices(inside)


def _made_positive(variable: Any, name: str) -> Variable:
    """Return a variable for logarithms. Without a lower bound, it may be any positive number."""
    if variable.choices is not None and not all(map(is_number, variable.choices)):
        raise ValueError(f"the choices of {name} are not numbers, so log=True cannot apply")
    for side in (variable.lower, variable.upper):
        if -math.inf < side <= 0.0:
            raise ValueError(f"with log=True the bounds of {name} must be positive, not {side:g}")
    if variable.lower > 0.0:
        return variable
    least = min(variable.choices or [variable.start])
    if not least > 0.0:
        raise ValueError(f"with log=True the values of {name} must be positive, not {least:g}")
    return replace(variable, lower=sys.float_info.min)
