import pkgutil
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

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
