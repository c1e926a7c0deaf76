"""The ``pdfo-py`` command. Only `main` is public.

Each subcommand is imported when it is chosen, so that ``--help`` does not wait for numba.
"""

import importlib
import sys
from collections.abc import Sequence

from pdfo_py.cli.arguments import build_parser
from pdfo_py.cli.exits import Exit
from pdfo_py.formats.messages import InputError, describe_os_error, say

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``pdfo-py`` with these arguments (by default the process's) and return its exit code."""
    try:
        return int(_dispatch(list(sys.argv[1:] if argv is None else argv)))
    except SystemExit as request:  # argparse leaves this way, after --help too
        if request.code is None or isinstance(request.code, int):
            return request.code or 0
        raise
    except InputError as error:
        say(f"error: {error}")
        return Exit.BAD_INPUT
    except OSError as error:
        say(f"error: {describe_os_error(error)}")
        return Exit.BAD_INPUT
    except MemoryError:
        say("error: there is not enough memory")
        return Exit.BAD_INPUT
    except KeyboardInterrupt:
        say("interrupted")
        return Exit.INTERRUPTED


def _dispatch(argv: list[str]) -> int:
    if argv[:1] == ["profile"]:  # it has a parser of its own
        return importlib.import_module("pdfo_py.profiles.command").main(argv[1:])
    arguments = build_parser().parse_args(argv)
    if arguments.subcommand == "compile":
        return _compile()
    module = arguments.subcommand.replace("-", "_")
    return importlib.import_module(f"pdfo_py.cli.{module}").execute(arguments)


def _compile() -> int:
    from pdfo_py.solvers import compile_all

    compile_all(lambda method: print(f"compiling {method}", flush=True))
    print("Every method is compiled and cached.")
    return Exit.SUCCESS
