"""The numbers that are taken from what a program prints."""

import shlex

import pytest

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import SureFault
from pdfo_py.formats.messages import Place
from pdfo_py.formats.printed.closing import doubt_about
from pdfo_py.formats.printed.numbers import numbers_in, plain
from pdfo_py.formats.printed.proposals import proposed_pattern
from pdfo_py.formats.printed.readers import LastNumber, Pattern


def last_number(text):
    return LastNumber().read(plain(text), "its output").value


def captured(expression, *texts):
    """The value of the last text, after the others have been read."""
    pattern = Pattern(expression, Place("--pattern"))
    return [pattern.read(text, "its output").value for text in texts][-1]


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("step 1\ndrag = -2.5e-3\n\ndone.\n", -0.0025),
        (" F=  1.0D+03", 1000),
        ("0.15-102", 0.15e-102),
        (" 1.50E+00-2.50E+00", -2.5),
        ("area 12.5 m^2 at x2", 12.5),
        ("rate 7 s^-1", 7),
        ("mass: 12.5kg.", 12.5),
        ("it is 3.", 3),
        ("10,0.5", 0.5),
        ("1,2,3", 3),
        ('{"loss": 0.25}', 0.25),
        ("\x1b[32m4.5\x1b[0m", 4.5),
        ("8 information, nanometres", 8),
    ],
)
def test_the_last_number(output, expected):
    assert last_number(output) == expected


@pytest.mark.parametrize(
    "output",
    ["", "done", "1 NaN", "2 -nan", "3 Infinity", "1.#INF", "f 3,14", "f 1,234.5", "1e999"],
)
def test_no_usable_last_number(output):
    with pytest.raises(EvaluationFailed):
        last_number(output)


def test_a_pattern_takes_its_last_match():
    output = "drag: 9\ndrag: 1.5D0\ntook 3 s"
    assert captured(r"drag:(.*)", output) == 1.5
    with pytest.raises(EvaluationFailed, match="matches nothing"):
        captured(r"lift:(.*)", output)
    with pytest.raises(EvaluationFailed, match="would in another letter case"):
        captured(r"Drag:(.*)", output)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("4,5", 4.5),
        ("-4,5e-03", -0.0045),
        ("0,500", 0.5),
        ("1234,567", 1234.567),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234", 1.234),
        ("4,5 1,234", 1.234),
        ("4.5 1,234", 1234),
        ("4.5,", 4.5),
    ],
)
def test_a_capture_is_one_number_with_either_mark(words, expected):
    assert captured(r"(\S+)", *words.split()) == expected


@pytest.mark.parametrize(
    "words", ["1,234", "7 1,234", "1.234 1,234", "4.5 4,5", "4,5 1.234", "1,2,3"]
)
def test_an_unclear_capture_is_refused(words):
    with pytest.raises(EvaluationFailed):
        captured(r"(\S+)", *words.split())


@pytest.mark.parametrize(
    ("expression", "text", "expected", "warns"),
    [
        (r"([0-9.]+)", "1.5e-03", 0.0015, True),
        (r"drag = ([0-9.]+)", "drag = 1.5E+02 N", 150, True),
        (r"drag.*?([0-9.]+)", "drag is -2.5", -2.5, True),
        (r"drag.*(\d+)", "drag 12.75", 12.75, True),
        (r"loss -([0-9.]+)", "loss -2.5", 2.5, False),
        (r"(\d+)$", "case-7", 7, False),
        (r",(\d+)", "3,14", 14, False),
        (r"^.{6}(.{6})", "1.25002.5000", 2.5, False),
    ],
)
def test_a_piece_of_a_number_is_not_taken_for_it(expression, text, expected, warns, capsys):
    assert captured(expression, text) == expected
    assert ("the whole number is read" in capsys.readouterr().err) == warns


@pytest.mark.parametrize("expression", [r"([0-9.]+)", r"f = ([0-9.]+)"])
def test_a_piece_of_a_number_with_a_comma_is_refused(expression):
    with pytest.raises(SureFault, match="takes only .* of '4,500000'"):
        captured(expression, "f = 4,500000")


@pytest.mark.parametrize(
    "line",
    ["drag = 4.5", "it 3, C_d (total):   4.5 N", "4.5", "7 8 4.5", '{"f": 4.5}', "Tom's f=4.5;"],
)
def test_a_proposed_pattern_reads_the_number_whatever_its_value(line):
    flag, expression = shlex.split(proposed_pattern(numbers_in(line)[-1]))
    log = f"case 1 of 2 begins\n{line.replace('4.5', '-1.25e-07')}\nFinished in 0.25 s\n"
    assert (flag, captured(expression, log)) == ("--pattern", -1.25e-7)


@pytest.mark.parametrize(
    "ending",
    [
        "\nFinished in 0.25 s",
        "\nElapsed time is 0.25 seconds.",
        "\nelapsed_ms=250",
        "\nCPU time (s): 0.25",
        "\nTime: 12",
        "\nExecutionTime = 0.25 s  ClockTime = 1 s",
        "\nruntime 250ms",
        "\nreal\t0m0.250s",
        "\nDone (0.25 s)",
        " (0.25 s)",
        ", took 0.25",
        " +/- 0.25",
        "\nended at 12:03:44",
        "\nTue Dec 22 18:56:24 UTC 2026",
        "\n[2026-12-22T18:56:24+01:00] bye",
        "\nconverged in 17 iterations",
        "\npeak memory 123 MB",
        "\niterations: 23",
        "\nn_iter=23",
        "\nall good. 0.05s",
        "\nRechenzeit: 0.3 s",
        "\nTemps de calcul : 0.29 s",
        "\nJob cpu time: 0 days 0 hours 2 minutes 1.2 seconds.",
        "\nTOTAL RUN TIME: 0 days 0 hours 0 minutes 3 seconds 250 msec",
        "\nresidual 1.1e-9",
        "\nstep 7, residual norm = 3.2E-07",
        "\nSpeed: 16.2 it/s",
        "\nCPU usage 93%",
        "\nResults are in /tmp/out/9899/res.dat",
    ],
)
def test_a_closing_time_or_count_is_doubted(ending):
    text = f"x = 1\ndrag = 4.5{ending}\n"
    assert r"--pattern 'drag = (" in doubt_about(text, LastNumber().read(text, "it").found, [1.0])


@pytest.mark.parametrize(
    "text",
    [
        "Finished in 0.25 s",
        "starting\nelapsed 1 min 3 s",
        "Finished in 0.25 s\ndrag = 4.5",
        "[12:03:44] step 3\n[12:03:45] Finished: drag = 4.5",
        "elapsed 0.2 s, loss 4.5",
        "step 3\nsettling time = 4.5 s",
        "step 3\nFinished: lap time 83.2 s",
        "step 3\ndone, speed 4.5 m/s",
        "step 3\n4.5",
        "residual 1e-9\nmisclassified: 17",
        "rate 0.7\nresidual = 4.5",
        "x = 1\nstep 3, residual 1e-3\nresidual = 1e-9",
        "mass 0.7\ncapacitance 1e-9",
        "mass 0.7\n./case/out.dat:4.5",
    ],
)
def test_an_objective_is_not_doubted(text):
    assert doubt_about(text, LastNumber().read(text, "it").found, [1.0]) is None
