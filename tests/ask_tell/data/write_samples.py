"""Writes the sample pickles of one format, with the release that is installed.

    python write_samples.py FORMAT

Each holds an Optimizer in mid-run, and plain facts about it. A lambda is pickled as byte code,
which runs only in the same version of Python, so only the sample "lambda" has one.
"""

import pickle
import shutil
import sys
import types
import zlib
from pathlib import Path

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen
from scipy.sparse import csr_array

from pdfo_py import LinkedConstraint, Optimizer, solve

X0 = [-1.2, 1.0]
BALL = NonlinearConstraint(np.linalg.norm, 0, 1)


def patchy(x):
    return np.nan if x[1] > 1.1 else rosen(x)


def noisy(x):
    return (x - 1) @ (x - 1) + 1e-2 * zlib.crc32(x.tobytes()) / 2**32


# For each sample: what to tell at x, the arguments of the Optimizer, and the answer.
SAMPLES = {
    "pending": (lambda x: [patchy(x)], {"max_pending": 3, "retries": 1}, [1, 1]),
    "constraints": (
        lambda x: [rosen(x), x[0]],
        {
            "x0": [0.0, 0.0, 0.0],
            "method": "condor",
            "bounds": [(-2, 2)] * 3,
            "constraints": [
                BALL,
                LinkedConstraint(ub=0.5),
                LinearConstraint(csr_array([[0, 0, 1.0]]), 0, 0),
            ],
        },
        [0.4459, 0.1926, 0],
    ),
    "cheap": (
        lambda x: [rosen(x)],
        {"constraints": BALL, "cheap_constraints": True, "scale": [1, 2], "tol": 1e-7},
        [0.7864, 0.6177],
    ),
    "aggregate": (
        lambda x: [[10 * (x[1] - x[0] ** 2), 1 - x[0]]],
        {"aggregate": "squares", "maxfev": 300, "maxtime": 1e6},
        [1, 1],
    ),
    "maximize": (
        lambda x: [-rosen(x)],
        {"maximize": True, "ftarget": -1e-9, "warm_start": ([[0, 0], [1, 0]], [-1, -100])},
        [1, 1],
    ),
    "noise": (lambda x: [noisy(x)], {"noise_abs": 3e-3, "radius_init": 0.5}, [1, 1]),
    "journal": (lambda x: [rosen(x)], {"journal": "run.jsonl", "classical": True}, [1, 1]),
    "lambda": (
        lambda x: [rosen(x)],
        {"constraints": {"type": "ineq", "fun": lambda x: 0.5 - x[0]}},
        [0.5, 0.25],
    ),
}


def write(name, folder):
    told_at, arguments, _ = SAMPLES[name]
    if "journal" in arguments:
        solve(rosen, X0, maxfev=5, **arguments)
    if name == "lambda":  # its code and its globals would name this machine's path
        code = arguments["constraints"]["fun"].__code__.replace(co_filename="sample")
        arguments["constraints"]["fun"] = types.FunctionType(code, {})
    optimizer = Optimizer(**{"x0": X0} | arguments)
    for _ in range(12):
        while len(optimizer.pending) < 3 and optimizer.ask() is not None:
            pass
        optimizer.tell(x := optimizer.pending[0], *told_at(x))
    optimizer.ask()
    result = optimizer.result()
    facts = {field: result[field].tolist() for field in ("x_history", "fun_history", "x")}
    facts |= {"pending": optimizer.pending.tolist(), "method": result.method}
    if "journal" in arguments:  # so that it is looked for wherever the tests run
        optimizer._journal._path = "run.jsonl"
        shutil.copy("run.jsonl", folder)
    (folder / f"{name}.pickle").write_bytes(pickle.dumps((optimizer, facts)))
    optimizer.close()


if __name__ == "__main__":
    folder = Path(f"format-{sys.argv[1]}")
    folder.mkdir(exist_ok=True)
    for name in SAMPLES:
        write(name, folder)
    Path("run.jsonl").unlink()
