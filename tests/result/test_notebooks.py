"""What a notebook needs: cells that can be run again, and output that appears once."""

import os
from pathlib import Path

import pytest

from pdfo_py import Optimizer, read_journal

CELL = """
opt = Optimizer([1.0, 2.0], journal="run.jsonl")
for _ in range(3):
    x = opt.ask()
    opt.tell(x, x @ x)
print(opt.result().nfev)
"""


def test_a_new_optimizer_takes_over_the_journal(tmp_path):
    path = tmp_path / "run.jsonl"
    old = Optimizer([1.0], journal=path)
    old.tell(old.ask(), 1.0)
    with pytest.raises(ValueError, match="another problem"):
        Optimizer([1.0, 2.0], journal=path)
    old.tell(old.ask(), 2.0)  # a refused run has not cost it the journal
    new = Optimizer([1.0], journal=path)
    new.tell(new.ask(), 3.0)
    with pytest.warns(RuntimeWarning, match="goes on without a journal"):
        old.tell(old.ask(), 4.0)
    new.close()
    assert [entry.fun for entry in read_journal(path)] == [1, 2, 3]
    assert old.result().nfev == 3


def test_a_notebook(tmp_path, monkeypatch):
    for name in ("ipykernel", "matplotlib"):
        pytest.importorskip(name)
    client, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", os.fspath(tmp_path))
    monkeypatch.setenv("PYTHONPATH", os.fspath(Path(__file__).parents[2]))
    sources = [
        "import sys; sys.modules['ipywidgets'] = None; from pdfo_py import Optimizer, solve",
        *(CELL, CELL),
        "result = solve(lambda x: x @ x, [1.0], progress=True)",
        *("result", "result.plot()", "figure = result.plot()"),
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    client.execute(notebook, cwd=os.fspath(tmp_path), timeout=300)
    _, _, again, progress, tables, *plots = (cell.outputs for cell in notebook.cells)
    assert again[0].text.strip() == "6"
    assert "evaluations" in str(progress) and "Warning" not in str(progress)
    assert "<table>" in tables[0].data["text/html"]
    assert tables[0].data["text/plain"].startswith("Converged.")
    assert [sum("image/png" in each.get("data", ()) for each in cell) for cell in plots] == [1, 1]
