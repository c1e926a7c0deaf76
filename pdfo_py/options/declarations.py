"""Every option, declared once: its type, its default, its check and its text.

The classes are what an editor reads to complete and check keywords. The annotations are what the
program reads: to check values, to write docstrings, and to list the options of each front end.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple, Protocol, TypedDict, get_args

from numpy.typing import ArrayLike

from . import checks

AMPL, MATLAB = "ampl", "matlab"


class Option(NamedTuple):
    default: Any
    check: checks.Check
    text: str
    front_ends: tuple[str, ...] = ()  # those that offer it, besides Python


class Alias(NamedTuple):
    """The name that PDFO or SciPy has for one of our options."""

    of: str


class Submitter(Protocol):
    """A `concurrent.futures.Executor` or a Dask `Client`."""

    def submit(self, *args: Any, **kwargs: Any) -> Any: ...


class Table(Protocol):
    """A `pandas.DataFrame`."""

    @property
    def columns(self) -> Any: ...


Path = str | os.PathLike[str]
ExceptionTypes = type[BaseException] | Sequence[type[BaseException]] | set[type[BaseException]]
_BOTH = (AMPL, MATLAB)


# fmt: off
class _Everywhere(TypedDict, total=False):
    """A count is typed as a float so that 1e4 and infinity pass. It must be a whole number."""

    # When to stop.
    radius_final: Annotated[ArrayLike | None, Option(1e-6, checks.final_radii,
        "The length of the last steps. Default: 1e-6 of each variable's scale.", _BOTH)]
    ftol_abs: Annotated[float | None, Option(0.0, checks.nonnegative,
        "Stop when no more than this is left to gain in the objective.", _BOTH)]
    ftol_rel: Annotated[float | None, Option(0.0, checks.nonnegative,
        "Stop when no more than this share of the objective's value is left to gain.", _BOTH)]
    maxfev: Annotated[float | None, Option(None, checks.positive_count,
        "The limit on evaluations. Default: 500 for each variable.", _BOTH)]
    maxiter: Annotated[float | None, Option(None, checks.count,
        "The most iterations. Default: no limit.", _BOTH)]
    maxtime: Annotated[float | None, Option(None, checks.seconds,
        "The most seconds. Default: no limit.", _BOTH)]
    ftarget: Annotated[float | None, Option(None, checks.real,
        "Stop at the first feasible point whose value is this good.", _BOTH)]

    # How to search.
    integrality: Annotated[ArrayLike | Mapping[Any, Any] | None, Option(None, checks.copied,
        "For each variable, whether it takes only whole numbers.")]
    radius_init: Annotated[ArrayLike | None, Option(1.0, checks.radii,
        "The length of the first steps. Default: each variable's scale.", _BOTH)]
    scale: Annotated[bool | ArrayLike | None, Option(False, checks.flag_or_factors,
        "Scale the variables by their bounds, or by the factors given.", _BOTH)]
    npt: Annotated[int | None, Option(None, checks.positive_count,
        "The most interpolation points of a least-change model.", _BOTH)]
    classical: Annotated[bool | None, Option(False, checks.flag,
        "Follow the published algorithms, and do not test convergence.", _BOTH)]
    restarts: Annotated[int | None, Option(0, checks.count,
        "How often to go on with a wide radius after convergence. Default: 0.", _BOTH)]

    # Where to search.
    seek_global: Annotated[bool | None, Option(False, checks.flag,
        "Look for the best minimum, by local runs from many starts.", _BOTH)]
    starts: Annotated[ArrayLike | Sequence[Any] | None, Option(None, checks.checked_later,
        "More points like x0. A local run starts from each, on the one budget.", (MATLAB,))]
    seed: Annotated[int | None, Option(0, checks.seed,
        "Another seed gives seek_global other starts. Default: 0.", _BOTH)]

    # Constraints.
    feasibility_tol: Annotated[float | None, Option(1e-6, checks.nonnegative,
        "The largest violation that counts as feasible. Default: 1e-6 or less.", _BOTH)]
    eliminate_lin_eq: Annotated[bool | None, Option(True, checks.flag,
        "Remove linear equalities, so that every point meets them. On by default.", _BOTH)]
    cheap_constraints: Annotated[bool | None, Option(False, checks.flag,
        "Call the nonlinear constraints freely, and do not model them.", (AMPL,))]
    honour_x0: Annotated[bool | None, Option(True, checks.flag,
        "Accepted as in PDFO. It has no effect: a feasible x0 is always the start.", (MATLAB,))]

    # Failures and noise.
    barrier: Annotated[Literal["adaptive", "fixed"] | None, Option("adaptive", checks.barrier,
        "What a failure does: 'adaptive' (the default) avoids it, 'fixed' counts it as "
        "1e30, and None ends the run.", (MATLAB,))]
    catch: Annotated[ExceptionTypes | None, Option((), checks.exception_types,
        "Exception classes that count as a failed evaluation.")]
    retries: Annotated[int | None, Option(0, checks.count,
        "How often a point that failed is tried again. Default: 0.", (MATLAB,))]
    noise_abs: Annotated[float | None, Option(None, checks.nonnegative,
        "The standard deviation of the objective's noise. Default: it is detected.", _BOTH)]
    noise_rel: Annotated[float | None, Option(None, checks.nonnegative,
        "The objective's noise, relative to its value. Default: it is detected.", _BOTH)]

    # Keeping and watching the run.
    max_pending: Annotated[float | Callable[[], int] | None, Option(None, checks.count_or_function,
        "The most points that are being evaluated at once. Default: the number of workers.")]
    journal: Annotated[Path | None, Option(None, checks.path,
        "A file that keeps each evaluation, and from which the run resumes.", _BOTH)]
    warm_start: Annotated[Mapping[str, Any] | Table | Path | Sequence[Any] | None,
        Option(None, checks.checked_later,
        "Earlier evaluations: a result, a table, the path of a journal or a CSV file, "
        "(points, values) or (points, values, c).")]
    quiet: Annotated[bool | None, Option(True, checks.flag,
        "False prints a line whenever the steps become shorter.", (MATLAB,))]
    progress: Annotated[bool | None, Option(False, checks.flag,
        "Show the count of evaluations, the best value and the failures.")]
    x_history: Annotated[bool | int | None, Option(True, checks.flag_or_count,
        "How many of the latest points the result keeps. Default: as many as fit in 128 MiB.")]

    rhobeg: Annotated[ArrayLike | None, Alias("radius_init")]
    rhoend: Annotated[ArrayLike | None, Alias("radius_final")]
    initial_tr_radius: Annotated[ArrayLike | None, Alias("radius_init")]
    final_tr_radius: Annotated[ArrayLike | None, Alias("radius_final")]
    catol: Annotated[float | None, Alias("feasibility_tol")]
    f_target: Annotated[float | None, Alias("ftarget")]
    disp: Annotated[bool | int | None, Alias("quiet")]  # its opposite


class _Objective(TypedDict, total=False):
    """Not for `least_squares`, whose objective is its loss."""

    maximize: Annotated[bool | None, Option(False, checks.flag,
        "Look for the largest value.", (MATLAB,))]
    aggregate: Annotated[Literal["squares", "l1", "linf", "max"] | Callable[..., Any] | None,
        Option(None, checks.aggregate,
        "The function returns a vector of outputs, and this aggregate of them is the objective: "
        "'squares', 'l1', 'linf', 'max' or a function of (outputs, x).")]


class EvaluationOptions(TypedDict, total=False):
    """Not for an `Optimizer`, which evaluates nothing."""

    workers: Annotated[int | Submitter | None, Option(1, checks.workers,
        "A number of processes, -1 for all cores, an Executor or a Dask Client. "
        "Default: 1, which is your own process.")]
    vectorized: Annotated[bool | None, Option(False, checks.flag,
        "The function gets up to max_pending points at once, as the columns of an array.")]
    timeout: Annotated[float | None, Option(None, checks.seconds,
        "Seconds after which an evaluation has failed. Default: no limit.")]


class _ArgumentsOfSolve(TypedDict, total=False):
    """`solve` has these among its named arguments."""

    tol: Annotated[ArrayLike | None, Option(None, checks.final_radii,
        "Sets radius_final, unless that is given.")]
    callback: Annotated[Callable[..., Any] | None, Option(None, checks.function,
        "callback(xk) or callback(intermediate_result) sees the best point after each evaluation. "
        "It may raise StopIteration.")]
# fmt: on


class SolveOptions(_Everywhere, _Objective, EvaluationOptions, total=False):
    """The keywords of `solve`. `scipy.optimize.minimize` passes these three to every method."""

    jac: Any
    hess: Any
    hessp: Any


class OptimizerOptions(_Everywhere, _Objective, _ArgumentsOfSolve, total=False):
    """The keywords of `Optimizer`."""


class FitOptions(_Everywhere, EvaluationOptions, _ArgumentsOfSolve, total=False):
    """The keywords of `least_squares`, with those of SciPy's function of that name."""

    max_nfev: float | None
    x_scale: ArrayLike | Literal["jac"] | None
    xtol: float | None
    verbose: int
    jac: Any
    gtol: float | None
    diff_step: Any
    tr_solver: Any
    tr_options: Any
    jac_sparsity: Any


def declared(keywords: type, kind: type = Option) -> dict[str, Any]:
    """Return the declarations of this kind, `Option` or `Alias`, in a class of keywords."""
    return {
        name: declaration
        for name, annotation in keywords.__annotations__.items()
        for declaration in get_args(annotation)
        if isinstance(declaration, kind)
    }


OPTIONS: dict[str, Option] = declared(SolveOptions) | declared(OptimizerOptions)
ALIASES: dict[str, str] = {name: alias.of for name, alias in declared(SolveOptions, Alias).items()}


def offered_by(front_end: str) -> dict[str, Option]:
    """Return the options that this front end offers."""
    return {name: option for name, option in OPTIONS.items() if front_end in option.front_ends}
