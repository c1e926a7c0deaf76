"""The map between the user's variables x and a core's variables z."""

import numpy as np

from ..preprocessing import Problem, StandardProblem
from ..preprocessing.arrays import Array, Mask
from ..preprocessing.rows import Rows, scale_columns
from .logarithms import Logarithms
from .sense import Sense


class VariableMap:
    """Carries points and derivatives between x and z, for the searches and for the result.

    It has two stages. `Logarithms` takes x to u. An affine `Transform`, which scales the variables
    and eliminates equalities, takes u to z. The first stage is not linear, so each method for
    derivatives is told the point x at which they are taken.
    """

    def __init__(
        self, problem: Problem, standard: StandardProblem, logarithms: Logarithms, sense: Sense
    ) -> None:
        self._problem, self._standard, self._sense = problem, standard, sense
        self._affine, self.logarithms = standard.transform, logarithms
        self.logarithmic = logarithms.mask  # the variables that have a logarithm
        self.explored = standard.transform.explored  # the axes of x along which z can move

    def to_user(self, z: Array) -> Array:
        """Return a new array x, which is within the bounds and has no -0.0."""
        u = self._affine.to_user(z)
        return self.logarithms.to_user(u) if self.logarithms.count else u

    def to_solver(self, x: Array) -> Array:
        """Return the z of a point, or of a point in each row."""
        return self._affine.to_standard(self.logarithms.from_user(x))

    def usable(self, points: Array) -> tuple[Array, Mask]:
        """Return the z of each row, and whether it meets all that a core's points must meet."""
        with np.errstate(all="ignore"):
            z, admitted = self._standard.admits(self.logarithms.from_user(points))
        return z, admitted & self._problem.within_bounds(points)

    def scale_at(self, x: Array) -> Array:
        """Return the rate at which each variable moves from x, at most, for a step in z."""
        return self._affine.scale * self.logarithms.slopes(x)

    def lengths_from_solver(self, lengths: Array) -> Array:
        """Return lengths along the axes of z as lengths in u. Tied variables keep their scales."""
        in_u = self._affine.scale.copy()
        in_u[self.explored] *= lengths[: np.count_nonzero(self.explored)]
        return in_u

    def gradients_to_solver(self, gradients: Rows, x: Array) -> Rows:
        """Return in z the gradients, one a row, that functions have at x."""
        if self.logarithms.count:
            gradients = scale_columns(gradients, self.logarithms.slopes(x))
        return self._affine.gradients_to_standard(gradients)

    def gradients_to_user(self, gradients: Array, x: Array) -> Array:
        """Return in x the gradients, one a row, that functions of z have at x."""
        in_u = self._affine.gradients_to_user(gradients)
        return in_u / self.logarithms.slopes(x) if self.logarithms.count else in_u

    def objective_to_user(self, gradient: Array, hessian: Array, x: Array) -> tuple[Array, Array]:
        """Return the user's gradient and Hessian at x, from those in z of what is minimised."""
        hessian = self.gradients_to_user(self.gradients_to_user(hessian, x).T, x)
        gradient = self.gradients_to_user(gradient, x)
        if self.logarithms.count:  # the chain rule has the term f'(x) u''(x) / u'(x) too
            hessian -= np.diag(
                np.where(self.logarithms.is_curved(x), gradient / self.logarithms.slopes(x), 0.0)
            )
        return self._sense.turn(gradient), self._sense.turn(0.5 * (hessian + hessian.T))
