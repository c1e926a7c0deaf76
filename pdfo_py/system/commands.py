"""Which files are programs, how each kind is started, and what an exit status means."""

import codecs
import errno
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

SHELL = "/bin/sh"
PYTHON = (sys.executable,)  # for a .py file on Windows, which has no #! lines
OTHER_LANGUAGES = (".py", ".pl", ".rb", ".r", ".jl", ".m", ".js", ".awk", ".jar", ".bat", ".ps1")

BATCH_SUFFIXES = (".bat", ".cmd")
# Windows starts these itself, and tries them in this order on a name that has none.
WINDOWS_SUFFIXES = (".com", ".exe", *BATCH_SUFFIXES)
WINDOWS_FAULTS = {
    0xC0000005: "access violation",
    0xC000001D: "illegal instruction",
    0xC000007B: "a DLL is for another processor",
    0xC0000094: "division by zero",
    0xC00000FD: "stack overflow",
    0xC0000135: "a DLL was not found",
    0xC0000139: "a DLL lacks a function",
    0xC000013A: "ended by Ctrl-C",
    0xC0000374: "heap corruption",
    0xC0000409: "aborted",
}

# The exit statuses of a shell, `env` or the loader that could not run something.
if sys.platform == "win32":
    NOT_STARTED = (9009, 0xC000007B, 0xC0000135, 0xC0000139)
else:
    NOT_STARTED = (126, 127)


def has_folder(word: str) -> bool:
    """Return whether the word holds a separator of paths. Windows has two."""
    return bool(os.path.dirname(word))


def is_sought_in_working_directory(name: str) -> bool:
    """Return whether this system's shell would look there for a program of this name."""
    return sys.platform == "win32" or has_folder(name)


def program_at(path: Path) -> Path | None:
    """Return the program that this absolute path names. On Windows it may lack its suffix."""
    if sys.platform != "win32":
        return path if shutil.which(path) else None
    candidates = [Path(f"{path}{suffix}") for suffix in WINDOWS_SUFFIXES]
    if path.suffix.lower() in (*WINDOWS_SUFFIXES, ".py"):
        candidates.insert(0, path)
    return next(filter(os.path.isfile, candidates), None)


def locate_program(name: str) -> Path | None:
    """Return the absolute path of the program that the user's shell would start by this name."""
    folders = [os.curdir] if is_sought_in_working_directory(name) else []
    if not has_folder(name):
        folders += os.get_exec_path()
    found = (program_at(Path(folder, name).absolute()) for folder in folders)
    return next(filter(None, found), None)


def how_to_make_startable() -> str:
    """Return the advice for a file that exists, but that `program_at` does not accept."""
    if sys.platform == "win32":
        return (
            "name its interpreter first, as only .exe, .com, .bat, .cmd and .py files start alone"
        )
    return "use chmod +x, or name its interpreter first"


def with_interpreter(command: Sequence[str]) -> Sequence[str] | str:
    """Return what to give to `subprocess.Popen`, so that a script starts as a program does.

    Raises
    ------
    OSError
        If the arguments cannot reach a batch file unchanged.
    """
    if sys.platform != "win32":
        return [SHELL, *command] if _is_bare_script(command[0]) else command
    suffix = Path(command[0]).suffix.lower()
    if suffix in BATCH_SUFFIXES:
        return batch_command_line(command)
    return [*PYTHON, *command] if suffix == ".py" else command


def batch_command_line(command: Sequence[str]) -> str:
    """Return the line that runs a batch file, quoted so that cmd.exe obeys nothing in it."""
    line = " ".join(
        word if re.fullmatch(r"[\w.:\\/+-]+", word) else f'"{word}"' for word in command
    )
    if line.count("%") > 1 or re.search(r'["\r\n]', "".join(command)):
        cause = "a batch file cannot be given quotation marks, line ends or more than one %"
        raise OSError(errno.EINVAL, cause)
    interpreter = os.path.join(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "cmd.exe")
    return f'"{interpreter}" /d /v:off /s /c "{line}"'


def _is_bare_script(program: str) -> bool:
    """Return whether it is text without a #! line, which shells and `execlp` give to /bin/sh."""
    if Path(program).suffix.lower() in OTHER_LANGUAGES:
        return False
    try:
        with open(program, "rb") as file:
            start = file.read(256)
    except OSError:
        return False
    # Where a byte-order mark or a blank line has pushed #! from its place, it names the language.
    first_line = start.lstrip(codecs.BOM_UTF8 + b" \t\r\n").partition(b"\n")[0]
    is_for_a_shell = not first_line.startswith(b"#!") or first_line.endswith(b"/sh")
    return b"\0" not in start and not start.startswith(b"#!") and is_for_a_shell


def describe_exit(status: int) -> str:
    """Return, in words, how a program with this exit status ended."""
    if status < 0:
        return f"ended by signal {-status} ({signal.strsignal(-status)})"
    if status in WINDOWS_FAULTS:
        return f"exit status 0x{status:X} ({WINDOWS_FAULTS[status]})"
    return f"exit status {status}" if status < 2**31 else f"exit status 0x{status:X}"


def describe_failure_to_start(error: OSError) -> str:
    """Return, in words, why `subprocess.Popen` raised this error."""
    if sys.platform == "win32":
        if error.errno == errno.ENOEXEC:  # Windows' own text has a gap for the name
            return "it is not a program for this system"
    elif error.errno == errno.ENOEXEC:
        return "it is not a program for this system; a script needs a #! line at its very start"
    elif error.errno == errno.ENOENT:
        return "it or the interpreter on its #! line is missing (Windows line ends do that too)"
    return error.strerror or str(error)


def as_typed(words: Sequence[str]) -> str:
    """Return the words as the user would type them in this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(map(_quoted_for_windows, words))


def _quoted_for_windows(word: str) -> str:
    typed = subprocess.list2cmdline([word])
    if typed.startswith('"') or re.fullmatch(r"[\w.:\\/+=~-]+", word):
        return typed
    # Backslashes are doubled only before a quotation mark.
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", typed) + '"'
