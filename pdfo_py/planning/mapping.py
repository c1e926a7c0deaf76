"""How a core sees the problem: the standard problem, the map to it, and its resolution."""

from typing import Any, NamedTuple

import numpy as np

from ..options import CheckedOptions
from ..preprocessing import Problem, StandardProblem, standardise, standardise_unscaled
from ..preprocessing.arrays import Array, Mask
from ..preprocessing.standard import PROJECTED
from ..variables.logarithms import Logarithms, can_take_logarithm, spans_decades
from ..variables.mapping import VariableMap
from ..variables.sense import Sense
from .lengths import Resolution, final_resolution, least_steps, radii_in_logarithms


class MappedProblem(NamedTuple):
    """The parts of a plan that depend on where a core starts, and on its logarithms."""

    standard: StandardProblem
    variables: VariableMap
    resolution: Resolution


def choose_logarithms(problem: Problem, options: CheckedOptions) -> Mask:
    """Return the variables whose logarithms were asked for, or are called for by the bounds."""
    chosen = np.zeros(problem.x0.size, dtype=bool)
    if problem.bounded and options.guesses_steps:
        chosen = spans_decades(problem)
    if problem.log is not None:
        chosen = np.where(problem.log == 0, chosen, problem.log > 0)
    if problem.bounded or problem.log is not None:
        chosen &= can_take_logarithm(problem) & (problem.clip(problem.x0) > 0.0)
    return chosen


def map_problem(
    given: Problem,
    options: CheckedOptions,
    row_sizes: Array | None,
    logarithmic: Mask,
    guess: Array | None = None,
    first_steps: Array | None = None,
) -> MappedProblem:
    """Return the problem for a core that starts at the feasible point nearest to `guess`, or x0."""
    start = given.x0 if guess is None else guess
    if has_logarithms := logarithmic.any():
        start = np.where(logarithmic, given.clip(start), start)
        logarithmic = logarithmic & (start > 0.0)
    logarithms = Logarithms(given, logarithmic, start)
    problem = logarithms.restate(given)
    options = radii_in_logarithms(given, options, logarithms, start)
    tolerance: Array | float = options.feasibility_tol
    if row_sizes is not None:
        tolerance = tolerance * np.minimum(row_sizes, 1.0)
    rules: dict[str, Any] = {
        "eliminate": options.eliminate_lin_eq,
        "tolerance": tolerance,
        "guess": None if guess is None else logarithms.from_user(start),
    }
    if options.guesses_steps:
        least = least_steps(options)
        standard = standardise_unscaled(problem, least=least, sizes=first_steps, **rules)
    else:
        standard = standardise(problem, scale=options.scale, radius=options.radius_init, **rules)
    standard.first_point = logarithms.to_user(standard.first_point)
    is_clipped = has_logarithms and guess is None and (start != given.x0).any()
    if is_clipped and PROJECTED not in standard.changes:
        standard.changes.insert(0, PROJECTED)
    return MappedProblem(
        standard,
        VariableMap(given, standard, logarithms, Sense(options.maximize)),
        final_resolution(problem, options, standard, logarithms),
    )
