"""The shape of the whole tree. `solvers/test_source.py` has the rules for the solvers' state."""

import ast
import graphlib
import re
from collections import defaultdict
from importlib.util import resolve_name
from pathlib import Path

from pdfo_py import options
from pdfo_py.planning.aggregate import _NAMED
from pdfo_py.solvers.aggregates import outputs

ROOT = Path(__file__).parents[1]
FILES = {
    ("pdfo_py", *path.relative_to(ROOT / "pdfo_py" if top == "pdfo_py" else ROOT).parts): path
    for top in ("pdfo_py", "solvers", "preprocessing", "profiles")
    for path in (ROOT / top).rglob("*.py")
}


def imported(file):
    """The names in every `from` import, those within functions too, as paths."""
    for node in ast.walk(ast.parse(FILES[file].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(file[:-1]))
            yield from ((*module.split("."), alias.name) for alias in node.names)


def test_imports_run_one_way_within_every_folder():
    """A subfolder counts as one. An `__init__` may gather names from anywhere below it."""
    uses = defaultdict(set)
    for file in FILES:
        here = (*file[:-1], file[-1].removesuffix(".py"))
        for there in imported(file):
            parting = [k for k, (a, b) in enumerate(zip(here, there, strict=False)) if a != b]
            if parting:
                uses[here[: parting[0] + 1]].add(there[: parting[0] + 1])
    graphlib.TopologicalSorter(uses).prepare()  # it raises on a cycle
    layers = ["variables", "planning", "ledger", "search", "reporting", "run", "ask_tell"]
    for height, name in enumerate(layers):
        assert not uses["pdfo_py", name] & {("pdfo_py", above) for above in layers[height + 1 :]}


def test_the_files_that_the_architecture_names_exist():
    page = (ROOT / "docs" / "algorithms.md").read_text(encoding="utf-8")
    paths = ["/" + "/".join(file) for file in FILES]
    paths += [path.as_posix() for path in (ROOT / "tests").rglob("*.py")]
    named = set(re.findall(r"[\w/]+\.py\b", page))
    assert [name for name in named if not any(path.endswith("/" + name) for path in paths)] == []


def test_every_layer_knows_the_same_aggregates():
    """Each has its own list: the options must load without the solvers, which know no options."""
    assert set(options.AGGREGATES) == set(_NAMED) == set(outputs.AGGREGATES) - {"formula"}
