"""`--read NAME` finds the number of that name, or refuses."""

import json
import math
import random
from collections import Counter

import pytest

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Fault
from pdfo_py.formats.messages import InputError
from pdfo_py.formats.text import decode

LINES = [
    "mass = 1234.5 kg\nbiomass = 7\nmass_flow = 8",
    "mass 9\nmass [kg]:  0.12345D+04, stress 7",
    "total mass [kg]:  1234.5, stress 7",
    "mass=1234,5\nthe mass was computed in 3 s",
    "mass,1234.5",
    "mass;1234.5",
    "mass;1234,5;kg",
    "mass\t1234.5",
    "mass ...... 1234.5",
    "mass . . . . : 1234.5",
    "mass (kg) ------ 1234.5",
    "| mass | 1234.5 |\n| stress | 7 |",
    "| name | value |\n|---|---|\n| mass | 1234.5 |\n| stress | 7 |",
    "│ mass │ kg │ 1234.5 │",
    "quantity,value,unit\nmass,1234.5,kg\nstress,7,MPa",
    "mass = np.float64(1234.5)",
    "mass np.float64(1234.5)",
    "mass: tensor(1234.5, grad_fn=<MeanBackward0>)",
    "mass = [1234.5]",
    "mass = array([1234.5])",
    "mass => 1234.5",
    "mass -> 1234.5",
    "The mass is 1234.5 kg.",
    "MASS = 1234.5",
    "mass =\n\n   1234.5\n",
    "mass:\n  1234.5\nstress:\n  7",
    "mass\n1234.5\nstress\n7",
    "Mass (kg)\n---------\n1234.5",
    "$mass\n[1] 1234.5",
    '[1] "mass 1234.5"',
    "<mass>1234.5</mass><stress>7</stress>",
    '<mass unit="kg">1234.5</mass>',
    "Result(mass=1234.5, stress=7)",
    "mass                =  1.234500e+03 at=  2.5e-03",
    "mass = 1 234.5",
    "mass = 1\N{NARROW NO-BREAK SPACE}234,5 kg",
    "mass = 1'234.5",
    "mass = 1,234.5",
    "mass = 1.2345 E+03",
    "mass = 1.2345E 03",
    "mass = 1.2345 e3",
    "mass = 1.2345 x 10^3",
    "mass = 1.2345×10³",
    "mass = 1234.5 +/- 0.1",
    # The whole label wins, wherever it stands.
    "mass = 1234.5\nallowable mass = 250",
    "max mass = 250\nmass = 1234.5",
    "mass = 1234.5\nmax. mass = 250",
    "mass = 1234.5\nmax-mass = 250",
    "mass = 1234.5\nmass limit = 250",
    "mass = 1234.5\nmass (allowable) = 250",
    "mass = 1234.5\nlimit on the mass: 250",
    "mass = 1234.5\nstress/mass = 250",
    "mass = 1234.5\nlog(mass) = 7.1",
    "mass = 1234.5 (allowable mass = 250)",
    "mass = 1234.5 kg, allowable mass = 250 kg",
    "mass = 1234.5 kg max mass = 250 kg",
    "Mass = 1234.5\nallowable mass = 250",
    "INFO: mass = 1234.5\nINFO: allowable mass = 250",
    "12:03:44 [main] mass = 1234.5\n12:03:44 [main] allowable mass = 250",
    # A log ends with the result.
    "step 1: mass = 9\nstep 2: mass = 1234.5",
    "iteration 1 mass = 9\nfinal mass = 1234.5",
    "initial mass = 9\nfinal mass = 1234.5",
    "mass = 9\nconverged: mass = 1234.5",
]
TABLES = [
    "mass,stress\n1234.5,7",
    "step,mass,stress\n1,9,8\n2,1234.5,7\n",
    "step, mass, stress\n1, 9, 8\n2, 1234.5, 7\n\n\n",
    '"step","mass","max mass"\n"2","1234.5","7"',
    ",stress,mass\n0,8,9\n1,7,1234.5",
    '"stress","mass"\n"1",8,9\n"2",7,1234.5',
    'case,mass,note\nfine,1234.5,"ok, 3 warnings"',
    "stress,mass,note\n7,1234.5,",
    "stress,mass,\n8,9,\n7,1234.5,",
    'note,mass,stress\nok,9,8\n"two\nlines",1234.5,7',
    "stress;mass\n7,5;1234,5",
    "sep=;\nstress;mass;\n7,5;1.234,5;\n;;",
    'stress,mass\n7,"1,234.5"',
    "stress\tmass\n7\t1234.5",
    "Beam study, run 4\n\nstress (MPa),mass (kg)\n7,1234.5",
    "stress,mass\nMPa,kg\n7,1234.5",
    "stress,mass_kg\n7,1234.5",
    "# step mass stress\n1 9 8\n2 1234.5 7",
    "# Time  \tmass  \tstress\n1 \t9 \t8\n2 \t1234.5 \t7",
    " step     mass   max stress\n ------------\n    2   1234.5            7\nDone in 3 s",
    "     mass  stress\n0     9.0       8\n1  1234.5       7",
    "| step | mass |\n|---|---|\n| 1 | 9 |\n| 2 | 1234.5 |",
    "+---+--------+\n| n | mass   |\n+===+========+\n| 2 | 1234.5 |\n+---+--------+",
    "┃ mass   ┃\n┡━━━━━━━━┩\n│ 1234.5 │",
    "Index   time   mass\n-----\n0\t0.0\t9\t\n\f\nIndex   time   mass\n-----\n1\t0.1\t1234.5\t\n",
    "step mass\n1 9\nrefining the mesh\n2 1234.5",
    "step stress mass\n1 8 9\n2 7 1234.5\n\nnode u v\n1 0.5 0.25",
]
JSON = [
    '{"mass": 1234.5, "stress": 7}',
    '{"mass":1234.5,"max_mass":7,"max mass":8}',
    '{"mass": "1234.5"}',
    '{"mass": 1234.5, "limits": {"mass": 250}}',
    '{"results": {"mass": 1234.5}}',
    '{"mass": {"value": 1234.5, "unit": "kg"}}',
    '{"mass": {"0": 9, "1": 1234.5}}',
    '{"mass": [9, 1234.5]}',
    '[{"step": 1, "mass": 9}, {"step": 2, "mass": 1234.5}]',
    '{"step": 1, "mass": 9}\n{"step": 2, "mass": 1234.5}',
    "{'mass': np.float64(1234.5), 'limits': {'mass': 250}}",
    json.dumps({"mass": 1234.5, "history": [{"mass": 9}]}, indent=2),
    json.dumps({"results": {"mass": 1234.5}, "limits": {"stress": 9}}, indent=2),
]


@pytest.mark.parametrize("text", LINES + TABLES + JSON)
def test_a_name_finds_its_number(reader, text):
    assert reader("--read", "mass").value(text) == 1234.5


@pytest.mark.parametrize(
    "word", ["83.25-", "-83.25", "-$83.25", "- 83.25", "\N{EN DASH}83.25", "-8.325 E+01"]
)
def test_a_sign_is_not_lost(reader, word):
    assert reader("--read", "mass").value(f"mass = {word}") == -83.25
    assert reader().value(f"mass = {word}") == -83.25


def test_a_name_with_brackets_is_written_with_an_underscore(reader):
    assert reader("--read", "v_out").value("v(out) = 2.5e+00\nv(in) = 1") == 2.5


def test_a_path_chooses_among_nested_keys(reader):
    text = '{"beam": {"mass": 3}, "plate": {"mass": 4}}'
    assert [reader("--read", f"{part}.mass").value(text) for part in ("beam", "plate")] == [3, 4]


@pytest.mark.parametrize(
    "text",
    [
        "peak mass = 3.5\nallowable mass = 4.5",
        "max mass: 3.5 kg, min mass: 4.5 kg",
        "mass at the root = 3.5\nmass at the tip = 4.5",
        "mass (dry) = 3.5\nmass (wet) = 4.5",
        "beam: mass = 3.5\nplate: mass = 4.5",
        "beam:\n  mass: 3.5\nplate:\n  mass: 4.5",
        "[beam]\nmass = 3.5\n[plate]\nmass = 4.5",
        "mass = 3.5\nlimit: mass = 4.5",
        "mass: 3.5\nlimits:\n  mass: 4.5",
        "mass = 3.5\nLimits of the design:\nmass = 4.5",
        "mass(g) = 3.5\nmass(d) = 4.5",
        "mass [kg] = 3.5\nmass [%] = 4.5",
        "mass 1 = 3.5\nmass 2 = 4.5",
        "dry mass,wet mass\n3.5,4.5",
        '{"beam": {"mass": 3.5}, "plate": {"mass": 4.5}}',
        '{"results": {"mass": 3.5}, "limits": {"mass": 4.5}}',
    ],
)
def test_an_ambiguous_name_is_refused_with_a_pattern_for_each(reader, proposals, text):
    with pytest.raises(Fault) as refusal:
        reader("--read", "mass").value(text)
    other = text.replace("3.5", "-1e-07").replace("4.5", "12")
    assert [reader(*flags).value(other) for flags in proposals(refusal.value)] == [-1e-7, 12]


@pytest.mark.parametrize(
    "text",
    [
        "mass of the beam = 3.5",
        "mass\nof the beam, in kg\nis 3.5",
        "weight = 3.5",
        "mass, stress = 3.5, 7",
        "mass = [7, 3.5]",
    ],
)
def test_a_guess_is_proposed_and_not_taken(reader, proposals, text):
    with pytest.raises(Fault) as failure:
        reader("--read", "mass").value(text)
    assert 3.5 in [reader(*flags).value(text) for flags in proposals(failure.value)]


@pytest.mark.parametrize(
    "text",
    [
        "mass = 9\nmass = NaN",
        "mass = 9\nmass = ******",
        "mass = 9\nmass = N/A",
        "mass = 9\nmass =",
        "step,mass\n1,9\n2,",
        "step,mass\n1,9\n2,nan",
        "step,stress,mass\n1,8,9\n2,7",
        '{"mass": 9}\n{"mass": null}',
    ],
)
def test_an_earlier_value_does_not_answer_for_a_missing_one(reader, text):
    with pytest.raises(EvaluationFailed):
        reader("--read", "mass").value(text)


@pytest.mark.parametrize("rest", ["allowable mass = 250", "limits:\n  mass: 250"])
def test_another_label_does_not_answer_for_a_missing_line(reader, rest):
    mass = reader("--read", "mass")
    assert mass.value(f"{rest}\nmass = 9.5") == 9.5
    with pytest.raises(EvaluationFailed):
        mass.value(rest)


def test_a_column_says_which_row_was_taken(reader):
    reading = reader("--read", "mass").readings("step,mass\n1,9\n2,8").numbers["mass"]
    assert reading.note == "the last row of the column 'mass'"


def test_spoilt_text_is_read_or_refused(reader, mutate):
    generator = random.Random(0)
    ways = [
        (),
        ("--read", "mass"),
        ("--aggregate", "max"),
        ("--aggregate", "max", "--read", "mass"),
    ]
    outcomes = Counter()
    for text in LINES + TABLES + JSON:
        for flags in ways:
            mass = reader(*flags)
            for _ in range(3):
                try:
                    value = mass.value(decode(mutate(text.encode(), generator)))
                    outcomes[math.isfinite(value)] += 1
                except (EvaluationFailed, InputError):
                    outcomes["refused"] += 1
    assert outcomes.keys() == {True, "refused"}
