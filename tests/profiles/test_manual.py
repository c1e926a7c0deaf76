"""The command that rewrites docs/benchmarks.md."""

import shlex
from pathlib import Path

import pytest

from pdfo_py.profiles import command, load
from pdfo_py.profiles.manual import __main__ as manual

PAGE = Path(__file__).parents[2] / manual.PAGE


def test_each_block_of_the_page_has_a_way_to_be_measured():
    blocks = dict(manual.BLOCK.findall(PAGE.read_text(encoding="utf-8")))
    for name in blocks.keys() - {"machine", *manual.SPEED_PARTS}:
        words = shlex.split(manual.COMMAND.match(blocks[name])[1].replace("\\\n", " "))
        assert command._parser().parse_args(words).solver
    for name, pictures in manual.PICTURES.items():
        assert name in blocks
        assert all((PAGE.parent / "images" / f"{each[0]}.png").exists() for each in pictures)


def test_a_block_is_measured_and_rewritten_in_place(in_scratch_folder):
    line = "--problems hs1 hs3 --condition exact --solver pdfo-py scipy-nelder-mead --workers 1"
    start = f"Prose.\n\n<!-- trial -->\n```sh\npdfo-py profile {line}\n```\n\n"
    end = "<!-- end -->\n\n<!-- speed -->\nas it was\n<!-- end -->\n"
    manual.PAGE.parent.mkdir()
    manual.PAGE.write_text(f"{start}an old table\n{end}")
    with pytest.raises(SystemExit):
        manual.main(["no-such-block"])
    manual.main(["trial"])
    text = manual.PAGE.read_text(encoding="utf-8")
    assert (text.startswith(start), text.endswith(end), "old table" in text) == (True, True, False)
    assert load("build/benchmarks/trial").compare().solved(1e-4)["pdfo-py"] == 1
    assert "|pdfo-py|**100(100)**|" in text.replace(" ", "")
