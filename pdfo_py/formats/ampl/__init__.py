"""AMPL's files for solvers: problems in `.nl`, answers in `.sol`."""
