"""How the solvers' source runs: its records, and its machine code."""

from .marks import compiled, inlined, part, plug
from .records import Indices, Matrices, Matrix, Record, Vector, array, size

__all__ = [
    "Indices",
    "Matrices",
    "Matrix",
    "Record",
    "Vector",
    "array",
    "compiled",
    "inlined",
    "part",
    "plug",
    "size",
]
