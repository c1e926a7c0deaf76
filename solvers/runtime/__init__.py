"""How the solvers' source runs: its records, and its machine code."""
