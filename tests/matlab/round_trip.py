"""How long an evaluation's way to Octave and back takes: `python -m tests.matlab.round_trip`."""

import subprocess

from pdfo_py.matlab import FUNCTIONS, note_interpreter

# The whole call is timed, the solver's own steps included, less the time in the function.
SCRIPT = """
function y = rosenbrock(x, seconds)
    global inside
    began = tic();
    pause(seconds);
    y = sum(100 * (x(2:end) - x(1:end - 1) .^ 2) .^ 2 + (1 - x(1:end - 1)) .^ 2);
    inside = inside + toc(began);
end
global inside
began = tic();
newuoa(@(x) rosenbrock(x, 0), [0 0]);
fprintf('first call: %.2f s\\n', toc(began));
for seconds = [0, 0.05]
    inside = 0;
    began = tic();
    [~, ~, ~, output] = newuoa(@(x) rosenbrock(x, seconds), zeros(5, 1));
    added = 1e3 * (toc(began) - inside) / output.funcCount;
    fprintf('a function of %g s: %.2f ms more for each evaluation\\n', seconds, added);
end
"""

if __name__ == "__main__":
    note_interpreter()
    subprocess.run(["octave-cli", "--norc", "--path", FUNCTIONS, "--eval", SCRIPT], check=True)
