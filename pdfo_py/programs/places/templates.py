"""Text with ``{NAME}`` in it: arguments, an input file, or the files of a directory."""

import hashlib
import os
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from pdfo_py.formats.files import MEGABYTE, read_bytes
from pdfo_py.formats.formulas import NAME
from pdfo_py.formats.messages import Place
from pdfo_py.formats.text import Text, detect_encoding
from pdfo_py.programs.places.links import link_or_copy
from pdfo_py.programs.rounding import Format
from pdfo_py.system.files import is_link

MAX_TEMPLATE_BYTES = 256 * MEGABYTE
# These change when nobody has changed the template.
IGNORED = ("__pycache__", ".git", ".DS_Store")

# Braces round anything else are left alone: JSON, awk and many input decks are full of them.
_FORMAT = r"[-+ #0]*+[0-9]{0,3}(?:\.[0-9]{1,2})?[eEfFgGd]"
PLACEHOLDER = re.compile(rf"\{{({NAME})(?::({_FORMAT}))?\}}")
# A directory holds scripts too, and there ${x} is the shell's.
_PLACEHOLDER_AMONG_SCRIPTS = re.compile(rf"(?<!\$){PLACEHOLDER.pattern}")


class Written(float):
    """A number that is filled in as a given text, such as a word or a whole number."""

    text: str

    def __new__(cls, number: float, text: str) -> "Written":
        written = super().__new__(cls, number)
        written.text = text
        return written

    def __repr__(self) -> str:
        return self.text


def fill(
    text: str, values: Mapping[str, float], placeholders: re.Pattern[str] = PLACEHOLDER
) -> str:
    """Return the text with the values in its placeholders.

    ``{name}`` becomes the exact value, and ``{name:10.4f}`` a formatted one.
    """

    def value(placeholder: re.Match[str]) -> str:
        name, form = placeholder.groups()
        if name not in values:
            return placeholder[0]
        return Format(form).write(values[name]) if form else repr(values[name])

    return placeholders.sub(value, text)


@dataclass(frozen=True)
class TemplateFile:
    """Its copies keep its encoding, byte-order mark, line ends and permissions."""

    path: Path
    text: Text
    encoding: str
    placeholders: re.Pattern[str]

    @classmethod
    def read(cls, path: Path, placeholders: re.Pattern[str] = PLACEHOLDER) -> "TemplateFile":
        content = read_bytes(path, MAX_TEMPLATE_BYTES)
        encoding = detect_encoding(content)
        try:
            text = Text(content.decode(encoding), Place(str(path), 1))
        except UnicodeError:
            raise Place(str(path)).error(f"it is not valid {encoding}") from None
        return cls(path, text, encoding, placeholders)

    @property
    def digest(self) -> str:
        return _short(hashlib.sha256(self.text.string.encode(self.encoding)))

    def write(self, copy: Path, values: Mapping[str, float]) -> None:
        copy.unlink(missing_ok=True)  # a link would lead back to the template
        copy.write_bytes(fill(self.text.string, values, self.placeholders).encode(self.encoding))
        if self.path.is_file():
            copy.chmod(self.path.stat().st_mode | 0o600)


class TemplateDirectory:
    """Each evaluation gets a copy, in which the text files that name a variable are filled."""

    def __init__(self, path: Path, names: Collection[str], left_out: Collection[Path]) -> None:
        self.path = path
        self._left_out = {os.path.realpath(each) for each in left_out}
        self._entries = list(self._walk(path))
        files = (each for each in self._entries if each.is_file())
        self.files = [file for each in files if (file := _with_placeholders(each, names))]

    @property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for path in filter(Path.is_file, self._entries):
            digest.update(os.fsencode(path.relative_to(self.path).as_posix()) + b"\0")
            digest.update(file_digest(path).encode())
        return _short(digest)

    def write(self, copy: Path, values: Mapping[str, float]) -> None:
        filled = {file.path: file for file in self.files}
        for path in sorted(self._entries, key=is_link):  # a link may need its target to be there
            target = copy / path.relative_to(self.path)
            if path in filled:
                filled[path].write(target, values)
            elif is_link(path):  # the way to share a large mesh
                self._copy_link(path, target)
            elif path.is_dir():
                target.mkdir()
            elif path.is_file():
                shutil.copy2(path, target)

    def _copy_link(self, link: Path, twin: Path) -> None:
        target = self._target_of(link)
        try:
            twin.symlink_to(target, link.is_dir())
        except OSError:  # the other kinds of link cannot be relative
            link_or_copy(twin.parent.absolute() / target, twin)

    def _target_of(self, link: Path) -> Path:
        target, home = Path(os.path.realpath(link)), self.path.resolve()
        if target.is_relative_to(home):
            return Path(os.path.relpath(target, link.parent.resolve()))
        return target

    def _walk(self, directory: Path) -> Iterator[Path]:
        for path in sorted(directory.iterdir()):
            if path.name not in IGNORED and os.path.realpath(path) not in self._left_out:
                yield path
                if path.is_dir() and not is_link(path):
                    yield from self._walk(path)


def _with_placeholders(path: Path, names: Collection[str]) -> TemplateFile | None:
    with path.open("rb") as file:
        start = file.read(4096)
    is_binary = b"\0" in start and not detect_encoding(start).startswith(("utf-16", "utf-32"))
    if is_binary or path.stat().st_size > MAX_TEMPLATE_BYTES:
        return None
    content = path.read_bytes()
    text = content.decode(detect_encoding(content), errors="replace")
    if any(found[1] in names for found in _PLACEHOLDER_AMONG_SCRIPTS.finditer(text)):
        return TemplateFile.read(path, _PLACEHOLDER_AMONG_SCRIPTS)
    return None


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return _short(hashlib.file_digest(file, "sha256"))


def _short(digest: "hashlib._Hash") -> str:
    return f"sha256:{digest.hexdigest()[:16]}"
