"""``minimize --check``: one run of the program, and all that is made of it."""

import contextlib
from collections.abc import Sequence

from pdfo_py import EvaluationFailed
from pdfo_py.cli.exits import Exit
from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.cli.output.summary import number, sections, show
from pdfo_py.cli.session import signals_as_interrupts
from pdfo_py.formats.faults import Fault
from pdfo_py.formats.messages import counted, printable
from pdfo_py.formats.printed.closing import doubt_about
from pdfo_py.formats.printed.numbers import numbers_in
from pdfo_py.formats.printed.outputs import UNNAMED, Readings
from pdfo_py.formats.printed.vectors.reader import Vector
from pdfo_py.programs.program import Program, ProgramRun
from pdfo_py.system.commands import as_typed

SHOWN_LINES = 10
MOST_NUMBERS = 30
Rows = list[tuple[str, ...]]


def check(program: Program, goal: Goal, start: list[float]) -> Exit:
    trial, text, readings = ProgramRun(), None, Readings()
    failure = doubt = None
    try:
        with contextlib.ExitStack() as cleanup:
            cleanup.enter_context(signals_as_interrupts())
            program.workspace.open(cleanup)
            text = cleanup.enter_context(program.run(start, trial))
            goal.outputs.take(text, program.source, start, readings)
            goal.outputs.check(text, readings)
            goal.answer(row := [*start, *readings.values])
    except EvaluationFailed as error:
        failure = f"The evaluation failed: {error}"
        if isinstance(error, Fault) and error.advice:
            failure += f"\n{error.advice}"
    if text is not None and goal.outputs.last_number and not failure:
        doubt = doubt_about(text, readings.numbers[UNNAMED].found, start)
    parts = {"The program": _setting(program, trial), **_texts(program, trial, text, bool(failure))}
    parts["Numbers taken"] = _numbers(readings, goal.outputs.vector_name)
    if vector := readings.vector:
        parts[f"The vector has {counted(len(vector.values), 'number')}"] = _items(vector)
    parts["At the start"] = [] if failure else _values(goal, row)
    verdict = failure or (doubt and f"A run would stop, since {doubt}") or _reminder(goal, text)
    show(f"{sections(parts)}\n\n{verdict}")
    return Exit.NOT_CONVERGED if failure or doubt else Exit.SUCCESS


def _setting(program: Program, trial: ProgramRun) -> Rows:
    rows: Rows = [("command", printable(as_typed(trial.command), 2000))]
    if stage := trial.stage:
        rows.append(("directory", str(stage.directory.absolute())))
        if not stage.directory.is_dir():
            rows[-1] += ("(removed)",)
        if stage.input and not program.takes_path:
            rows.append(("standard input", "the filled template"))
    if files := program.filled_files:
        rows.append(("filled in", ", ".join(str(file.path) for file in files)))
    return rows


def _texts(
    program: Program, trial: ProgramRun, text: str | None, has_failed: bool
) -> dict[str, Rows]:
    texts = {}
    if trial.printed and (has_failed or not program.workspace.output):
        texts["its standard output"] = trial.printed.output
    if trial.printed and has_failed:
        texts["its standard error"] = trial.printed.errors
    if text is not None:
        texts[program.source] = text
    return {f"The end of {source}": _last_lines(content) for source, content in texts.items()}


def _last_lines(text: str) -> Rows:
    lines = text.rstrip().splitlines()[-SHOWN_LINES:]
    return [(printable(line.expandtabs(), 200),) for line in lines]


def _numbers(readings: Readings, vector_name: str | None) -> Rows:
    return [
        (name, number(each.value), f"from {each.found.quoted_line}", printable(each.note, 200))
        for name, each in readings.numbers.items()
        if name != vector_name
    ]


def _items(vector: Vector) -> Rows:
    rows: Rows = [
        (f"output {i}", number(value), f"from {found.quoted_line}")
        for i, (value, found) in enumerate(zip(vector.values, vector.numbers, strict=True))
    ]
    if len(rows) > MOST_NUMBERS:
        rows[MOST_NUMBERS - 2 : -1] = [("...", "", "")]
    return rows


def _values(goal: Goal, row: Sequence[float]) -> Rows:
    rows: Rows = [("objective", number(goal.formula(row)))] if goal.formula else []
    for each in goal.conditions:
        sides = f"{number(each.left(row))} {each.relation} {number(each.right(row))}"
        holds = 0 <= each.slack(row) <= each.most_slack
        rows.append((str(each), sides, "holds" if holds else "does not hold yet"))
    return rows


def _reminder(goal: Goal, text: str | None) -> str:
    if goal.outputs.last_number and len(numbers_in((text or "")[-10_000:])) > 1:
        return "The program works. If its objective is another number, give --pattern."
    return "The program works."
