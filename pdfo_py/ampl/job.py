"""From STUB.nl to STUB.sol."""

import math
from collections.abc import Sequence
from enum import IntFlag
from pathlib import Path
from typing import Any

from pdfo_py.ampl import codes
from pdfo_py.ampl.duals import duals
from pdfo_py.cli.output.summary import number, show, table
from pdfo_py.cli.run_model import solve_model
from pdfo_py.formats.ampl.reader import NlFile
from pdfo_py.formats.ampl.solution import Solution, solution_file
from pdfo_py.formats.files import replace_file, require_writable
from pdfo_py.formats.messages import InputError, Place, counted, printable
from pdfo_py.formats.model import Model, Unsupported
from pdfo_py.result import Result


class Wanted(IntFlag):
    """The bits of the keyword `wantsol`."""

    FILE = 1
    VALUES = 2
    DUALS = 4
    SILENCE = 8


def run_job(stub: str, settings: dict[str, Any], wanted: Wanted, banner: str) -> int:
    """Solve the problem of a stub, write what is wanted, and return the exit code."""
    file, target = NlFile(Path(f"{stub}.nl")), Path(f"{stub}.sol")
    if Wanted.FILE in wanted:
        require_writable(target, Place(str(target)))
    options = dict(settings)
    objno, options["quiet"] = options.pop("objno", None), not options.pop("outlev", 0)
    solution, tables = _answer(file, objno, options, wanted)
    solution = solution._replace(message=f"{banner}: {solution.message}")
    if Wanted.FILE in wanted:
        replace_file(target, solution_file(solution, file.header, (objno or 1) - 1))
    if printed := [solution.message] * (Wanted.SILENCE not in wanted) + tables:
        show("\n\n".join(printed))
    if stub.endswith(".pyomo") and solution.code >= codes.REFUSED:
        # Pyomo would say only "bad status: error". It shows what a solver printed if that fails.
        raise InputError(solution.message.removeprefix(f"{banner}: "))
    return 0 if Wanted.FILE in wanted or solution.code <= codes.DOUBTFUL else 1


def _answer(
    file: NlFile, objno: int | None, options: dict[str, Any], wanted: Wanted
) -> tuple[Solution, list[str]]:
    """Return the solution, and the tables that are to be printed."""
    try:
        model = file.model(objno)
        solution = _solution(model, solve_model(model, options).result)
    except Unsupported as refusal:
        return Solution(refusal.cause, codes.REFUSED), []
    except MemoryError:
        size = counted(file.header.variables, "variable")
        return Solution(f"there is not enough memory for {size}", codes.NO_MEMORY), []
    tables = []
    if Wanted.VALUES in wanted:
        tables.append(_table(("variable", "value"), model.names, solution.values))
    if Wanted.DUALS in wanted and solution.duals:
        in_order = sorted(zip(model.constraint_positions, model.constraint_names, strict=True))
        tables.append(
            _table(("constraint", "dual"), [name for _, name in in_order], solution.duals)
        )
    return solution, tables


def _solution(model: Model, result: Result) -> Solution:
    code, lines = codes.solve_result_num(result), [result.message]
    effort = f"{counted(result.nfev, 'evaluation')} by {result.method}, {result.nfail} failed"
    lines.append(
        f"objective {number(result.fun)}; {effort}" if math.isfinite(result.fun) else effort
    )
    rates = duals(model, result.x) if code <= codes.DOUBTFUL else None
    if code <= codes.DOUBTFUL and rates is None:
        lines.append("There are no duals: the gradients at this point do not determine them.")
    return Solution(
        "\n".join(lines), code, result.x.tolist(), [] if rates is None else rates.tolist()
    )


def _table(titles: tuple[str, str], names: Sequence[str], values: Sequence[float]) -> str:
    return table([titles, *zip(map(printable, names), map(number, values), strict=True)])
