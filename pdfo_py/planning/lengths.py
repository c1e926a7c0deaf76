"""What the radii, and the sizes that stand in for them, come to in the solvers' variables z."""

import numpy as np

from ..options import CheckedOptions
from ..preprocessing import Problem, StandardProblem
from ..preprocessing.arrays import EPS, Array
from ..preprocessing.scaling import guessed_scale, requested_scale

FINAL_SHARE = 1e-6  # of each variable's scale, where neither radius nor `scale` is given


def least_steps(options: CheckedOptions) -> Array | float:
    """Guessed first steps leave room to refine before a `radius_final` that was given."""
    if options.guesses_final:
        return 0.0
    return np.minimum(100.0 * options.radius_final, options.radius_init)


def row_sizes(problem: Problem, options: CheckedOptions) -> Array | None:
    """How large each linear row's terms are, where the default tolerance is to follow that."""
    linear = problem.linear
    if not (options.guesses_tolerance and linear.count):
        return None
    with np.errstate(all="ignore"):
        sizes = np.maximum(guessed_scale(problem, 0.0), np.abs(problem.clip(problem.x0)))
        limits = np.minimum(np.abs(linear.lower), np.abs(linear.upper))
        return abs(linear.matrix) @ sizes + np.where(np.isfinite(limits), limits, 0.0)


def final_radii(
    problem: Problem, options: CheckedOptions, standard: StandardProblem
) -> tuple[Array | float, float]:
    """The last resolution in z, and the share of a variable's scale that may stand in for it."""
    if options.guesses_steps and options.guesses_final:
        return rounding_grain(standard), FINAL_SHARE
    is_uneven = np.ndim(options.radius_init) or np.ndim(options.radius_final)
    if not (options.guesses_steps or is_uneven or _is_enlarged(problem, options, standard)):
        return options.radius_final, 0.0
    # A variable whose box is too narrow for the first radius has both radii shortened to fit.
    widest = (problem.upper / 2 - problem.lower / 2) / options.radius_init
    factors = np.minimum(requested_scale(problem, options.scale), widest)
    return _in_standard(standard, np.where(widest > 0, options.radius_final * factors, np.inf)), 0.0


def _is_enlarged(problem: Problem, options: CheckedOptions, standard: StandardProblem) -> bool:
    """A variable that was too large for the first radius to move still keeps the last one."""
    if options.classical or not standard.changes:
        return False
    return bool((standard.transform.scale > requested_scale(problem, options.scale)).any())


def rounding_grain(standard: StandardProblem) -> Array | float:
    """The moves in z that the rounding of x swallows, where x is z shifted and scaled."""
    origin = standard.transform.origin
    if not origin.any():
        return 0.0
    return _in_standard(
        standard, np.where(origin == 0, np.inf, EPS * np.abs(origin)), unlimited=0.0
    )


def _in_standard(standard: StandardProblem, lengths: Array, unlimited: float = np.inf) -> Array:
    """Variables that equalities tie together move as one, so they share the least of theirs."""
    transform = standard.transform
    lengths = lengths / transform.scale
    tied = np.full(
        standard.start.size - np.count_nonzero(transform.explored),
        lengths[~transform.explored].min(initial=np.inf),
    )
    lengths = np.append(lengths[transform.explored], tied)
    return np.where(np.isfinite(lengths), lengths, unlimited)
