"""Between the user's terms and the solver's: points, derivatives and the objective's sign.

The ledger knows a point as a vector in the user's units, which `points.py` reads, and which a
`Space` shows to the user's functions as a dict if the variables have names. Each local search
has a `VariableMap` from there to the variables of its core.
"""
