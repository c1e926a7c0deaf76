"""The test of convergence. It is plain Python, and runs once or a few times in a run.

- `claim` has the test's input and its verdict; `thresholds` has its constants.
- `examination` tests one point, and `certification` decides what the run does next.
- `stalls` looks for what holds a slow loop up.
- `survey` probes round the point, along the `rays` that `directions` chooses.
- `roughness` tells a smooth function, a kink, a jump and noise apart.
- `feasibility`, `plateaus`, `edges` and `kinks` each deal with one finding.
- `bundle` measures tangent planes at a kink, and `descent` follows it by `plane_steps`.
- `walls` measures the planes beyond which evaluations fail.
"""
