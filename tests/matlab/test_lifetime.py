"""Python's side lasts as long as Octave does, and no longer."""

import os
import signal

import pytest

SOLVE = "assert(newuoa(@(x) (x - 3) ^ 2, 0), 3, 1e-5);"
# An objective that says that it has begun, and returns when the file `go` appears.
WAIT = """
function y = waiting(x)
    disp('<waiting>'); fflush(stdout);
    while ~exist([pwd(), '/go'], 'file'), pause(0.02); end
    y = x ^ 2;
end
newuoa(@waiting, 1, struct('journal', 'interrupted.jsonl'));
"""


def begin_to_wait(octave):
    octave.begin(WAIT)
    octave.read_until("<waiting>")


def test_one_python_serves_every_call(octave):
    octave.run(SOLVE)
    first = octave.pythons()
    assert octave.attempt("pdfo(@(x) error('my:own', '100%% mine'), 1)") == "<my:own> 100% mine\n"
    octave.run(f"clear all; clear functions; {SOLVE}")
    assert len(first) == 2 and octave.pythons() == first


def test_the_folder_is_private_and_does_not_fill(octave):
    octave.run(f"for k = 1:5, {SOLVE} end")
    (folder,) = octave.temporary.iterdir()
    assert folder.stat().st_mode & 0o077 == 0
    assert len(os.listdir(folder)) <= 3  # the warden's, and perhaps the last call's last two


def test_calls_nest_and_the_function_may_close_all_files(octave):
    octave.run("""
        function y = outer(a)
            fclose('all');
            try, newuoa(@(b) error('inner'), 0); end
            [~, y] = newuoa(@(b) (b - a) ^ 2 + (a - 2) ^ 2, 0);
        end
        x = newuoa(@outer, 0, struct('radius_final', 1e-3));
    """)
    assert octave.array("x").item() == pytest.approx(2, abs=1e-3)


def test_the_next_call_works_after_ctrl_c(octave):
    begin_to_wait(octave)
    before = octave.pythons()
    os.killpg(octave.process.pid, signal.SIGINT)
    octave.finish()
    octave.run("assert(newuoa(@(x) x ^ 2, 1, struct('journal', 'interrupted.jsonl')), 0, 1e-5);")
    assert octave.pythons() == before


def test_nothing_is_left_when_octave_has_ended(new_octave):
    octave = new_octave()
    octave.run("pdfo('version');")
    octave.type("exit")
    assert octave.process.wait() == 0
    assert octave.leftovers(patience=0) == []


def test_nothing_is_left_when_octave_is_killed(new_octave):
    octave = new_octave()
    begin_to_wait(octave)
    assert len(octave.pythons()) == 2
    os.killpg(octave.process.pid, signal.SIGKILL)
    assert octave.leftovers() == []


def kill(processes):
    for process in processes:  # so that none can clean up after another
        process.suspend()
    for process in processes:
        process.kill()


@pytest.mark.parametrize("victim", [0, 1], ids=["warden", "server"])
def test_an_idle_python_that_is_killed_leaves_nothing_and_is_replaced(octave, victim):
    octave.run("pdfo('version');")
    octave.pythons()[victim].kill()
    assert octave.leftovers() == []
    octave.run("pdfo('version');")


def test_killing_both_processes_is_noticed(new_octave):
    octave = new_octave()
    octave.run("pdfo('version');")
    kill(octave.pythons())
    begin_to_wait(octave)
    kill(octave.pythons())
    (octave.folder / "go").touch()
    assert octave.finish().startswith("<newuoa:PythonDied>")
    assert octave.leftovers() == []
    octave.run("pdfo('version');")
