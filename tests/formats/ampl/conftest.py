import struct

import pytest

from pdfo_py import read_problem

# The kinds of the numbers that follow each letter, in the binary form.
FIELDS = {"n": "d", "s": "h", "0": "dd", "1": "d", "2": "d", "4": "d"}


def as_binary(lines, order):
    """A line of numbers alone is a count, or an index with a real, unless limits are expected."""
    data, in_limits = b"", False
    for line in lines:
        has_letter = line[0].isalpha() or in_limits
        in_limits = line in ("r", "b") or (in_limits and line[0].isdigit())
        letter, words = (line[0], line[1:].split()) if has_letter else ("", line.split())
        if letter == "h":
            text = line.partition(":")[2].encode()
            data += b"h" + struct.pack(f"{order}i", len(text)) + text
            continue
        kinds = (FIELDS.get(letter, "iii") if has_letter else "id")[: len(words)]
        numbers = [float(w) if k == "d" else int(w) for k, w in zip(kinds, words, strict=True)]
        data += letter.encode() + struct.pack(order + kinds, *numbers)
    return data


@pytest.fixture
def nl(tmp_path):
    """Writes a file from its lines, joined by "|". `line7` and the like replace the header's."""

    def write(body, n=2, m=0, objectives=1, order=None, **replaced):
        arithmetic = {None: 0, "<": 1, ">": 2}[order]
        header = [f"{'b' if order else 'g'}3 1 1 0", f"{n} {m} {objectives} 0 0", "0 0", "0 0"]
        header += ["0 0 0", f"0 0 {arithmetic} 1", "0 0 0 0 0", "0 0", "0 0", "0 0 0 0 0"]
        header = [replaced.get(f"line{i}", line) for i, line in enumerate(header, 1)]
        lines = body.split("|")
        data = as_binary(lines, order) if order else "\n".join([*lines, ""]).encode()
        (path := tmp_path / "p.nl").write_bytes("\n".join([*header, ""]).encode() + data)
        return path

    return write


@pytest.fixture
def value(nl):
    def evaluate(expression, x=(0.5, -2.0)):
        return read_problem(nl("O0 0|" + expression.replace(" ", "|"))).fun(x)

    return evaluate
