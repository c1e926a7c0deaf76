"""An output that is sent to a file on Windows has a code page, which lacks most letters."""

import io
import sys

import pytest

from pdfo_py import solve


@pytest.mark.parametrize("progress", [False, True])
def test_a_name_that_cannot_be_printed_does_not_cost_the_result(monkeypatch, progress):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    result = solve(lambda p: (p["a"] - 1) ** 2, {"a": 0, "τ": 1}, quiet=False, progress=progress)
    sys.stdout.flush()
    assert "τ" in result.message and rb"\u03c4" in written.getvalue()
