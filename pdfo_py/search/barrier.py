"""What a core is told of an evaluation: never an infinity, and a failure as the barrier has it."""

import math

import numpy as np

from ..evaluation import Evaluation
from ..preprocessing import NonlinearRows
from ..preprocessing.arrays import Array

# The moderated extreme barrier of Ragonneau and Zhang's PDFO.
HUGE = 1e30


def moderate(
    evaluation: Evaluation, rows: NonlinearRows, fixed: bool
) -> tuple[float, Array | None]:
    """Return the value and the limited constraints for a core.

    With the `fixed` barrier a failure has a huge value. Otherwise the core is told NaN.
    """
    value, constraints = evaluation.value, evaluation.rows
    if not math.isfinite(value):
        value = HUGE if fixed else math.nan
    if not rows.constraints:
        return value, None
    if constraints is None:
        if not rows.measured:
            return math.nan, None
        constraints = np.full(rows.lower.size, math.nan)
    if not math.isfinite(sum(constraints.tolist())):
        constraints, broken = _finite_constraints(constraints, rows)
        if broken and not fixed:
            value = math.nan
    limited = constraints[rows.limited]
    return value, limited if limited.size else None


def _finite_constraints(values: Array, rows: NonlinearRows) -> tuple[Array, bool]:
    """Return the values with huge ones for those not finite, and whether those violate a limit."""
    has_upper = np.isfinite(rows.upper)
    side = np.where(np.isnan(values), np.where(has_upper, 1.0, -1.0), np.sign(values))
    limit = np.where(has_upper, rows.upper, np.where(rows.limited, rows.lower, 0.0))
    far = side * HUGE * np.clip(np.abs(limit), 1.0, 1e270)
    missing = ~np.isfinite(values)
    broken = missing & (values != np.where(side > 0, rows.upper, rows.lower))
    return np.where(missing, far, values), bool(broken.any())
