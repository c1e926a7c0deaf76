"""The solvers' own time."""
