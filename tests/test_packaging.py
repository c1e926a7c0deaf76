import pkgutil
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


def test_every_package_is_listed_for_the_wheel():
    """An editable install would hide one that is missing."""
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join([package, *file.parent.relative_to(ROOT / folder).parts])
        for package, folder in setup["package-dir"].items()
        for file in (ROOT / folder).rglob("__init__.py")
    }
    assert found == set(setup["packages"])


@pytest.mark.parametrize(
    ("system", "machine", "python", "allowed"),
    [
        ("linux", "x86_64", "3.15", ["0.62.1", "0.63.0", "9.0"]),
        ("win32", "AMD64", "3.11", ["0.62.1", "0.63.0", "9.0"]),
        ("darwin", "arm64", "3.13", ["0.62.1", "0.63.0", "9.0"]),
        ("darwin", "x86_64", "3.13", ["0.62.1"]),
        ("darwin", "x86_64", "3.14", []),
    ],
)
def test_numba_has_an_upper_limit_only_where_its_wheels_end(system, machine, python, allowed):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    here = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    versions = [
        version
        for each in map(Requirement, project["dependencies"])
        if each.name in ("numba", "llvmlite") and (not each.marker or each.marker.evaluate(here))
        for version in each.specifier.filter(["0.61.2", "0.62.1", "0.63.0", "9.0"])
    ]
    assert versions == allowed


def test_the_programs_lead_to_functions():
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    assert {"pdfo-py", "pdfo_ampl"} <= set(scripts)
    assert all(callable(pkgutil.resolve_name(target)) for target in scripts.values())


def test_a_checkout_without_symbolic_links_imports(tmp_path):
    """Git for Windows writes each link as a file that holds its target."""
    linked = ("solvers", "preprocessing", "profiles")
    shutil.copytree(ROOT / "pdfo_py", tmp_path / "pdfo_py", ignore=shutil.ignore_patterns(*linked))
    for name in linked:
        (tmp_path / "pdfo_py" / name).write_text(f"../{name}")
        shutil.copytree(ROOT / name, tmp_path / name)
    script = (
        "from importlib.util import find_spec\n"
        f"for name in {linked}: print(find_spec('pdfo_py.' + name).origin)"
    )
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert found.splitlines() == [str(tmp_path / name / "__init__.py") for name in linked]
