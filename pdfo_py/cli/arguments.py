"""The subcommands and their flags."""

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pdfo_py
from pdfo_py.options import AGGREGATES

KEEP = ("all", "best", "none")
EXIT_CODES = "Exit codes: 0 converged, 1 not converged, 2 bad input, 130 interrupted."

MINIMIZE_EXAMPLES = f"""\
pdfo-py minimize --var width=2:0.5:10 --var angle=30 -- ./sim {{width}} {{angle}}
... --read mass --read stress --objective mass --constraint "stress <= 250" ...
... --template deck.in -- ./sim {{input}}   (without {{input}}: on standard input)
{EXIT_CODES}"""


class ChooseFlag(str):
    """The text of a `--choose`. It shares a list with those of `--var`, which keeps their order."""


def _formatter(prog: str) -> argparse.HelpFormatter:
    return argparse.RawDescriptionHelpFormatter(prog, max_help_position=25)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pdfo-py",
        description="Derivative-free optimisation of any program.",
        epilog="Each command has its own --help.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pdfo-py {pdfo_py.__version__}")
    commands = parser.add_subparsers(dest="subcommand", required=True, metavar="COMMAND")

    def command(name: str, summary: str, **more: Any) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            allow_abbrev=False,  # an abbreviation would break when a flag is added
            formatter_class=_formatter,
            **more,
        )

    _add_minimize(
        command(
            "minimize",
            "minimise the number that a program prints",
            usage="%(prog)s --var NAME=START [options] -- PROGRAM [ARGUMENT ...]",
            epilog=MINIMIZE_EXAMPLES,
            add_help=False,
        )
    )
    _add_run(
        command("run", "solve the problem in a CONDOR XML, AMPL .nl or SIF file", epilog=EXIT_CODES)
    )
    _add_show(command("show", "show the state of a run, from its journal"))
    _add_convert(command("convert", "convert between CONDOR's matrices and CSV"))
    command("profile", "compare solvers with performance profiles")
    command("compile", "compile every method now, instead of at its first use")
    command("matlab-path", "print the folder to add to the path of MATLAB or Octave")
    return parser


def _add_minimize(parser: argparse.ArgumentParser) -> None:
    parser.description = None  # the help must fit on a screen
    parser.add_argument("-h", "--help", action="help", help=argparse.SUPPRESS)
    parser.add_argument("command", nargs="+", metavar="PROGRAM", help=argparse.SUPPRESS)
    several: dict[str, Any] = {"action": "append", "default": []}

    add = parser.add_argument_group("the problem").add_argument
    add(
        "--var",
        **several,
        metavar="NAME=START",
        help="a variable; may add :LOWER:UPPER, :step=STEP and :log",
    )
    add(
        "--choose",
        **several,
        dest="var",
        type=ChooseFlag,
        metavar="NAME=A,B",
        help="a variable with these choices; starts at the first",
    )
    add(
        "--constraint",
        **several,
        metavar="FORMULA",
        help='a constraint, such as "width*angle <= 100"',
    )
    add(
        "--objective",
        metavar="FORMULA",
        help="minimise this formula of variables and --read outputs",
    )
    add(
        "--aggregate",
        choices=AGGREGATES,
        metavar="HOW",
        help=f"minimise a vector of numbers: {', '.join(AGGREGATES)}",
    )
    add("--maximize", action="store_true", help="look for the largest value")

    group = parser.add_argument_group("the program (by default, its last number is the objective)")
    add = group.add_argument
    add(
        "--template",
        type=Path,
        metavar="PATH",
        help="fill in each {NAME} in this input file or directory",
    )
    add("--output", metavar="FILE", help="read the numbers from this file, not standard output")
    add("--pattern", metavar="REGEX", help=r"capture the objective, as in 'drag = (\S+)'")
    add(
        "--read",
        **several,
        metavar="NAME[=REGEX]",
        help="read an output by its label, column, key or pattern",
    )
    add(
        "--workdir",
        type=Path,
        metavar="DIR",
        help="run each evaluation in a new directory under DIR",
    )
    add(
        "--keep",
        choices=KEEP,
        metavar="WHICH",
        help="directories to keep: all, none, best (and failed)",
    )
    add("--check", action="store_true", help="run the program once, and show what is read")

    group = parser.add_argument_group("the search")
    add = group.add_argument
    add(
        "--maxfev",
        type=_count,
        metavar="N",
        help="limit on evaluations (default: 500 for each variable)",
    )
    add(
        "--tol",
        type=_fraction,
        metavar="FRACTION",
        help="final step length, as a fraction of a variable's size",
    )
    _add_evaluation_flags(group)

    add = parser.add_argument_group("the results").add_argument
    _add_journal_flags(add)
    add(
        "--warm-start",
        type=Path,
        metavar="FILE",
        help="start from the values in another journal or a CSV file",
    )
    _add_result_flags(add)


def _add_journal_flags(add: Callable[..., object]) -> None:
    add(
        "--journal",
        type=Path,
        metavar="FILE",
        help="keep every evaluation in this file, and resume from it",
    )
    add(
        "--trust-journal",
        action="store_true",
        help="use stored values although the program changed",
    )


def _add_show(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "journal", type=Path, metavar="JOURNAL", help="its run may still be going on"
    )
    _add_result_flags(parser.add_argument)
    parser.add_argument("--report", type=Path, metavar="FILE", help="write a web page (.html)")


def _add_result_flags(add: Callable[..., object]) -> None:
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", type=Path, metavar="FILE", help="draw the run (.png, .svg, .pdf)")


def _add_run(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("config", type=Path, metavar="FILE", help="CONDOR's XML, AMPL's .nl, or SIF")
    add("--check", action="store_true", help="print the problem as understood, and stop")
    add(
        "--param",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter of a SIF file, such as N=10",
    )
    add("--maxfev", type=_count, metavar="N", help="limit on evaluations")
    _add_evaluation_flags(parser)
    add("--scheduler", metavar="ADDRESS", help="run the simulator on this Dask cluster")
    _add_journal_flags(add)
    add("--json", action="store_true", help="print the result as JSON")


def _add_convert(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", type=Path, metavar="IN", help="a binary or ASCII matrix, CSV, or a journal")
    add("target", type=Path, metavar="OUT", help=".bin or .dat: binary; .txt or .asc: ASCII; .csv")
    add("--to", choices=("binary", "ascii", "csv"), help="the format of OUT, whatever its name")


def _add_evaluation_flags(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--maxtime", type=_seconds, metavar="SECONDS", help="time limit for the whole run")
    add(
        "--ftol",
        type=_gain,
        default={},
        metavar="GAIN",
        help="stop when at most this is left to gain: 0.01, or 0.1%%",
    )
    add(
        "--global",
        action="store_true",
        dest="seek_global",
        help="look for the best minimum, from many starts",
    )
    add("--seed", type=_whole, metavar="N", help="another number gives --global other starts")
    add(
        "--method",
        type=str.lower,
        metavar="NAME",
        help="the solver (by default chosen to suit the problem)",
    )
    add(
        "--workers",
        type=_workers,
        metavar="N",
        help="run N evaluations at a time; -1 uses all cores",
    )
    add(
        "--timeout",
        type=_seconds,
        metavar="SECONDS",
        help="stop a slower evaluation, and count it as failed",
    )
    add("--retries", type=_whole, metavar="N", help="try a point that failed N more times")


def shared_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options of `solve` that `minimize` and `run` take from the same flags."""
    given = {name: getattr(arguments, name) for name in ("maxfev", "maxtime", "retries", "seed")}
    given["seek_global"] = arguments.seek_global or None
    return {name: value for name, value in given.items() if value is not None} | arguments.ftol


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def _workers(text: str) -> int:
    if text != "-1":
        return _count(text)
    from loky import cpu_count  # unlike os.cpu_count, it respects a container's limits

    return cpu_count()


def _positive(text: str, most: float, meaning: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number <= most:
        raise argparse.ArgumentTypeError(f"{text!r} is not {meaning}")
    return number


def _seconds(text: str) -> float:
    return _positive(text, math.inf, "a positive number of seconds")


def _gain(text: str) -> dict[str, float]:
    """As an option of `solve`."""
    share = text.removesuffix("%")
    if share != text:
        return {"ftol_rel": _positive(share, 100, "a percentage above 0 and at most 100") / 100}
    return {"ftol_abs": _positive(text, sys.float_info.max, "a positive number or a percentage")}


def _fraction(text: str) -> float:
    return _positive(text, 0.1, "a number above 0 and at most 0.1")
