"""Print constraints for pip that hold each dependency at the oldest version that we allow."""

import re
import tomllib
from pathlib import Path

with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
    dependencies = tomllib.load(file)["project"]["dependencies"]
pins = {re.sub(r">=([\d.]+).*", r"==\1", dependency) for dependency in dependencies}
print(*sorted(pins), sep="\n")
