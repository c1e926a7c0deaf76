"""Finding out whether evaluations that run side by side spoil each other's values.

Workers share a directory, and most programs come to no harm. So a sign of trouble (a file that is
written again and again, or two points with one value) is only a reason to run a point once more,
alone. A value that then differs by far more than the program's own noise is the proof.
"""

import contextlib
import threading
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Interference
from pdfo_py.formats.messages import say
from pdfo_py.programs.places.directories import Point
from pdfo_py.programs.places.rewrites import Rewrites

Values = tuple[float, ...]

WATCHED_EVALUATIONS = 50  # a program shows its habits early
MOST_CHECKS = 6  # points that are run again, beside the best one
MOST_RUNS_ALONE = 4
NOISE_MARGIN = 10
ROUNDING = 1e-9
TIES_THAT_ARE_A_SIGN = 3


@dataclass(eq=False)
class _Evaluation:
    point: Point
    values: Values | None = None
    beside: list["_Evaluation"] = field(default_factory=list)  # those that ran at the same time
    is_checked: bool = False


class SharingWatch:
    """Wraps the evaluations of several workers, and raises `Interference` if they interfere."""

    def __init__(
        self, evaluate: Callable[[Point], Values], own_files: Collection[Path], one_directory: bool
    ) -> None:
        self._evaluate, self._has_one_directory = evaluate, one_directory
        self._files = Rewrites(Path.cwd().resolve(), own_files)
        self._evaluations: dict[Point, _Evaluation] = {}
        self._running: list[_Evaluation] = []
        self._ties = self._checks = 0
        self._is_suspected = self._is_alone = False
        self._verdict: Interference | None = None
        self._turn = threading.Condition()

    def __call__(self, point: Point) -> Values:
        evaluation = _Evaluation(point)
        try:
            with self._beside_others(evaluation):
                values = evaluation.values = self._evaluate(point)
        finally:
            with self._turn:
                suspects = self._suspects(evaluation)
        self._check(suspects)
        return values

    def had_company(self, point: Point) -> bool:
        return point in self._evaluations and bool(self._evaluations[point].beside)

    def conclude(self, best: Point) -> None:
        if self._is_suspected and self.had_company(best):
            self._check([self._evaluations[best]])
        if self._is_suspected and self._files.culprit:
            say(
                f"warning: the workers all write {self._files.culprit}. The values that were "
                "checked were not affected"
                + "; --workdir DIR gives each worker its own directory"
                * self._has_one_directory
            )

    @contextlib.contextmanager
    def _beside_others(self, evaluation: _Evaluation) -> Iterator[None]:
        with self._turn:
            self._turn.wait_for(lambda: not self._is_alone)
            if self._verdict:
                raise self._verdict
            for other in self._running:
                other.beside.append(evaluation)
                evaluation.beside.append(other)
            self._running.append(evaluation)
            self._evaluations[evaluation.point] = evaluation
        try:
            yield
        finally:
            with self._turn:
                self._running.remove(evaluation)
                self._turn.notify_all()

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        with self._turn:
            self._turn.wait_for(lambda: not self._is_alone)
            self._is_alone = True
            self._turn.wait_for(lambda: not self._running)
        try:
            yield
        finally:
            with self._turn:
                self._is_alone = False
                self._turn.notify_all()

    def _suspects(self, latest: _Evaluation) -> list[_Evaluation]:
        if len(self._evaluations) <= WATCHED_EVALUATIONS:
            self._files.look()
        if latest.values is None:
            return []
        # A program that reads another's scratch file gives the other's value.
        twins = [other for other in latest.beside if other.values == latest.values]
        self._ties += bool(twins)
        if self._is_suspected:
            return [latest, twins[0]] if twins and self._checks < MOST_CHECKS else []
        often_tied = self._ties >= max(TIES_THAT_ARE_A_SIGN, len(self._evaluations) / 10)
        if not (self._files.is_suspicious or often_tied):
            return []
        shared = [each for each in self._evaluations.values() if each.values and each.beside]
        tied = [each for each in shared if any(each.values == b.values for b in each.beside)]
        self._is_suspected = bool(shared)
        return (tied or shared)[:2]

    def _check(self, suspects: list[_Evaluation]) -> None:
        if not suspects:
            return
        with self._alone():
            for suspect in suspects:
                if not (self._verdict or suspect.is_checked):
                    suspect.is_checked = True
                    self._checks += 1
                    self._verdict = self._run_alone(suspect)
        if self._verdict:
            raise self._verdict

    def _run_alone(self, suspect: _Evaluation) -> Interference | None:
        together, runs = np.array(suspect.values), list[Values]()
        # A value may also drift, by as much in each evaluation since as it does in these.
        since = len(self._evaluations) - list(self._evaluations).index(suspect.point)
        while len(runs) < MOST_RUNS_ALONE:
            try:
                runs.append(self._evaluate(suspect.point))
            except EvaluationFailed:  # that proves nothing
                return None
            gap, noise = np.abs(runs - together).min(axis=0), np.ptp(runs, axis=0)
            differs = gap > (NOISE_MARGIN + since) * noise + ROUNDING * np.abs(together)
            if not differs.any():
                return None
            if len(runs) > 1 and not noise[differs].all():
                break
        which = int(differs.argmax())
        return self._proof(together[which], runs[-1][which])

    def _proof(self, together: float, alone: float) -> Interference:
        culprit = self._files.culprit
        cause = f"they all write {culprit}" if culprit else "they seem to use one scratch file"
        remedy = "Give the file a name of its own in each evaluation, or use one worker"
        if self._has_one_directory:
            cause = f"they share the working directory, and {cause}"
            remedy = "Give each a directory of its own with --workdir DIR, or use one worker"
        return Interference(
            f"the workers overwrite each other's files: {cause}. One point gave {together:.10g} "
            f"in parallel with others, and gives {alone:.10g} alone. {remedy}"
        )
