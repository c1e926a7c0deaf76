"""Searches, which choose the points to evaluate. `protocol.py` says what a search must do."""
