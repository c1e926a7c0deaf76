"""The `.sol` file, in its text form, which every caller reads."""

from collections.abc import Sequence
from typing import NamedTuple

from pdfo_py.formats.ampl.header import Header


class Solution(NamedTuple):
    message: str
    code: int  # solve_result_num
    values: Sequence[float] = ()  # of all variables, or of none
    duals: Sequence[float] = ()  # likewise, of the constraints


def solution_file(solution: Solution, header: Header, objective: int) -> bytes:
    """Return the content of a `.sol` file. `objective` is counted from 0."""
    lines: list[object] = [*map(_message_line, solution.message.splitlines()), ""]
    if header.options:
        vbtol = [] if header.vbtol is None else [header.vbtol]
        lines += ["Options", len(header.options) + 2 * len(vbtol), *header.options]
        lines += [header.constraints, len(solution.duals), header.variables, len(solution.values)]
        lines += vbtol
    lines += map(float, [*solution.duals, *solution.values])
    lines.append(f"objno {objective} {solution.code}")
    return "".join(f"{line}\n" for line in lines).encode("ascii", "backslashreplace")


def _message_line(line: str) -> str:
    """Return a line of the message, indented if it would otherwise end the message."""
    return f" {line}" if not line or line.startswith("Options") else line
