"""``pdfo-py profile``."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from textwrap import fill
from typing import Any

from pdfo_py.system.streams import encodable

from . import machine
from .comparison import TAUS
from .contenders import OURS, PEERS, is_ours, make_solver
from .names import unknown
from .output.summary import View
from .presets import PRESETS
from .problems import select_problems
from .problems.problem import TYPES, Problem
from .results import Results, check_taus, load
from .runner import DEFAULT_SOLVERS, benchmark
from .store import Store
from .timing import speed

BAD_INPUT, INTERRUPTED = 2, 130
CLOCK_WORKERS = (2, 4, 8, 16, 32)

EPILOG = f"""\
solvers:
  pdfo-py, with any options:  pdfo-py,method=newuoa,classical,barrier=fixed
{fill(", ".join(PEERS), 78, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)}
  module:name, for a function of your own

problems:
  more-wild, hock-schittkowski, applied, mixed, many-minima, cutest;
  one of theirs (hs71, pinene, cutest:ROSENBR);
  a .nl or SIF file (hs71.nl, POWER.SIF:N=10); module:name, for your own

conditions, which combine with commas:
  exact  noise=S  additive-noise=S  ripple=S  digits=K  constraint-noise=S
  failures=P  wall  scaled  units  far  zero  perturbed=S  jitter=S

examples:
  pdfo-py profile --quick --output quick
  pdfo-py profile --output quick --solver scipy-powell     (adds one solver)
  pdfo-py profile --problems hock-schittkowski --condition noise=1e-6,wall
"""


def main(argv: list[str]) -> int:
    """Run the command with these arguments, and return its exit code."""
    arguments = _parser().parse_args(argv)
    here = os.getcwd()
    sys.path.append(here)  # For module:name. The workers inherit it.
    try:
        if arguments.speed is None:
            _profile(arguments)
        else:
            _speed(arguments)
    except (ValueError, TypeError, ImportError, OSError) as error:
        print(f"pdfo-py profile: error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        kept = " Finished runs are stored, and the same command without --rerun resumes."
        print("\nInterrupted." + kept * (arguments.speed is None), file=sys.stderr)
        return INTERRUPTED
    finally:
        sys.path.remove(here)
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pdfo-py profile",
        usage="%(prog)s [options]",
        description="Compare solvers on test problems, under noise and failures.",
        epilog=EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}

    add = parser.add_argument_group("ready-made").add_mutually_exclusive_group().add_argument
    add(
        "--quick",
        dest="preset",
        action="store_const",
        const="quick",
        help="a short first benchmark",
    )
    add(
        "--preset",
        choices=["noise", "failures", "fits", "mixed", "global"],
        help="a ready-made benchmark",
    )
    add("--speed", nargs="*", metavar="PART", help=f"time the solvers: {', '.join(speed.PARTS)}")

    add = parser.add_argument_group("what to run").add_argument
    add("--solver", **several, metavar="NAME", help="the solvers, listed below")
    add("--problems", **several, metavar="NAME", help="listed below (default: more-wild)")
    add("--type", **several, metavar="TYPE", help=f"keep only: {', '.join(TYPES)}")
    add("--min-n", type=int, metavar="N", help="keep problems with at least N variables")
    add(
        "--max-n", type=int, metavar="N", help="keep problems with at most N variables (cutest: 10)"
    )
    add("--condition", **several, metavar="NAME", help="listed below (default: exact)")
    add("--clock", nargs="*", type=int, metavar="K", help="simulate K workers (default: 2 to 32)")
    add("--repeats", type=int, metavar="K", help="runs of each random condition (default: 3)")
    add("--budget", type=int, metavar="K", help="evaluations for each variable (default: 100)")
    add("--seed", type=int, help="the seed of all random numbers (default: 0)")
    add(
        "--time-limit",
        type=float,
        default=60,
        metavar="SECONDS",
        help="the time limit of each run (default: 60)",
    )
    add(
        "--workers",
        type=int,
        default=-1,
        metavar="K",
        help="processes (default: one for each core)",
    )

    add = parser.add_argument_group("results").add_argument
    add(
        "--output",
        type=Path,
        default="profile",
        metavar="DIR",
        help="where results are kept (default: %(default)s)",
    )
    add("--tau", **several, type=float, help="tolerances (default: 1e-2 1e-4 1e-6)")
    add(
        "--reference",
        metavar="SOLVER",
        help="costs are relative to this solver (default: the first other than pdfo-py)",
    )
    add("--by-type", action="store_true", help="rank each type of problem separately")
    add("--rerun", action="store_true", help="make these runs again, even if they are stored")
    add("--redraw", action="store_true", help="run nothing; report on the stored runs")
    return parser


def requested_view(argv: list[str]) -> View:
    """Return what the command with these arguments reports on, from the stored runs."""
    arguments = _parser().parse_args(argv)
    return load(arguments.output)._view(*_view_settings(arguments))


def _view_settings(arguments: argparse.Namespace) -> tuple[Sequence[float], str | None, bool]:
    """Return the taus, the reference and `by_type`.

    The preset fills in the flags that were left out.
    """
    for name, value in PRESETS.get(arguments.preset, {}).items():
        if getattr(arguments, name) is None:
            setattr(arguments, name, value)
    return arguments.tau or TAUS, arguments.reference, arguments.by_type


def _profile(arguments: argparse.Namespace) -> None:
    view = _view_settings(arguments)
    check_taus(view[0])
    if find_spec("matplotlib") is None:
        raise ImportError("the report needs matplotlib, from the 'profiles' extra")
    results = load(arguments.output) if arguments.redraw else _run(arguments)
    report = results.write(arguments.output, *view)  # First, lest a closed pipe prevent it.
    print(encodable(f"{results.summary(*view)}\n\nReport: {report}"))


def _run(arguments: argparse.Namespace) -> Results:
    solvers = arguments.solver if arguments.clock is None else _on_the_clock(arguments)
    if arguments.reference:
        known = [make_solver(name).name for name in solvers or DEFAULT_SOLVERS]
        known += Store(arguments.output).planned("solvers")
        if arguments.reference not in known:
            raise unknown("reference solver", arguments.reference, known)
    return benchmark(
        solvers,
        _problems(arguments),
        arguments.condition,
        output=arguments.output,
        repeats=arguments.repeats,
        budget=arguments.budget,
        seed=arguments.seed,
        time_limit=arguments.time_limit,
        workers=arguments.workers,
        rerun=arguments.rerun,
    )


def _on_the_clock(arguments: argparse.Namespace) -> list[str]:
    names = arguments.solver or [OURS]
    if not all(map(is_ours, names)):
        raise ValueError(f"--clock is for {OURS} alone: the other solvers are serial")
    counts = sorted({1, *(arguments.clock or CLOCK_WORKERS)})
    return [f"{name},workers={count}" for name in names for count in counts]


def _problems(arguments: argparse.Namespace) -> list[Problem] | None:
    filters = {"types": arguments.type, "min_n": arguments.min_n, "max_n": arguments.max_n}
    filters = {name: value for name, value in filters.items() if value is not None}
    if not arguments.problems and not filters:
        return None
    return select_problems(arguments.problems or ["more-wild", "hock-schittkowski"], **filters)


def _speed(arguments: argparse.Namespace) -> None:
    tables = speed.measure(arguments.speed or list(speed.PARTS), arguments.solver)
    versions = ", ".join(f"{name} {version}" for name, version in machine.versions().items())
    print(f"{machine.hardware()}. {versions}.", flush=True)
    for table in tables:
        print(f"\n{table.text()}", flush=True)
