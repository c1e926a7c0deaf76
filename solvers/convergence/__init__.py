"""The test of convergence. It is plain Python, and runs once or a few times in a run.

`judge` decides what follows from each test, `examination` is one test, and `rays` is its probe.
"""
