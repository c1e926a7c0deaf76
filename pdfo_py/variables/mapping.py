"""The map between the user's variables x and a core's variables z."""

import numpy as np

from ..preprocessing import Problem, StandardProblem
from ..preprocessing.arrays import Array, Mask
from ..preprocessing.rows import Rows
from .sense import Sense


class VariableMap:
    """Carries points and derivatives between x and z, for the searches and for the result.

    Its users do not assume that it is linear: each method for derivatives is told the point x at
    which they are taken. A nonlinear map, such as logarithms, would stand in front of the affine
    `Transform` that scales the variables and eliminates equalities, and only this class would know.
    """

    def __init__(self, problem: Problem, standard: StandardProblem, sense: Sense) -> None:
        self._problem, self._standard, self._sense = problem, standard, sense
        self._affine = standard.transform
        self.explored = standard.transform.explored  # the axes of x along which z can move

    def to_user(self, z: Array) -> Array:
        """Return a new array x, which is within the bounds and has no -0.0."""
        return self._affine.to_user(z)

    def to_solver(self, x: Array) -> Array:
        return self._affine.to_standard(x)

    def usable(self, points: Array) -> tuple[Array, Mask]:
        """Return the z of each row, and whether it meets all that a core's points must meet."""
        with np.errstate(all="ignore"):
            z, admitted = self._standard.admits(points)
        return z, admitted & self._problem.within_bounds(points)

    def scale_at(self, x: Array) -> Array:
        """Return the most that each variable moves from x for a unit step in z."""
        return self._affine.scale

    def gradients_to_solver(self, gradients: Rows, x: Array) -> Rows:
        """Return in z the gradients, one a row, that functions have at x."""
        return self._affine.gradients_to_standard(gradients)

    def gradients_to_user(self, gradients: Array, x: Array) -> Array:
        """Return in x the gradients, one a row, that functions of z have at x."""
        return self._affine.gradients_to_user(gradients)

    def objective_to_user(self, gradient: Array, hessian: Array, x: Array) -> tuple[Array, Array]:
        """Return the user's gradient and Hessian at x, from those in z of what is minimised."""
        hessian = self.gradients_to_user(self.gradients_to_user(hessian, x).T, x)
        gradient = self.gradients_to_user(gradient, x)
        return self._sense.turn(gradient), self._sense.turn(0.5 * (hessian + hessian.T))
