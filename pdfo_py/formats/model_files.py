"""Telling an AMPL file from a SIF file, and reading either."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.text import decode, to_number

if TYPE_CHECKING:
    from pdfo_py.formats.model import Model

SUFFIXES = (".nl", ".sif")
_LOOKED_AT = 2**16  # bytes
_STARTS = {
    ".nl": re.compile(r"[gb][0-9]"),
    ".sif": re.compile(r"(?:\*.*\n|[ \t]*\n)*+(?:NAME\s|FREE FORMAT)"),
}


def format_of(path: Path) -> str | None:
    """Return one of `SUFFIXES`, by the file's name or else by its first lines."""
    if path.suffix.lower() in SUFFIXES:
        return path.suffix.lower()
    if not path.is_file():  # a pipe can be read only once
        return None
    with path.open("rb") as file:
        start = decode(file.read(_LOOKED_AT))
    return next((suffix for suffix, pattern in _STARTS.items() if pattern.match(start)), None)


def read_model(path: Path, parameters: Mapping[str, float]) -> "Model":
    from pdfo_py.formats.ampl.reader import NlFile
    from pdfo_py.formats.model import check_parameters
    from pdfo_py.formats.sif.reader import read_sif

    match format_of(path):
        case ".sif":
            return read_sif(path, parameters)
        case ".nl":
            check_parameters(parameters, ["objno"], Place(str(path)))
            return NlFile(path).model(parameters.get("objno"))
    path.stat()  # a missing file has a better error
    raise Place(str(path)).error("this is neither a .nl file of AMPL nor a SIF file")


def parse_parameters(settings: Iterable[str], place: Place) -> dict[str, float]:
    """Return the parameters in texts such as "N=10"."""
    parameters = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.rpartition("="))
        if not name or (value := to_number(text)) is None:
            raise place.error(f"{quoted(setting)} should be NAME=NUMBER, such as N=10")
        if name in parameters:
            raise place.error(f"{quoted(name)} is given twice")
        parameters[name] = value
    return parameters
