"""Seeing that a journal belongs to a model. Its formulas cost little, so they are worked out."""

import os

import numpy as np
from scipy.optimize import NonlinearConstraint

from pdfo_py.formats.messages import Place
from pdfo_py.formats.model import Model
from pdfo_py.journal.entries import Entry, JournalError, in_users_sign
from pdfo_py.journal.journal import read_journal

MOST_POINTS = 100  # that are compared, evenly spread over the journal
ROUNDING = 1e-9  # another machine may have worked them out


def require_same_model(journal: str | os.PathLike[str], model: Model) -> None:
    """Raise an `InputError` if the model does not give the values that the journal has."""
    try:
        entries = in_users_sign(read_journal(journal))
    except (OSError, JournalError):  # there is none yet, or the solver will say what is wrong
        return
    entries = [each for each in entries if each.x.size == model.x0.size]
    chosen = entries[:: -1 - len(entries) // MOST_POINTS]
    pairs = [pair for entry in chosen for pair in _stored_and_computed(entry, model)]
    for name, stored, computed in pairs:
        if not np.isclose(computed, stored, ROUNDING, 0.0, equal_nan=True):
            raise Place(f"the journal {os.fspath(journal)}").error(
                f"it belongs to another model: at one of its points {name} was {stored:.10g}, and "
                f"is now {computed:.10g}. Undo the change, or start a new journal"
            )


def _stored_and_computed(entry: Entry, model: Model) -> list[tuple[str, float, float]]:
    """Return the name and both values of the objective and of each nonlinear constraint."""
    with np.errstate(all="ignore"):
        pairs = [("the objective", entry.fun, model.fun(entry.x))]
        nonlinear = [each for each in model.constraints if isinstance(each, NonlinearConstraint)]
        for constraint, stored in zip(nonlinear, entry.constraints, strict=False):
            if stored.size == len(computed := constraint.fun(entry.x)):
                names = (f"the constraint {name}" for name in model.constraint_names)
                pairs += zip(names, stored, computed, strict=False)
    return pairs
