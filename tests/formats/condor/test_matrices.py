import codecs
import struct
import tracemalloc
from itertools import permutations
from pathlib import Path
from random import Random

import numpy as np
import pytest

from pdfo_py.formats.condor.conversion import matrix_chunks, read_matrix
from pdfo_py.formats.matrix import Matrix
from pdfo_py.formats.messages import InputError

FORMS = ("binary", "ascii", "csv")
ROWS = [[1.5, -2.0], [0.1, 1234.0]]
SAMPLE = Matrix(np.array(ROWS), ("x", "flow"))
ASCII = (
    "CONDORMAv1.0\n2\n2\nx\tflow\n"
    "1.5000000000000000e+00\t-2.0000000000000000e+00\n"
    "1.0000000000000001e-01\t1.2340000000000000e+03\n"
)


def binary(rows=2, columns=2, names=b"x\0flow\0", size=None):
    header = struct.pack("<IIi", rows, columns, len(names) if size is None else size)
    return b"CONDORMBv1.0\0" + header + names + struct.pack("<4d", 1.5, -2, 0.1, 1234)


def write_matrix(matrix, form):
    return b"".join(matrix_chunks(matrix, form))


def read(content):
    return read_matrix(content if isinstance(content, bytes) else content.encode(), "m")


def test_each_format_byte_for_byte(cli):
    Path("a.csv").write_text("x,flow\n1.5,-2.0\n0.1,1234.0\n")
    assert cli("convert", "a.csv", "b.bin") == (0, "", "")
    assert cli("convert", "b.bin", "c.txt") == (0, "", "")
    assert cli("convert", "c.txt", "d", "--to", "csv") == (0, "", "")
    assert Path("b.bin").read_bytes() == binary()
    assert Path("c.txt").read_text() == ASCII
    assert Path("d").read_text() == Path("a.csv").read_text()


def test_without_names():
    assert write_matrix(read(binary(names=b"")), "ascii").decode() == ASCII.replace(
        "x\tflow", "null"
    )
    for names in ("null\n", "\n", ""):
        assert write_matrix(read(ASCII.replace("x\tflow\n", names)), "binary") == binary(names=b"")


@pytest.mark.parametrize("route", list(permutations(FORMS)))
def test_round_trips_lose_no_bit(route, capsys):
    random = np.random.default_rng(1)
    special = [0, 1 << 63, 1, 0x7FF << 52, 0xFFF << 52, 0x7FF8 << 48, 0xFFF8 << 48, 0x7FF4 << 48]
    names = ["x", "é", "a b", "=1+1", "-y", "'q", "1.5", "nan", 'a"b', "c,d", "e;f", "@", "1,234"]
    for _ in range(100):
        shape = random.integers([0, 1], 5)
        bits = random.integers(0, 2**64, shape, dtype=np.uint64)
        bits = np.where(random.random(shape) < 0.3, random.choice(np.uint64(special), shape), bits)
        values = np.where(random.random(shape) < 0.3, 1.234, bits.view(float))
        named = len(values) == 0 or random.random() < 0.7
        original = Matrix(values, tuple(map(str, random.choice(names, shape[1]))) if named else ())
        matrix = original
        for form in route:
            matrix = read(write_matrix(matrix, form))
        assert write_matrix(matrix, "binary") == write_matrix(original, "binary")
    assert capsys.readouterr().err == ""


def test_names_stay_text_in_a_spreadsheet():
    names = ("=SUM(A1)", "+a", "-b", "@c", "007", "x;=1", "plain")
    written = write_matrix(Matrix(np.empty((0, 7)), names), "csv")
    assert written == b"'=SUM(A1),'+a,'-b,'@c,'007,\"x;=1\",plain\n"


@pytest.mark.parametrize(
    "content",
    [
        "x;flow\n1,5;-2\n0,1;1234\n",
        "x;flow\n1.5;-2\n0,1;1234\n",
        "x\tflow\r\n1,5\t-2\r\n0,1\t1,234E3\r\n",
        "sep=|\nx|flow\n1.5|-2\n0.1|1234",
        'x,flow\n"1,5",-2\n"0,1",1234\n',
        "Pump trials, May\n\nx;flow\n;\n1,5;-2\n\n0,1;1234\n;\n",
        "Trials 2024,,\nExported,3\n,,\nx,flow,\n1.5,-2,\n0.1,1234,\n",
        "x,flow\nmm,kg/s\n1.5,-2\n0.1,1234\n",
        "Trials;May\nx;flow\n[furlong];-\nmean;peak\n1,5;-2\n0,1;1234\n",
        "x,flow\nmm,\n1.5,-2\n0.1,1234\n",
        ",x,flow\n,1.5,-2\n,0.1,1234\n",
        ' "x" , flow \r 1.5 , \N{MINUS SIGN}2 \r .1 , 1.234D+03 \r',
        "x,flow\n1.5,-2\n0.1,1234\n".encode("utf-16"),
        "x,flow\n1.5,-2\n0.1,1234\n".encode("utf-16-be"),
        codecs.BOM_UTF8 + b"x,flow\n1.5,-2\n0.1,1234\n",
        ASCII.replace("\n", " \r\n\r\n").replace("\t", "   ").encode("utf-16"),
    ],
)
def test_files_as_people_save_them(content):
    matrix = read(content)
    assert (matrix.names, matrix.values.tolist()) == (("x", "flow"), ROWS)


def test_legacy_names_and_a_single_column_of_decimal_commas():
    assert read("coût €;x\n1;2\n".encode("cp1252")).names == ("coût €", "x")
    assert read(binary(names="é\0b\0".encode("latin-1"))).names == ("é", "b")
    assert read("x\n1,5\n2,25\n").values.tolist() == [[1.5], [2.25]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n\n3\n", "line 4: the row has 1 value, and should have 2"),
        ("a,b\n1,5,2,5\n", "line 2: the row has 4 values, and should have 2"),
        ("a,b\n1,oops\n3,4\n", "line 2: 'oops' is not a number"),
        ("a,b,c\n1,,3\n", "line 2: a cell is empty"),
        ("a,b,c\n1,2,3\n1,2,\n", "line 3: a cell is empty"),
        ("a;b\n1,5;1.234\n", "line 2: '1.234' is unclear"),
        ("a;b\n1;1.234\n", "line 2: in '1.234', '.' may mark decimals or thousands"),
        ('a,b\n1,"1,234"\n', "line 2: in '1,234', ',' may mark decimals or thousands"),
        ("a;b\n1;1.234,5\n", "separators of thousands"),
        ("a,b\nwide,long\n1,2\n", "line 2: this row or line 1 may hold the names"),
        ("a,b\n" + "1,2\n" * 999 + "1,2,3\n", "line 1001: the row has 3 values"),
        (",a\n" + ",1\n" * 999 + "7,1\n", "line 1001: the row has 2 values"),
        ("a;b\n" + "1;1.234\n" * 999 + "1;0,5\n", "line 2: '1.234' is unclear"),
        ("a,b\n1,2\n1_0,2\n", "line 3: '1_0' is not a number"),
        ("", "empty"),
        ("Dear all\nHere it is\n", "neither a CONDOR matrix nor CSV"),
        (b"PK\3\4\x14\0\0\0", "neither a CONDOR matrix nor CSV"),
        (ASCII.replace("1.5", "1,5"), "line 5: '1,5.*' has a comma"),
        (ASCII + "1 2 3\n", "line 7: the row has 3 numbers"),
        (ASCII.replace("v1.0", "v2.0"), "line 1: .* only CONDOR's v1.0"),
        (binary().replace(b"v1.0", b"v2.0"), "only CONDOR's v1.0"),
        (binary()[:20], "ends inside its header"),
        (binary(size=2**31 - 1), "bytes of names, which are not there"),
        (binary(size=-1), "bytes of names, which are not there"),
        (binary(columns=2**32 - 1), "the limit is"),
        (binary(names=b"x\0"), "1 names? for 2 columns"),
    ],
)
def test_errors(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        binary(rows=1),
        binary(rows=3) + b"torn",
        binary() + bytes(16),
        binary(rows=2**32 - 1),
        ASCII.replace("\n2\n", "\n4000000000\n", 1).encode(),
    ],
)
def test_a_wrong_count_gives_the_rows_that_are_there_and_allocates_nothing(content, capsys):
    read(content)  # the first warning imports tqdm
    tracemalloc.start()
    matrix = read(content)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert matrix.values.tolist() == ROWS
    assert peak < 1e6
    assert "but the file holds 2" in capsys.readouterr().err


@pytest.mark.parametrize("source", ["a.csv", "a.txt", "a.bin", "a.jsonl"])
def test_convert_needs_memory_only_for_the_file_and_the_matrix(cli, source):
    rows = 25_000
    Path("a.csv").write_text("€,b,c\n" + "1,2,3\n" * rows, encoding="utf-8")
    if source == "a.jsonl":
        rows, sample = 3_000, Path(__file__).parents[2] / "journal/data/journal-1.jsonl"
        Path(source).write_text(sample.read_text().splitlines(keepends=True)[0] * rows)
    elif source != "a.csv":
        cli("convert", "a.csv", source)
    cli("convert", "missing", "b.csv")  # it imports what it needs
    tracemalloc.start()
    assert cli("convert", source, "b.txt" if source == "a.csv" else "b.csv") == (0, "", "")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 3e6 + 1.5 * (Path(source).stat().st_size + 24 * rows)


@pytest.mark.parametrize("form", FORMS)
def test_mutated_files_give_a_matrix_or_an_error(form, mutate):
    random, clean, refused = Random(3), write_matrix(SAMPLE, form), 0
    for _ in range(1500):
        try:
            matrix = read(mutate(clean, random))
            assert len(matrix.names) in (0, matrix.values.shape[1])
        except InputError as error:
            assert str(error).startswith(("m:", "m, line"))
            refused += 1
    assert 0 < refused < 1500


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        ("a.bin", "./a.bin", "the same file"),
        ("a.bin", "b.xlsx", "give --to"),
        ("a.bin", "nowhere/b.csv", "does not exist"),
        ("missing.bin", "kept.csv", "missing.bin: No such file"),
        ("huge.bin", "kept.csv", "over the limit of 1024 MB"),
    ],
)
def test_convert_refuses_and_harms_nothing(cli, source, target, message):
    Path("a.bin").write_bytes(binary())
    Path("kept.csv").write_text("1\n")
    if source == "huge.bin":
        with open(source, "wb") as sparse:
            sparse.truncate(2**30 + 1)
    ran = cli("convert", source, target)
    assert ran.code == 2
    assert message in ran.err
    assert (Path("a.bin").read_bytes(), Path("kept.csv").read_text()) == (binary(), "1\n")
