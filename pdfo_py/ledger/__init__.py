"""The ledger of a run: its evaluations, its points in flight, its budget and its journal."""
