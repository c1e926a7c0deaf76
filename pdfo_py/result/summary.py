"""What `print(result)` shows: how the run ended, the variables, the constraints and the minima."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..status import Status
from .fields import bounds_of, choice_at, choices_of, names_of, vector_of
from .tables import Block, TextTable

DIGITS = 6  # of a variable, as many as the default resolution makes sure
MOST_MINIMA = 5
MOST_NAMED = 6  # of the variables, in the table of minima
NEAR_LIMIT = 1e-6  # as a share of the limit's size

Fields = Mapping[str, Any]


def summary(result: Fields, most_rows: int) -> list[Block]:
    """Return the paragraphs and tables that describe a result. Longer tables are cut short."""
    return [result["message"], *answer_tables(result, most_rows)]


def answer_tables(result: Fields, most_rows: int) -> list[TextTable]:
    """Return the tables of the run, the variables, the constraints and the minima."""
    facts = [("fun", number(result["fun"], 8) + " (maximised)" * bool(result.get("maximize")))]
    return [
        TextTable((), facts + run_facts(result)),
        _variables(result, most_rows),
        *constraints(result, most_rows),
        *minima(result, "fun", min(most_rows, MOST_MINIMA)),
    ]


def number(value: float, digits: int = DIGITS) -> str:
    """Return a number with so many significant digits. A whole number keeps all of its own."""
    if abs(value) < 1e12 and value % 1 == 0:
        return str(int(value))
    return f"{value:.{digits}g}"


def run_facts(result: Fields) -> list[tuple[str, str]]:
    """Return labels and values that say how the run went."""
    facts = []
    if "status" in result:
        status = f"status {result['status']}"
        with contextlib.suppress(ValueError):
            status += f", {Status(result['status']).name}"
        facts.append(("success", f"{result['success']} ({status})"))
    facts.append(("evaluations", f"{result['nfev']}, of which {result['nfail']} failed"))
    if "selection" in result:
        facts.append(("method", result["method"]))
    if result["maxcv"] > result["feasibility_tol"]:
        facts.append(("violation", f"{result['maxcv']:.3g}"))
    if result.get("noise"):
        facts.append(("noise", f"{result['noise']:.2g}"))
    facts += [("change", each) for each in result.get("changes", ())]
    return facts + [("warning", each) for each in result.get("warnings", ())]


def variable_values(result: Fields, x: Any) -> list[str]:
    """Return each variable as text. One that moved little beside its size gets more digits."""
    history, choices = result["x_history"], choices_of(result)
    with np.errstate(all="ignore"):
        spans = np.ptp(history, axis=0) if len(history) else np.zeros(len(x))
        more = np.nan_to_num(np.clip(np.log10(np.abs(x) / spans), 0, 9)).astype(int)
    return [
        str(choice_at(choices[i], value)) if i in choices else number(value, DIGITS + more[i])
        for i, value in enumerate(x.tolist())
    ]


def bound_remarks(result: Fields) -> list[str]:
    """Return for each variable whether it is fixed or on a bound, in words."""
    choices, remarks = choices_of(result), []
    for i, (x, (lower, upper)) in enumerate(zip(vector_of(result), bounds_of(result), strict=True)):
        if i in choices:
            remarks.append("")
        elif lower >= upper:
            remarks.append("fixed" if lower == upper else "contradictory bounds")
        else:
            remarks.append({lower: "on its lower bound", upper: "on its upper bound"}.get(x, ""))
    return remarks


def shortened(table: TextTable, most_rows: int, field: str) -> TextTable:
    """Return the table with at most so many rows. Those with a remark at their end come first."""
    if (count := len(table.rows)) <= most_rows:
        return table
    by_interest = sorted(range(count), key=lambda i: _interest(table.rows[i][-1]))
    rows = [table.rows[i] for i in sorted(by_interest[: most_rows // 2])]
    return table._replace(rows=rows, footer=f"... and {count - len(rows)} more in `{field}`")


def constraints(result: Fields, most_rows: int) -> list[TextTable]:
    """Return the table of the constraints' values, limits and multipliers, if there are any."""
    values = result.get("constraints", [])
    values = [values] if isinstance(values, np.ndarray) else values
    multipliers, rows = result.get("multipliers"), []
    for k, limits in enumerate(result.get("constraint_limits", ())):
        rates = multipliers["constraints"][k] if multipliers else np.full(len(values[k]), math.nan)
        columns = limits.row_names, values[k].tolist(), limits.lower, limits.upper, rates
        for name, value, lower, upper, rate in zip(*columns, strict=True):
            state = _state(value, lower, upper, rate, result["feasibility_tol"])
            shown_rate = "" if math.isnan(rate) else number(rate, 4)
            rows.append((name, number(value), _limit(lower), _limit(upper), shown_rate, state))
    header = "constraint", "value", "lower", "upper", "multiplier", ""
    table = TextTable(header, rows, range(1, 5))
    return [shortened(table, most_rows, "constraints")] if rows else []


def minima(result: Fields, value_name: str, most_rows: int) -> list[TextTable]:
    """Return the table of the best minima, if the run found more than one."""
    found: Sequence[Fields] = result.get("minima", ())
    if len(found) < 2:
        return []
    names = names_of(result)
    names, rows = names if len(names) <= MOST_NAMED else [], []
    for rank, each in enumerate(found[:most_rows], 1):
        point = variable_values(result, vector_of(each))[: len(names)]
        remark = "" if each["is_confirmed"] else "not confirmed"
        rows.append((str(rank), number(each[value_name]), *point, str(each["count"]), remark))
    header = "minimum", value_name, *names, "runs", ""
    footer = f"... and {len(found) - len(rows)} more in `minima`" * (len(found) > len(rows))
    return [TextTable(header, rows, range(1, len(header) - 1), footer)]


def _variables(result: Fields, most_rows: int) -> TextTable:
    choices = choices_of(result)
    lower, upper = (
        ["" if i in choices else _limit(limit) for i, limit in enumerate(side)]
        for side in bounds_of(result).T
    )
    values = variable_values(result, vector_of(result))
    rows = list(zip(names_of(result), values, lower, upper, bound_remarks(result), strict=True))
    header = "variable", "value", "lower", "upper", ""
    return shortened(TextTable(header, rows, range(1, 4)), most_rows, "x")


def _limit(limit: float) -> str:
    return number(limit, 10) if math.isfinite(limit) else ""


def _state(value: float, lower: float, upper: float, rate: float, tolerance: float) -> str:
    if not math.isfinite(value):
        return "" if lower <= value <= upper or math.isnan(value) else "violated"
    room = min(value - lower, upper - value)
    if room < -tolerance:
        return "violated"
    is_near = room <= NEAR_LIMIT * abs(value) or (math.isnan(rate) and room <= tolerance)
    return "active" if is_near or abs(rate) > 0 or lower == upper else ""


def _interest(remark: str) -> int:
    return 0 if remark in ("violated", "contradictory bounds") else 1 if remark else 2
