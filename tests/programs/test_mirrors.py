"""Mirrors of a folder for a user who may not make symbolic links, as on Windows."""

import errno
import os
import sys
from pathlib import Path

import pytest

from pdfo_py.programs.places import links
from pdfo_py.programs.places.mirrors import mirror, surroundings
from pdfo_py.system import files
from pdfo_py.system.files import is_link, make_link, remove_tree

LARGE = bytes(2 * 2**20)


def refuse(*_, **__):
    raise OSError(errno.EPERM, "A required privilege is not held by the client")


@pytest.fixture
def case(tmp_path, monkeypatch):
    """A folder with a large file, a `.venv` of many small ones, and a mesh beside the folder."""
    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.setattr(links, "MOST_SUBSTITUTES", 20)
    folder = tmp_path.resolve() / "a/b/project/case"
    (folder / ".venv").mkdir(parents=True)
    for number in range(30):
        (folder / f".venv/{number}.py").touch()
    (folder / "table").write_bytes(LARGE)
    (folder.parent / "mesh.dat").write_bytes(LARGE)
    return folder


@pytest.fixture
def without_junctions(monkeypatch):
    monkeypatch.setattr(files, "_make_junction", lambda *_: False)


def mirrored(case, name="lobby"):
    (root := case.parents[3] / name).mkdir()
    (twin := surroundings(case, root) / "twin").mkdir()
    mirror(case, twin, [])
    return twin


def test_large_files_are_hard_links_and_those_above_are_found(case):
    twin = mirrored(case)
    assert (twin / "table").samefile(case / "table")
    assert (twin / "../mesh.dat").samefile(case.parent / "mesh.dat")
    remove_tree(case.parents[3] / "lobby")
    assert (case / "table").read_bytes() == LARGE and len(os.listdir(case / ".venv")) == 30


def test_a_large_folder_is_left_out_with_one_warning(case, without_junctions, capsys):
    twins = [mirrored(case, name) for name in ("one", "two")]
    assert [os.listdir(twin) for twin in twins] == [["table"]] * 2
    assert capsys.readouterr().err.count(f"no link can be made to {case / '.venv'},") == 1


def test_a_file_that_a_program_holds_open_leaves_nothing_behind(case):
    with (case.parent / "mesh.dat").open("rb"):
        assert (mirrored(case) / "../mesh.dat").read_bytes() == LARGE
        remove_tree(case.parents[3] / "lobby")
    assert not (case.parents[3] / "lobby").exists()


def test_a_small_folder_above_is_rebuilt(case, without_junctions):
    (case.parent / "parts/steel").mkdir(parents=True)
    (case.parent / "parts/steel/beam").write_text("1")
    assert (mirrored(case) / "../parts/steel/beam").read_text() == "1"


def test_on_another_drive_files_are_copied_up_to_a_limit(case, monkeypatch, capsys):
    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(links, "MOST_SUBSTITUTE_BYTES", len(LARGE))
    (case / "video").write_bytes(LARGE)
    twin = mirrored(case)
    assert (twin / "table").read_bytes() == (twin / "../mesh.dat").read_bytes() == LARGE
    assert not (twin / "video").exists() and str(case / "video") in capsys.readouterr().err


def test_a_link_that_the_user_has_made_is_supplied_however_large(case, without_junctions):
    links.link_or_copy(case, twin := case.parent / "twin")
    assert len(os.listdir(twin / ".venv")) == 30 and (twin / "table").samefile(case / "table")


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has junctions")
def test_a_large_folder_is_a_junction_that_is_never_followed_to_remove(case):
    if not make_link(case, Path(case.parents[3], "probe")):
        pytest.skip("Wine has no junctions")
    twin = mirrored(case)
    assert is_link(twin / ".venv") and len(os.listdir(twin / ".venv")) == 30
    remove_tree(twin)
    assert not twin.exists() and len(os.listdir(case / ".venv")) == 30
