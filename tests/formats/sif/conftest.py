import pytest

WIDTHS = (3, 10, 10, 15, 10, 12)


def fixed_format(text):
    """Lines with "|" between their fields are cards. Others are left as they are."""

    def card(line):
        fields = line.split("|")
        return " " + "".join(map(str.ljust, fields, WIDTHS)).rstrip() if fields[1:] else line

    return "".join(card(line.strip()) + "\n" for line in text.strip().splitlines())


@pytest.fixture
def sif(tmp_path):
    def write(text):
        (path := tmp_path / "P.SIF").write_text(fixed_format(text))
        return path

    return write
