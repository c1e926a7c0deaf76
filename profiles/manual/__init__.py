"""Measures and rewrites the tables and pictures of this project's docs/benchmarks.md."""
