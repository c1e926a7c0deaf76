import json

import pytest

from pdfo_py import Status


@pytest.fixture
def solved(cli):
    """The JSON of a run that must succeed."""

    def run(*arguments):
        ran = cli("minimize", "--json", "--tol", "1e-4", *arguments)
        assert ran.out, ran
        result = json.loads(ran.out)
        # Several workers on one variable can use up the points that a model has room for.
        is_cramped = "--workers" in arguments and len(result["x"] or ()) == 1
        assert ran.code == 0 or (is_cramped and result["status"] == Status.ROUNDING), ran
        return result

    return run
