"""Evaluations in flight, and those that the first model is built from."""
