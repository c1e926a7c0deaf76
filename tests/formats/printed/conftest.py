import re
import shlex

import pytest

from pdfo_py.cli.arguments import build_parser
from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.formats.printed.numbers import plain


class Reader:
    """Reads one text after another, as a run of `minimize` with these flags would."""

    def __init__(self, *flags):
        arguments = build_parser().parse_args(["minimize", "--var", "x=1", *flags, "--", "f"])
        self.outputs = Goal(["x"], arguments).outputs

    def readings(self, text):
        return self.outputs.read(plain(text), "its output", [1.0])

    def value(self, text):
        return self.readings(text).values[-1]

    def vector(self, text):
        return self.readings(text).vector.values


@pytest.fixture
def reader():
    return Reader


@pytest.fixture
def proposals():
    """The flags that a failure proposes."""

    def find(error):
        message = f"{error} {getattr(error, 'advice', '')}"
        return [shlex.split(each) for each in re.findall(r"--(?:read|pattern) '.*?'", message)]

    return find
