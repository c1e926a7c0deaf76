"""An evaluation as a line of the journal, and back."""

import numpy as np

from ..evaluation import Evaluation
from ..journal.entries import Entry, Replay


def as_entry(
    evaluation: Evaluation, base: int, time: float, is_feasible: bool, maximize: bool
) -> Entry:
    """Return the line for a recorded evaluation, in a run that has a hot start of `base` lines."""
    asked_point = None if evaluation.rounded is None else np.frombuffer(evaluation.key)
    return Entry(
        evaluation.x,
        evaluation.fun,
        evaluation.constraints,
        evaluation.reason,
        time,
        Replay(base, evaluation.turn, evaluation.asked, asked_point),
        maxcv=float(evaluation.violation),
        feasible=is_feasible,
        maximize=maximize,
        outputs=evaluation.outputs,
    )


def as_evaluation(entry: Entry) -> Evaluation:
    """Return the evaluation on a line, which has yet to be recorded in a run."""
    replay, point = entry.replay, entry.x.tobytes()
    key, rounded = (point, None) if replay.point is None else (replay.point.tobytes(), point)
    return Evaluation(
        key,
        entry.fun,
        entry.constraints,
        entry.outputs,
        entry.reason,
        rounded,
        turn=replay.turn,
        asked=replay.asked,
    )
