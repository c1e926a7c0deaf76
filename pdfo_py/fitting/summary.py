"""What `print(fit)` shows: each value with its error, the correlations, and the goodness of fit."""

import math

import numpy as np

from ..result.fields import names_of, vector_of
from ..result.summary import (
    MOST_MINIMA,
    Fields,
    bound_remarks,
    constraints,
    minima,
    number,
    run_facts,
    shortened,
    variable_values,
)
from ..result.tables import Block, TextTable

STRONG = 0.7  # a correlation at which one parameter explains half the variance of the other
MOST_CORRELATIONS = 10
PLAIN_EXPONENTS = range(-3, 6)  # of the numbers that are written without a power of ten


def fit_summary(fit: Fields, most_rows: int) -> list[Block]:
    """Return the paragraphs and tables that describe a fit. Longer tables are cut short."""
    return [
        fit["message"],
        _parameters(fit, most_rows),
        *_correlations(fit),
        *constraints(fit, most_rows),
        TextTable((), _goodness(fit) + run_facts(fit)),
        *minima(fit, "cost", MOST_MINIMA),
    ]


def with_error(value: float, error: float) -> str:
    """Return `value ± error`. The error has two digits, and the value ends at the same place."""
    leading = int(f"{error:.1e}".partition("e")[2])
    exponent = max(leading, int(f"{value:.1e}".partition("e")[2]) if value else leading)
    if leading < exponent - 14:  # the value has no more digits than these
        return f"{value:.15g} ± {error:.1e}"
    last = leading - 1
    value, error = round(value, -last) + 0.0, round(error, -last)
    if exponent in PLAIN_EXPONENTS:
        return f"{value:.{max(-last, 0)}f} ± {error:.{max(-last, 0)}f}"
    unit, places = 10.0**exponent, exponent - last
    return f"({value / unit:.{places}f} ± {error / unit:.{places}f})e{exponent:+03}"


def _parameters(fit: Fields, most_rows: int) -> TextTable:
    x, rows = vector_of(fit), []
    columns = names_of(fit), variable_values(fit, x), fit["stderr"].tolist(), bound_remarks(fit)
    for i, (name, text, error, remark) in enumerate(zip(*columns, strict=True)):
        if 1e-300 < error < math.inf:
            text = with_error(float(x[i]), error)
        elif i in fit["undetermined"]:
            remark = ", ".join(filter(None, ["not determined", remark]))
        elif math.isnan(error):
            remark = remark or "discrete"
        rows.append((name, text, remark))
    return shortened(TextTable(("parameter", "value ± standard error", ""), rows), most_rows, "x")


def _correlations(fit: Fields) -> list[TextTable]:
    if "correlation" not in fit:
        return []
    names, correlation = names_of(fit), fit["correlation"]
    strong = np.argwhere(np.triu(np.abs(correlation) >= STRONG, 1)).tolist()
    strong.sort(key=lambda pair: -abs(correlation[tuple(pair)]))
    rows = [
        (f"{names[i]} and {names[j]}", f"{correlation[i, j]:+.3f}")
        for i, j in strong[:MOST_CORRELATIONS]
    ]
    footer = f"... and {len(strong) - len(rows)} more in `correlation`" * (len(strong) > len(rows))
    return [TextTable(("strong correlations", ""), rows, range(1, 2), footer)] if rows else []


def _goodness(fit: Fields) -> list[tuple[str, str]]:
    facts = [("cost", number(fit["cost"]))]
    if fit.get("dof") is not None:
        facts.append(("degrees of freedom", f"{fit['dof']}, from {fit['fun'].size} residuals"))
    if math.isfinite(reduced := fit.get("reduced_chi_square", math.nan)):
        source = "the given deviations" if fit["absolute_sigma"] else "this scatter"
        facts.append(("reduced chi-square", f"{reduced:.4g} (the errors come from {source})"))
    return facts
