"""Reading a configuration, mostly as seen through --check."""

import os
import re
import sys
from pathlib import Path
from random import Random

import pytest

from pdfo_py.formats.condor.config import read_config
from pdfo_py.formats.condor.markup import parse_xml

pytestmark = pytest.mark.usefixtures("in_scratch_folder")

CLEAN = r"""<?xml version="1.0" encoding="ISO-8859-1"?>
<configCONDOR>
  <varNames dimension="4"> débit x2 x3 x4 </varNames>
  <objectiveFunction nIndex="3">
    <indexNames> U V </indexNames>
    <aggregationFunction>
      <subAggregationFunction name="coût"> 2*U_1 + V_1 </subAggregationFunction>
      <subAggregationFunction> -débit^2 </subAggregationFunction>
    </aggregationFunction>
    <executableFile> mes outils\modèle.py </executableFile>
    <inputObjectiveFile> in.txt </inputObjectiveFile>
    <outputObjectiveFile> out.txt </outputObjectiveFile>
    <variablesToOptimize> 1 1 0 1 </variablesToOptimize>
  </objectiveFunction>
  <startingPoint> 0.5 -3 7 0 </startingPoint>
  <constraints>
    <lowerBounds> -1 -1.7e308 0 -inf </lowerBounds>
    <upperBounds> 4 9 8 1.7E308 </upperBounds>
    <linearInequalities>
      -1 -1 0 0 -4
      1 2.5 1 0 0
    </linearInequalities>
    <nonLinearInequalities> <eq> 1-x2*x2 </eq> <eq> U_2 &lt;= 3 </eq> </nonLinearInequalities>
    <equalities> x4=(1-x2)^2 </equalities>
  </constraints>
  <scalingFactor auto/>
  <optimizationParameters rhostart=".1  " rhoend ="1e-3" timeToSleep=".1" maxIteration=" 70 "/>
  <dataFiles binaryDatabaseFile="mes outils\db.bin" traceFile="trace.bin"/>
  <resultFile> result.txt </resultFile>
  <sigmaVector> 1 2 3 4 </sigmaVector>
  <userData> <lowerBound> &private; </lowerBound> </userData>
  <myNotes> anything </myNotes>
</configCONDOR>
"""

UNDERSTOOD = """\
Variables
name start lower upper scale sigma
débit 0.5 -1 4 5 1
x2 -3 -inf 9 4 2
x3 7 0 8 fixed 3
x4 16 -inf inf = (1-x2)^2 4

Minimise the sum of
coût 2*U_1 + V_1
SUBOBJ_1 -débit^2

Subject to
linear -débit - x2 >= -4
linear débit + 2.5*x2 + x3 >= 0
nonlinear 1-x2*x2 >= 0
linked U_2 <= 3

Simulator
index variables U_1 V_1 U_2
worker 1 'mes outils/modèle.py' c.xml in.txt out.txt

Solver
method condor
radius from 0.1 to 0.001, times scale
evaluations at most 70

Files
binaryDatabaseFile mes outils/db.bin
traceFile trace.bin
resultFile result.txt
hot start from 0 stored evaluations
"""


@pytest.fixture
def check(cli, stand_in):
    stand_in("open('started', 'w')", "mes outils/modèle.py")

    def run(content, *flags):
        Path("c.xml").write_bytes(content if isinstance(content, bytes) else content.encode())
        ran = cli("run", "c.xml", "--check", *flags)
        out = ran.out.replace(f"{Path.cwd()}{os.sep}", "")
        as_on_linux = out.replace(os.sep, "/").replace('"', "'")
        tidy = re.sub(r"(?m)^ +| +(?= )", "", as_on_linux)
        return ran._replace(out=tidy)

    return run


def test_check_prints_the_problem_and_touches_nothing(check):
    assert check(CLEAN) == (0, UNDERSTOOD, "")
    names = sorted(path.as_posix() for path in Path().rglob("*"))
    assert names == ["c.xml", "mes outils", "mes outils/modèle.py"]


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1")},
    "declared UTF-8": CLEAN.replace("ISO-8859-1", "UTF-8").encode("cp1252"),
    "declared nonsense": CLEAN.replace("ISO-8859-1", "rot13").encode("cp1252"),
    "a stray byte": CLEAN.encode().replace("û".encode(), "û".encode("cp1252")),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "padding": "\n\n" + CLEAN.replace("\n", " \t\n\n").replace("> ", ">\t\xa0"),
    "upper case": re.sub(r"</?\w+|\w+ ?=\"| auto", lambda name: name[0].upper(), CLEAN),
    "mixed case": re.sub(r"</\w+", lambda name: name[0].lower(), CLEAN),
    "comments": re.sub(r"(?<=[>0-9]) |(?= <)", " <!-- <eq> 1 -- \n 2 --> ", CLEAN)
    .replace('" 70 <!-- <eq> 1 -- \n 2 --> "', '"70"')
    .replace('.1 <!-- <eq> 1 -- \n 2 -->  "', '.1" <!-- inside a tag -->'),
    "eq tags": CLEAN.replace("-1 -1 0 0 -4\n", "<eq>-1 -1\n0 0 -4</eq><eq>").replace(
        "1 0 0\n", "1 0 0</eq>"
    ),
    "bare less-than": CLEAN.replace("&lt;", "<"),
    "CDATA": CLEAN.replace("U_2 &lt;= 3", "<![CDATA[U_2 <= 3]]>"),
    "character references": CLEAN.replace("é", "&#233;").replace("û", "&#xFB;"),
    "quotes": CLEAN.replace('"1e-3"', "1e-3").replace('"', "'"),
    "document type": CLEAN.replace("<config", '<!DOCTYPE c [<!ENTITY private "]>">]><config'),
    "closed twice": CLEAN + "</configCONDOR>",
}


@pytest.mark.parametrize("how", SAVED)
def test_files_as_people_save_them(check, how):
    assert check(SAVED[how]) == (0, UNDERSTOOD, "")


def test_a_terminal_without_accents(check):
    sys.stdout.reconfigure(encoding="ascii")
    assert "d\\xe9bit 0.5".replace(os.sep, "/") in check(CLEAN).out


def test_code_pages():
    declared = '<?xml version="1.0" encoding="{}"?><a>{}</a>'.format
    assert parse_xml(declared("ISO-8859-1", "€").encode("cp1252"), "f").text.string == "€"
    assert parse_xml(declared("windows-1251", "Ж").encode("cp1251"), "f").text.string == "Ж"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5 -3 7 0", "0.5 -3 7", "line 15: <startingPoint> has 3 numbers for 4 design"),
        ("0.5 -3", "<!--\n\n--> 0,5 -3", "line 17: '0,5' has a comma"),
        ("0.5 -3", "0.5, -3", "line 15: '0.5,' is not a number; separate numbers with spaces"),
        ("0.5 -3", "nan -3", "line 15: <startingPoint> cannot hold 'nan'"),
        ("0.5 -3 7 0", "", "line 15: there is no <startingPoint>"),
        ("-3 7 0", "-3 9 0", "line 15: x3 is fixed at 9, outside its bounds"),
        ('".1  "', '"0,1"', "line 27: '0,1' has a comma"),
        ('"1e-3"', '"2"', "line 27: rhoEnd, 2, exceeds rhoStart"),
        ('"1e-3"', '"0"', "line 27: rhoEnd must be a positive number"),
        ('" 70 "', '"7.5"', "line 27: maxIteration must be a whole number"),
        ('"4"', '"5"', "line 3: <varNames> has 4 names, but its dimension is 5"),
        ('"4"', '"1e12"', "line 3: dimension is 1000000000000, and the limit"),
        ("x2 x3 x4", "x2 x2 x4", "line 3: two variables are called 'x2'"),
        ("x2 x3 x4", "x2 U_1 x4", "line 5: two variables are called 'U_1'"),
        ('"3"', '"1"', "line 5: <indexNames> has 2 names, but nIndex is 1"),
        ("+ V_1", "+\nV_2", "line 8: unknown name 'V_2'; did you mean"),
        ("<subAggregationFunction>", "1 <subAggregationFunction>", "line 8: this formula stands"),
        ("1 1 0 1", "0 0 0 1", "no variable is left"),
        ("4 9 8", "-2 9 8", "line 18: no value of débit lies from -1 to -2"),
        ("1 2.5 1 0 0", "1 2.5 1 0", "line 21: a linear inequality has 4 numbers"),
        ("1 2.5 1 0 0", "<eq>1 2.5 1 0 0</eq>", "line 20: <linearInequalities> mixes"),
        (" auto/>", "> 1 1 0 1 </scalingFactor>", "line 26: scaling factors must be positive"),
        ("<myNotes>", "<resultFile/><myNotes>", "line 32: <resultFile> was given already"),
        ("</constraints>", "", "line 33: </configCONDOR> does not close <constraints> of line 16"),
        ("</configCONDOR>", "", "line 2: <configCONDOR> is never closed"),
        ("<myNotes>", "<!-- <myNotes>", "line 32: this comment is never closed"),
        ("anything", "<a>" * 5000, "line 32: tags are nested deeper than the limit of 100"),
        ("anything", "<a/>" * 100_000, "line 32: there are more tags than the limit"),
        ("configCONDOR", "html", "line 2: the outermost tag is <html>"),
        ("result.txt", "&private;", "line 29: the entity '&private;' is not one of"),
        ("result.txt", "nowhere/result.txt", "line 29: the folder .*nowhere does not exist"),
        ("result.txt", "c.xml", "line 29: .* is both the configuration and resultFile"),
        ("trace.bin", "mes outils/db.bin", "is both binaryDatabaseFile and traceFile"),
        (
            "out.txt",
            r"Q:\out.txt",
            r"line 12: (Q:\\out.txt is a Windows path|the folder Q:. does not)",
        ),
        ("out.txt", "", "line 12: .* <outputObjectiveFile> is needed"),
        ("modèle", "other", "line 10: there is no program"),
        (r"mes outils\modèle.py", "c.xml", "line 10: c.xml is not executable"),
    ],
    ids=lambda given: given[:20],
)
def test_errors_name_the_file_the_line_and_the_cause(check, old, new, message):
    ran = check(CLEAN.replace(old, new))
    assert (ran.code, ran.out) == (2, "")
    assert re.match(f"pdfo-py: error: c.xml, (line .*)?{message}", ran.err), ran.err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "upperBounds",
            "upperBound",
            "line 18: <upperBound> is ignored; did you mean <upperBounds>",
        ),
        ("rhoend", "rho_end", "line 27: the attribute rho_end is ignored; did you mean rhoEnd"),
        ("myNotes", "lowerbounds", "line 32: <lowerbounds> is ignored; it belongs inside <const"),
        ("myNotes", "traceFile", "traceFile is an attribute of <dataFiles>"),
        ("<scalingF", "</configCONDOR><scalingF", "line 26: <configCONDOR> was closed too early"),
        ("<eq> 1-x2*x2 </eq> <eq> U_2 &lt;= 3 </eq>", "1-x2\n-x3+9", "line 24: read as the rest"),
    ],
)
def test_slips_get_a_warning(check, old, new, message):
    ran = check(CLEAN.replace(old, new))
    assert ran.code == 0
    assert message in ran.err


def test_no_entity_is_expanded(check):
    Path("mine.txt").write_text("7")
    laughs = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    for definition in (f'<!ENTITY e0 "1">{laughs}', '<!ENTITY e12 SYSTEM "mine.txt">'):
        content = CLEAN.replace("<config", f"<!DOCTYPE c [{definition}]><config")
        assert "line 15: the entity '&e12;'" in check(content.replace("-3 7", "-3 &e12;")).err


def test_the_limit_on_size(cli):
    with open("huge.xml", "wb") as sparse:
        sparse.truncate(16 * 2**20 + 1)
    assert "over the limit of 16 MB" in cli("run", "huge.xml").err


@pytest.mark.parametrize(
    ("attributes", "inside", "names", "value"),
    [
        ('nIndex="1"', "", ("Y",), 10),
        ('nIndex="3"', "", ("Y_1", "Y_2", "Y_3"), 60),
        ('nIndex="2"', "<aggregationFunction>Y_002/Y_1+X_02</aggregationFunction>", None, 4),
        ('nIndex="1"', "<aggregationFunction>Y+Y_1+Y_001</aggregationFunction>", None, 30),
        ('nIndex="2"', "<indexNames>U V</indexNames>", ("U", "V"), 30),
        ('nIndex="2"', "<indexNames>U</indexNames>", ("U_1", "U_2"), 30),
    ],
)
def test_short_forms_of_names_and_the_default_sum(attributes, inside, names, value):
    Path("c.xml").write_text(
        f"<configCONDOR><varNames dimension='2'/>"
        f"<objectiveFunction {attributes}>{inside}</objectiveFunction></configCONDOR>"
    )
    config = read_config(Path("c.xml"))
    assert config.variables == ("X_01", "X_02")
    assert names in (None, config.indexes)
    assert config.objectives[0][1]([1, 2, 10, 20, 30]) == value


def test_equalities_are_ordered_and_a_cycle_stays_a_constraint(configure):
    equalities = "".join(f"<eq>{each}</eq>" for each in ("a=b+1", "b=2*c", "d=e^2", "e=d", "c^2=1"))
    more = f"<constraints><equalities>{equalities}</equalities></constraints>"
    given = read_config(Path(configure("a", more, "a b c d e", "0 0 0 0 0"))).constraints
    assert list(given.definitions) == [1, 0, 3]
    assert list(map(str, given.conditions)) == ["e = d", "c^2 = 1"]


def test_a_remote_node_needs_a_scheduler(check):
    cluster = '<cluster><node address="192.0.2.1" file="c:\\node.xml"/></cluster><myNotes>'
    ran = check(CLEAN.replace("<myNotes>", cluster))
    assert ran.code == 2
    assert re.search("line 32: the node 192.0.2.1 is another machine.*--scheduler", ran.err)


def test_mutated_files_give_a_problem_or_an_error(check, mutate):
    random, codes = Random(4), []
    for _ in range(300):
        ran = check(mutate(CLEAN.encode(), random))
        codes.append(ran.code)
        assert ran.code == 0 or "error: c.xml" in ran.err
    assert set(codes) == {0, 2}
    assert "started" not in os.listdir()
