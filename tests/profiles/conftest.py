import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest

from pdfo_py.profiles import Condition
from pdfo_py.profiles.judging.conditions import Instance
from pdfo_py.profiles.judging.referee import Referee
from pdfo_py.profiles.judging.tape import Tape
from pdfo_py.profiles.judging.walls import build_wall


@pytest.fixture
def referee_for(tmp_path):
    """Makes referees in this process."""
    with ExitStack() as tapes:

        def make(problem, condition="exact", repeat=0, maxfev=5000):
            instance = Instance(problem, Condition.parse(condition), repeat, seed=0)
            wall = build_wall(instance) if instance.condition.wall else None
            path = tmp_path / f"tape-{len(list(tmp_path.iterdir()))}"
            Tape.create(path, maxfev)
            return Referee(instance, wall, maxfev, 1e9, tapes.enter_context(Tape(path)))

        yield make


@pytest.fixture
def sample(tmp_path):
    """A copy of a store in format 1, small enough to score on paper."""
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "sample")
