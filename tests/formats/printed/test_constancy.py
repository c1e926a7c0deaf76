"""What stands round a number does not change from one evaluation to the next."""

import pytest

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Misread, Unclear
from pdfo_py.formats.messages import InputError

WAYS = [(), ("--read", "f"), ("--pattern", r"f = *([-+.\de]+)")]


@pytest.mark.parametrize("flags", WAYS)
@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("500p", "1.2n"),
        ("500m", "1.2"),
        ("999", "1.2k"),
        ("500k", "1.2Meg"),
        ("500 mW", "1.2 W"),
        ("500 mW", "1.2 MW"),
        ("900 g", "1.2 kg"),
        ("900 [mm]", "1.2 [m]"),
        ("900 kg/h", "1.2 t/h"),
        ("50 s", "1.2 min"),
        ("900 KiB", "1.2 MiB"),
        ("900 Gauss", "1.2 kGauss"),
        ("900 thousand", "1.2 million"),
        ("0.5", "12 %"),
        ("83.25", "83.25 -"),
    ],
)
def test_a_change_of_unit_stops_the_run_and_quotes_both_lines(reader, flags, first, later):
    f = reader(*flags)
    f.value(f"f = {first}")
    with pytest.raises(InputError) as stop:
        f.value(f"f = {later}")
    assert f"f = {first}" in str(stop.value) and f"f = {later}" in str(stop.value)


@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("f (mW) = 500", "f (W) = 1.2"),
        ("f,g\nmW,m\n500,1", "f,g\nW,m\n1.2,1"),
        ("f [mW],g\n500,1", "f [W],g\n1.2,1"),
        ("f = 500", "f = (4.5)"),
        ("f = 500", "f = 1:00.5"),
        ("f,500,mW", "f,1.2,W"),
        ('{"f": {"value": 500, "unit": "mW"}}', '{"f": {"value": 1.2, "unit": "W"}}'),
        ('{"f": "500 mW"}', '{"f": "1.2 W"}'),
    ],
)
def test_a_unit_may_stand_elsewhere(reader, first, later):
    f = reader("--read", "f")
    assert f.value(first) == 500
    with pytest.raises(InputError, match="cannot be compared"):
        f.value(later)


@pytest.mark.parametrize("flags", WAYS)
@pytest.mark.parametrize(
    ("first", "later"),
    [
        ("f = 100.04", "f =   -4.5"),
        ("f = 0", "f = -4.5 mW"),
        ("f = 1 second", "f = -4.5 seconds"),
        ("f = 3.5 (new best)", "f = -4.5"),
        ("f = 3.5 OK", "f = -4.5 HIGH"),
        ("f = 3.5 *", "f = -4.5"),
        ("run a3f9c: f = 3.5", "run 77b2e: f = -4.5"),
        ("case c9e9c616 f = 3.5", "case a265b1f5 f = -4.5"),
        ("tmpbdhdeg f = 3.5", "tmpegaagd f = -4.5"),
        ("after 1 step f = 3.5", "after 12 steps f = -4.5"),
        ("laminar, f = 3.5", "turbulent, f = -4.5"),
        ("f = 3.5", "WARNING: a step failed, and was repeated\nf = -4.5"),
        ("Mon 12:00:01 f = 3.5", "Tue 00:00:02 f = -4.5"),
    ],
)
def test_harmless_changes_pass(reader, flags, first, later):
    f = reader(*flags)
    f.value(first)
    assert f.value(later) == -4.5


@pytest.mark.parametrize("word", ["1.5e-", "1.5E", "1.5-3", "1.5+2.5j", "1.5 - 2.5i"])
def test_a_part_of_a_number_is_not_taken_for_it(reader, word):
    with pytest.raises(Unclear):
        reader("--read", "f").value(f"f = {word}")


ERRORS = [
    "ERROR 2: mesh failed",
    "Error code 2",
    "mesh failed with 2",
    "17 cells are inverted",
    "drag = 3.5\nERROR 2: mesh failed",
    "Solver diverged at t = 0.25",
    "quality 0.12 is too low",
    "STOP 2",
    "Segmentation fault at line 12",
]


@pytest.mark.parametrize("error", ERRORS)
@pytest.mark.parametrize("usual", ["drag = {}", "{}"])
def test_the_number_of_an_error_message_is_a_failure(reader, usual, error):
    f = reader()
    f.value(usual.format(100.04))
    with pytest.raises(EvaluationFailed):
        f.value(error)
    assert f.value(usual.format(99.5)) == 99.5


def test_an_error_at_the_start_does_not_set_the_label(reader):
    f = reader()
    with pytest.raises(EvaluationFailed, match="reports an error"):
        f.value("ERROR 2: mesh failed")
    assert f.value("drag = 100.04") == 100.04


def test_an_unrecognised_error_at_the_start_is_found_out(reader, proposals):
    f = reader()
    f.value("STOP 2")
    for value in (1.5, 2.5, 3.5):
        with pytest.raises(Unclear):
            f.value(f"drag = {value}")
    with pytest.raises(Misread) as stop:
        f.value("drag = 4.5")
    assert proposals(stop.value) == [["--pattern", r"drag = (\S+)"]]


@pytest.mark.parametrize("label", ["error =", "mean error:", "failed runs:", "Error"])
def test_an_objective_may_be_called_an_error(reader, label):
    f = reader()
    assert [f.value(f"{label} {value}") for value in (3.5, 2, 0.25)] == [3.5, 2, 0.25]


@pytest.mark.parametrize(
    ("flags", "text"),
    [
        (("--read", "f"), "f = {}\nLimits\nf = 250"),
        (("--read", "f"), "f = 250\nbest f = {}"),
        (("--pattern", r"f = (\S+)"), "f = {}\nallowable f = 250"),
    ],
)
def test_a_limit_that_fits_as_well_is_found_out(reader, proposals, flags, text):
    f = reader(*flags)
    assert [f.value(text.format(value)) for value in (1.5, 2.5)] == [250, 250]
    with pytest.raises(Misread, match="stays the same") as stop:
        f.outputs.conclude()
    assert reader(*proposals(stop.value)[0]).value(text.format(7.5)) == 7.5


def test_a_last_number_may_have_lost_its_thousands(reader, proposals):
    f = reader()
    f.value("mass = 1 234.5 kg")
    with pytest.raises(Misread, match="one number or two") as stop:
        f.outputs.conclude()
    values = [reader(*flags).value("mass = 1 234.5 kg\n") for flags in proposals(stop.value)]
    assert values == [1234.5, 234.5]


def test_a_count_before_the_last_number_is_not_its_thousands(reader):
    f = reader()
    assert [f.value(text) for text in ("12 234.5", "13 34.5")] == [234.5, 34.5]
    f.outputs.conclude()


def test_two_numbers_after_a_name_are_not_joined_for_long(reader):
    f = reader("--read", "f")
    f.value("f = 1 234.5")
    with pytest.raises(Misread, match="has two"):
        f.value("f = 1 34.5")


@pytest.mark.parametrize("damaged", [None, 3, {"label": "f"}, dict.fromkeys("abcde", 1)])
def test_a_resumed_run_remembers_the_unit(reader, damaged):
    first, resumed, spoilt = reader(), reader(), reader()
    first.value("f = 500 mW")
    resumed.outputs.resume(first.outputs.surroundings(), True, True)
    with pytest.raises(InputError, match="500 mW"):
        resumed.value("f = 1.2 W")
    spoilt.outputs.resume({"the objective": damaged}, True, True)
    assert spoilt.value("f = 1.2 W") == 1.2


@pytest.mark.parametrize(("later", "warns"), [("mean f = {}", True), ("allowable f = 250", False)])
def test_a_later_result_under_another_label_draws_a_warning(reader, capsys, later, warns):
    f = reader("--read", "f")
    assert [f.value(f"f = {v}\n{later.format(2 * v)}") for v in (1.5, 2.5, 3.5)] == [1.5, 2.5, 3.5]
    assert capsys.readouterr().err.count("not the later") == warns
