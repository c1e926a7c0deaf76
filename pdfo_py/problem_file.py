"""Problems from AMPL's `.nl` files and CUTEst's SIF files."""

import math
import numbers
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import pdfo_py

from .formats.messages import InputError, Place, printable
from .formats.model import Model, Unsupported
from .formats.model_files import read_model
from .formats.model_journals import require_same_model
from .planning.selection import TAKES_CHEAP_CONSTRAINTS
from .result import Result
from .status import MESSAGES, Status

MAX_VARIABLES = 10_000
MAX_JACOBIAN_ENTRIES = 100_000_000  # the solvers keep it dense


class FileProblem(Model):
    """What `read_problem` returns.

    Attributes
    ----------
    fun, maximize
        The objective, in the file's own sign, and whether it is to be maximised. It is NaN where
        it cannot be computed.
    x0, bounds, names
        The file's own start, which may lie outside the `scipy.optimize.Bounds`, and the
        variables' names.
    constraints, constraint_names
        A list with a `NonlinearConstraint` and then a `LinearConstraint`, each only if the file has
        such rows, and the names of those rows.
    integers
        The positions of the integer variables.
    name, parameters
        The problem's name, and the parameters that `read_problem` can set, with their values.
    """

    def solve(self, **options: Any) -> Result:
        """Call `pdfo_py.solve` with these options. What it cannot solve raises a `ValueError`."""
        nested = options.pop("options", None) or {}
        try:
            arguments = solver_arguments(self, dict(**nested, **options))
        except InputError as error:
            raise ValueError(str(error)) from None
        return interpreted(pdfo_py.solve(self.fun, **arguments), self)

    def __repr__(self) -> str:
        return f"<FileProblem {self.name}: n = {self.x0.size}, m = {len(self.constraint_names)}>"


def read_problem(path: str | os.PathLike[str], /, **parameters: float) -> FileProblem:
    """Read a problem from AMPL's `.nl` file, text or binary, or from a SIF file.

    Parameters
    ----------
    path : str or path-like
        The file.
    **parameters : float
        Those of a SIF file that are marked `$-PARAMETER`, or `objno` of a `.nl` file.

    Returns
    -------
    FileProblem
        The problem in SciPy's terms, with a method `solve`.

    Raises
    ------
    ValueError
        If the file is malformed. The message gives the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("LINE.SIF").write_text('''\\
    ... NAME          LINE
    ... VARIABLES
    ...     X
    ... GROUPS
    ...  N  COST      X         2.0
    ... BOUNDS
    ...  LO LINE      X         3.0
    ... ENDATA
    ... ''')
    >>> problem = read_problem("LINE.SIF")
    >>> problem.names, problem.solve().fun
    (['X'], 6.0)
    """
    for name, value in parameters.items():
        if not isinstance(value, numbers.Real) or not abs(float(value)) < math.inf:
            raise ValueError(f"the parameter {name} must be a finite number, not {value!r:.60}")
    try:
        return FileProblem(**vars(read_model(Path(path), parameters)))
    except InputError as error:
        raise ValueError(str(error)) from None


def solver_arguments(model: Model, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments of `solve`, with the user's options, or refuse the model."""
    n, m = model.x0.size, len(model.constraint_names)
    obstacles = model.obstacles
    if n > MAX_VARIABLES:
        obstacles.append(f"{n:,} variables, where the limit is {MAX_VARIABLES:,}")
    elif n * m > MAX_JACOBIAN_ENTRIES:
        obstacles.append(f"{m:,} constraints on {n:,} variables, which is too many")
    if obstacles:
        raise Unsupported(Place(model.source), obstacles)
    arguments = {"x0": model.x0, "bounds": model.bounds, "constraints": list(model.constraints)}
    if model.integers:
        _check_integers(model)
        arguments["integrality"] = model.integrality
    if model.maximize:
        arguments["maximize"] = True
    if model.fun.is_constant and math.isfinite(value := model.fun(model.x0)):
        arguments["ftarget"] = value  # any feasible point is the answer
        options = {name: options[name] for name in options if name not in ("ftarget", "f_target")}
    if isinstance(journal := options.get("journal"), str | os.PathLike):
        require_same_model(journal, model)
    method = options.get("method")
    if method is None or str(method).lower() in TAKES_CHEAP_CONSTRAINTS:
        arguments["cheap_constraints"] = True  # they are formulas
    return {**arguments, **options}


def _check_integers(model: Model) -> None:
    for j in model.integers:
        if not np.ceil(model.bounds.lb[j]) <= np.floor(model.bounds.ub[j]):
            name = printable(model.names[j])
            raise Place(model.source).error(f"no whole number lies between the bounds of {name}")


def interpreted(result: Result, model: Model) -> Result:
    """Return the result, as one for a feasible point if the model has no objective."""
    if model.fun.is_constant and result.success:
        result.update(status=int(Status.FEASIBLE), message=MESSAGES[Status.FEASIBLE])
    return result
