"""What the radii, and the sizes that stand in for them, come to in the solvers' variables z."""

from typing import NamedTuple

import numpy as np

from ..options import CheckedOptions
from ..preprocessing import Problem, StandardProblem
from ..preprocessing.arrays import EPS, Array
from ..preprocessing.scaling import guessed_scale, requested_scale
from ..variables.logarithms import Logarithms

FINAL_SHARE = 1e-6  # of each variable's scale, where neither radius nor `scale` is given
COARSEST_LOGARITHM = 0.01  # a logarithm is resolved at least so finely, whatever `radius_final` is


class Resolution(NamedTuple):
    """How finely a core resolves its variables z."""

    final: Array | float  # the length of the last steps
    share: float  # of a variable's scale; the last steps are that long if it is more
    grain: Array | float  # a shorter move is lost in the rounding of x


def radii_in_logarithms(
    problem: Problem, options: CheckedOptions, logarithms: Logarithms, start: Array
) -> CheckedOptions:
    """Return options whose radii are in u, and make the moves in x that were given, at the start.

    A first step changes a logarithm by at most 1.
    """
    if not logarithms.count or (options.guesses_steps and options.guesses_final):
        return options
    mask, slopes = logarithms.mask, logarithms.slopes(start)
    scale = requested_scale(problem, options.scale)
    first, last = options.radius_init * scale, options.radius_final * scale
    with np.errstate(all="ignore"):
        if options.guesses_steps:
            first_in_u, last_in_u = 1.0, final_radii_in_logarithms(last, slopes)
        else:
            first_in_u, last_in_u = (each / np.maximum(slopes, first) for each in (first, last))
    return options.but(
        radius_init=np.where(mask, first_in_u, first),
        radius_final=np.where(mask, last_in_u, last),
        scale=False,
    )


def final_radii_in_logarithms(radii: Array, values: Array) -> Array:
    """Return the last steps in the logarithms that move variables of these values by `radii`."""
    return np.minimum(radii / values, COARSEST_LOGARITHM)


def with_first_steps(problem: Problem, options: CheckedOptions, steps: Array) -> CheckedOptions:
    """Return options with these first steps in x for the given ones, and the same last steps."""
    widest = (problem.upper / 2 - problem.lower / 2) / options.radius_init
    factors = np.minimum(requested_scale(problem, options.scale), widest)
    last = options.radius_final * np.where(factors > 0.0, factors, 1.0)
    return options.but(radius_init=np.maximum(steps, 10.0 * last), radius_final=last, scale=False)


def least_steps(options: CheckedOptions) -> Array | float:
    """Return the shortest guessed first steps that leave room to refine before `radius_final`."""
    if options.guesses_final:
        return 0.0
    return np.minimum(100.0 * options.radius_final, options.radius_init)


def row_sizes(problem: Problem, options: CheckedOptions) -> Array | None:
    """Return the size of each linear row's terms, or None if the tolerance does not follow it."""
    linear = problem.linear
    if not (options.guesses_tolerance and linear.count):
        return None
    with np.errstate(all="ignore"):
        sizes = np.maximum(guessed_scale(problem, 0.0), np.abs(problem.clip(problem.x0)))
        limits = np.minimum(np.abs(linear.lower), np.abs(linear.upper))
        return abs(linear.matrix) @ sizes + np.where(np.isfinite(limits), limits, 0.0)


def final_resolution(
    problem: Problem, options: CheckedOptions, standard: StandardProblem, logarithms: Logarithms
) -> Resolution:
    """Return the resolution for a problem and options that are stated in u."""
    if not standard.start.size:
        return Resolution(0.0, 0.0, 0.0)
    grain = _rounding_grain(standard, logarithms)
    if options.guesses_steps and options.guesses_final:
        return Resolution(grain, FINAL_SHARE, grain)
    with np.errstate(all="ignore"):
        return Resolution(_final_radii(problem, options, standard), 0.0, grain)


def _final_radii(
    problem: Problem, options: CheckedOptions, standard: StandardProblem
) -> Array | float:
    """Return the option `radius_final` in z."""
    is_uneven = np.ndim(options.radius_init) or np.ndim(options.radius_final)
    if not (options.guesses_steps or is_uneven or _is_enlarged(problem, options, standard)):
        return options.radius_final
    # A variable whose box is too narrow for the first radius has both radii shortened to fit.
    widest = (problem.upper / 2 - problem.lower / 2) / options.radius_init
    factors = np.minimum(requested_scale(problem, options.scale), widest)
    return _in_standard(standard, np.where(widest > 0, options.radius_final * factors, np.inf))


def _is_enlarged(problem: Problem, options: CheckedOptions, standard: StandardProblem) -> bool:
    """Return whether a variable was rescaled because the first radius could not move it."""
    if options.classical or not standard.changes:
        return False
    return bool((standard.transform.scale > requested_scale(problem, options.scale)).any())


def _rounding_grain(standard: StandardProblem, logarithms: Logarithms) -> Array | float:
    """Return the moves in z that the rounding of x swallows, where x is not z itself."""
    origin = standard.transform.origin
    if not (logarithms.count or origin.any()):
        return 0.0
    with np.errstate(all="ignore"):
        sizes = np.maximum(np.abs(origin), logarithms.mask)
        return _in_standard(standard, np.where(sizes == 0, np.inf, EPS * sizes), unlimited=0.0)


def _in_standard(standard: StandardProblem, lengths: Array, unlimited: float = np.inf) -> Array:
    """Return lengths in u as lengths in z. Variables that equalities tie share their least."""
    transform = standard.transform
    lengths = lengths / transform.scale
    tied = np.full(
        standard.start.size - np.count_nonzero(transform.explored),
        lengths[~transform.explored].min(initial=np.inf),
    )
    lengths = np.append(lengths[transform.explored], tied)
    return np.where(np.isfinite(lengths), lengths, unlimited)
