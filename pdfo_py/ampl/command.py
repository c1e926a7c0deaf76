"""AMPL's protocol for calling a solver. Callers wait only seconds for -v, so it imports little."""

import os
import sys
from collections.abc import Sequence

import pdfo_py
from pdfo_py.formats.messages import InputError, describe_os_error, quoted

NAME = "pdfo_ampl"
VARIABLE = f"{NAME}_options"
BANNER = f"{NAME} {pdfo_py.__version__}"
USAGE = f"""\
usage: {NAME} [flags] STUB [-AMPL] [keyword=value ...]

Solves STUB.nl without derivatives. With -AMPL it writes the answer to STUB.sol.
Keywords are read from the environment variable {VARIABLE}, then from the arguments.

flags:
  -v, --version  print the version
  -=             list the keywords
  -s             write STUB.sol without -AMPL
  -e             do not echo the keywords
  -?, --help     print this
  --             end of the flags"""

_ANSWERS = {
    **dict.fromkeys(["-v", "--version"], BANNER),
    **dict.fromkeys(["-?", "-h", "--help"], USAGE),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Return the exit code. Callers take any but 0 for a crash, and then ignore STUB.sol."""
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except (InputError, OSError) as error:
        cause = describe_os_error(error) if isinstance(error, OSError) else error
        print(f"{NAME}: error: {cause}", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"{NAME}: interrupted", file=sys.stderr)
    return 1


def _run(words: list[str]) -> int:
    flags = []
    while words and words[0].startswith("-") and "--" not in flags:
        flags.append(flag := words.pop(0))
        if flag in _ANSWERS:
            print(_ANSWERS[flag])
            return 0
        if flag == "-=":
            from pdfo_py.ampl.keywords import keyword_list

            print(keyword_list())
            return 0
        if flag not in ("-s", "-e", "--"):
            raise InputError(f"there is no flag {quoted(flag)} before the stub\n{USAGE}")
    if not words:
        raise InputError(f"the stub is missing\n{USAGE}")

    from pdfo_py.ampl.keywords import read_settings

    stub = words.pop(0).removesuffix(".nl")
    is_called = bool(words) and words[0].startswith("-AMPL")
    settings = read_settings(os.environ.get(VARIABLE, ""), words[is_called:])
    if settings.pop("version", False):
        print(BANNER)
    if "-e" not in flags:
        for name, value in settings.items():
            print(f"{name}={value}")

    from pdfo_py.ampl.job import Wanted, run_job

    wanted = Wanted(settings.pop("wantsol", 0)) | (Wanted.FILE if "-s" in flags else 0)
    if is_called:  # the caller shows the message itself
        wanted = Wanted.FILE | Wanted.SILENCE
    return run_job(stub, settings, wanted, BANNER)
