"""Evaluations that fail: by chance, or beyond a wall."""
