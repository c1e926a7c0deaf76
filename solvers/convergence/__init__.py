"""The test of convergence. It is plain Python, and runs once or a few times in a run.

Read it in this order:

- `claim`: what goes in, and the verdict that comes out; `procedures`: how points are asked for.
- `judge` decides what follows from each test, and `examination` is one test.
- `directions` and `rays` are its probes.
- `feasibility`, `roughness` (noise), `plateaus`, `edges` and `kinks` each deal with one finding.
- `bundle` measures planes at a kink, and `levels` and `dilation` descend on them.
"""
