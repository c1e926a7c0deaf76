"""Test problems: three built-in collections, CUTEst, files, and the user's own."""

import os
from collections.abc import Iterable
from functools import cache
from typing import Any

from pdfo_py.formats.model import Model

from ..names import import_object, listed, unknown
from .applied import applied
from .cutest import PREFIX, cutest_names, cutest_problem
from .files import file_problem, model_problem, names_a_file
from .hock_schittkowski import hock_schittkowski
from .many_minima import many_minima
from .mixed import mixed
from .more_wild import more_wild
from .problem import TYPES, Problem

COLLECTIONS = {
    "more-wild": more_wild,
    "hock-schittkowski": hock_schittkowski,
    "applied": applied,
    "mixed": mixed,
    "many-minima": many_minima,
}
CUTEST_MAX_N = 10  # Without a limit, the collection takes minutes only to load.


def select_problems(
    problems: Any, types: str | Iterable[str] = TYPES, min_n: int = 1, max_n: int | None = None
) -> list[Problem]:
    """Return the problems of these types and sizes, from one source or a list of them.

    Parameters
    ----------
    problems : source or list of sources
        A source is a `Problem`, a collection ("more-wild", "hock-schittkowski", "applied" or
        "cutest"), one problem's name ("hs71", "cutest:ROSENBR"), a `.nl` or SIF file
        ("POWER.SIF:N=10" sets a parameter), what `read_problem` returns, or "module:name" for a
        problem, a list of them, or a function that returns either.
    types : str or list of str, optional
        Of "unconstrained", "bounds", "linear" and "nonlinear".
    min_n, max_n : int, optional
        The least and most variables. "cutest" stops at 10 unless `max_n` is given.

    Returns
    -------
    list of Problem

    Examples
    --------
    >>> select_problems("applied", "bounds", max_n=2)
    [<Problem absorber: n = 2, bounds>]
    """
    kinds = listed(types)
    for kind in kinds:
        if kind not in TYPES:
            raise unknown("problem type", kind, TYPES)
    chosen: dict[str, Problem] = {}
    for source in listed(problems):
        if source == "cutest":
            found = [cutest_problem(n) for n in cutest_names(kinds, min_n, max_n or CUTEST_MAX_N)]
        else:
            found = _resolve(source)
        for problem in found:
            first = chosen.setdefault(problem.name, problem)
            if first is not problem and not is_known(problem.name):
                raise ValueError(f"two problems are named {problem.name!r}")
    fits = (p for p in chosen.values() if min_n <= p.n and (max_n is None or p.n <= max_n))
    return [problem for problem in fits if problem.type in kinds]


def is_known(name: str) -> bool:
    """Return whether the name alone gives the problem, without any code of the user's."""
    return name.startswith(PREFIX) or name in _built_in() or names_a_file(name)


def _resolve(source: Any) -> list[Problem]:
    if isinstance(source, os.PathLike):
        source = os.fspath(source)
    if isinstance(source, str):
        if names_a_file(source):
            return [file_problem(source)]
        if source in COLLECTIONS:
            return COLLECTIONS[source]()
        if is_known(source):
            return [_built_in().get(source) or cutest_problem(source)]
        if ":" not in source:
            raise unknown("problem", source, [*COLLECTIONS, "cutest", *_built_in()])
        imported = import_object(source)
        source = imported() if callable(imported) else imported
    found = [model_problem(p, p.name) if isinstance(p, Model) else p for p in listed(source)]
    for problem in found:
        if not isinstance(problem, Problem):
            raise TypeError(f"problems must be names or Problem objects, not {problem!r}")
    return found


@cache
def _built_in() -> dict[str, Problem]:
    return {problem.name: problem for make in COLLECTIONS.values() for problem in make()}
