"""``--plot``."""

import importlib.util
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pdfo_py.formats.files import identity, require_writable
from pdfo_py.formats.messages import Place

PICTURES = (".png", ".svg", ".pdf")


def check_plot(path: Path, others: Iterable[Path | None]) -> None:
    """Check that the picture can be written. `others` are the command's other files."""
    place = Place("--plot")
    if path.suffix.lower() not in PICTURES:
        raise place.error(f"the file's name must end in one of {', '.join(PICTURES)}")
    if identity(path) in map(identity, filter(None, others)):
        raise place.error(f"{path} is also the journal or the template")
    if importlib.util.find_spec("matplotlib") is None:
        raise place.error("this needs matplotlib: install pdfo-py's 'plot' extra")
    require_writable(path, place)


def save_plot(result: Any, path: Path) -> None:
    from pdfo_py.result.figures import Figure
    from pdfo_py.result.plotting import plot_result

    plot_result(Figure(), result).savefig(path)  # without pyplot, so no display is needed
