"""Records that Python and machine code both read and write, in one flat block of memory.

The field of a record is a scalar, an array, a frozen dataclass of constants, or another record. A
block holds one record of each class, so every field of that class refers to the same one. Machine
code sees a record as a bare pointer, and finds everything else by offsets. So a block means the
same wherever it is copied to, and a run can pass from Python to machine code between two calls.
"""

import dataclasses
import functools
import math
import struct
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

Vector = np.ndarray[tuple[int], np.dtype[np.float64]]
Matrix = np.ndarray[tuple[int, int], np.dtype[np.float64]]
Matrices = np.ndarray[tuple[int, int, int], np.dtype[np.float64]]
Indices = np.ndarray[tuple[int], np.dtype[np.int64]]

# A block begins with two words for each part: where its machine code and its record are. Those
# alone depend on the process, and `running.bind` writes them.
MAX_PARTS = 32
TABLE_WORDS = 2 * MAX_PARTS
SCRATCH = "scratch"  # an array of this size comes last, and is not kept in a copy


def array(*axes: str | int) -> Any:
    """Declare an array. Each axis is a length, or the name of one of the block's sizes."""
    return axes


def size(name: str) -> Any:
    """Declare an integer that holds one of the block's sizes."""
    return name


class Field(NamedTuple):
    """An array is its offset and its shape, a record its offset, and constants a word each."""

    word: int
    kind: Any
    axes: tuple[str | int, ...] = ()
    size: str = ""


def is_record(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Record)


class Record:
    """Everything starts at zero. Word 0 is the record's own offset in its block."""

    fields: ClassVar[dict[str, Field]]
    words: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.fields, cls.words = {}, 1
        for name, kind in cls.__annotations__.items():
            declared = getattr(cls, name, "")
            if isinstance(declared, tuple):
                field, words = Field(cls.words, kind, axes=declared), 1 + len(declared)
            elif dataclasses.is_dataclass(kind):
                field, words = Field(cls.words, kind), len(dataclasses.fields(kind))
            else:
                field, words = Field(cls.words, kind, size=declared), 1
            setattr(cls, name, _accessor(name, field))
            cls.fields[name] = field
            cls.words += words

    def __init__(self, block: "Block") -> None:
        self.block = block
        start = block.layout.starts[type(self)]
        self._reals, self._integers = block.reals[start:], block.integers[start:]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.block,)


class Layout(NamedTuple):
    starts: dict[type[Record], int]
    arrays: dict[tuple[type[Record], int], tuple[slice, tuple[int, ...]]]  # by the field's word
    headers: Indices  # of a new block
    is_fixed: Any  # for each of those words: whether it is an offset or a size
    kept: int  # the words before the scratch space
    words: int


class Block:
    """The memory of the record `root` and of those that it refers to."""

    def __init__(self, root: Any, sizes: dict[str, int]) -> None:
        self.root, self.sizes = root, sizes
        self.layout = layout(root, tuple(sizes.items()))
        self.reals: Vector = np.zeros(self.layout.words)
        integers = self.reals.view(np.int64)
        integers[: len(self.layout.headers)] = self.layout.headers
        self.integers: Any = integers.data
        self.parts: dict[Callable[..., Any], Callable[..., Any]] = {}  # see `marks.plug`

    def __getstate__(self) -> tuple[Any, ...]:
        return self.root, self.sizes, self.reals[TABLE_WORDS : self.layout.kept], self.parts

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Block.__init__(self, *state[:2])
        self.reals[TABLE_WORDS : self.layout.kept], self.parts = state[2:]


Root = TypeVar("Root", bound=Record)


def allocate(root: type[Root], **sizes: int) -> Root:
    return root(Block(root, sizes))


def resized(record: Root, **sizes: int) -> Root:
    """A copy of the whole block, in which some axes have other lengths."""
    old = record.block
    new = Block(old.root, old.sizes | sizes)
    headers = len(new.layout.headers)
    np.copyto(new.reals[:headers], old.reals[:headers], where=~new.layout.is_fixed)
    pairs = zip(old.layout.arrays.values(), new.layout.arrays.values(), strict=True)
    for (source, was), (target, shape) in pairs:
        if source.start == source.stop or source.start >= old.layout.kept:
            continue
        if was == shape:
            new.reals[target] = old.reals[source]
        else:
            shared = tuple(map(slice, map(min, was, shape)))
            new.reals[target].reshape(shape)[shared] = old.reals[source].reshape(was)[shared]
    new.parts = old.parts
    return type(record)(new)


@functools.cache
def starts_of(root: Any) -> tuple[dict[type[Record], int], int]:
    """Where each record begins, and where the last one ends."""
    starts, end, waiting = {}, TABLE_WORDS, [root]
    while waiting:
        if (record := waiting.pop()) not in starts:
            starts[record] = end
            end += record.words
            waiting += [field.kind for field in record.fields.values() if is_record(field.kind)]
    return starts, end


@functools.lru_cache(maxsize=64)
def layout(root: Any, sizes: tuple[tuple[str, int], ...]) -> Layout:
    size_of, (starts, end) = dict(sizes), starts_of(root)
    headers, is_fixed = np.zeros(end, np.int64), np.zeros(end, bool)
    fixed, arrays, kept = {start: start for start in starts.values()}, {}, None
    fields = [(record, field) for record in starts for field in record.fields.values()]
    for record, field in sorted(fields, key=lambda each: SCRATCH in each[1].axes):
        start = starts[record]
        if field.axes:
            kept = kept or (end if SCRATCH in field.axes else None)
            shape = tuple(size_of[axis] if isinstance(axis, str) else axis for axis in field.axes)
            arrays[record, field.word] = slice(end, end + math.prod(shape)), shape
            fixed.update(enumerate((end - start, *shape), start + field.word))
            end += math.prod(shape)
        elif is_record(field.kind):
            fixed[start + field.word] = starts[field.kind] - start
        elif field.size:
            fixed[start + field.word] = size_of[field.size]
    headers[list(fixed)], is_fixed[list(fixed)] = list(fixed.values()), True
    return Layout(starts, arrays, headers, is_fixed, kept or end, end)


def _accessor(name: str, field: Field) -> Any:
    """Python's way to a field. What cannot change is looked up once."""
    word, kind = field.word, field.kind
    if field.axes:
        return _Remembered(name, _viewer(field))
    if is_record(kind):
        return _Remembered(name, lambda record: kind(record.block))
    if field.size:
        return _Remembered(name, lambda record: record._integers[word])
    if dataclasses.is_dataclass(kind):
        return _constants_property(field)
    if kind is float:  # NumPy's floats divide by zero as machine code does, and Python's do not
        return property(
            lambda record: record._reals[word],
            lambda record, value: record._reals.__setitem__(word, value),
        )
    return property(
        lambda record: kind(record._integers[word]),
        lambda record, value: record._integers.__setitem__(word, int(value)),
    )


class _Remembered:
    def __init__(self, name: str, find: Callable[[Any], Any]) -> None:
        self._name, self._find = name, find

    def __get__(self, record: Any, owner: Any = None) -> Any:
        if record is None:
            return self
        found = record.__dict__[self._name] = self._find(record)
        return found


def _viewer(field: Field) -> Callable[[Record], Any]:
    word, kind = field.word, np.dtype(np.int64 if field.kind == Indices else np.float64)

    def view(record: Record) -> Any:
        words, shape = record.block.layout.arrays[type(record), word]
        return np.ndarray(shape, kind, record.block.reals, 8 * words.start)

    return view


def _constants_property(field: Field) -> property:
    members = dataclasses.fields(field.kind)
    codec = struct.Struct("".join("d" if member.type is float else "q" for member in members))
    words = slice(field.word, field.word + len(members))

    @functools.lru_cache(maxsize=64)
    def encode(constants: Any) -> memoryview:
        values = [getattr(constants, member.name) for member in members]
        return np.frombuffer(codec.pack(*values), np.int64).data

    @functools.lru_cache(maxsize=64)
    def decode(data: bytes) -> Any:
        kinds: Any = [np.float64 if member.type is float else member.type for member in members]
        pairs = zip(kinds, codec.unpack(data), strict=True)
        return field.kind(*(kind(value) for kind, value in pairs))

    return property(
        lambda record: decode(record._integers[words].tobytes()),
        lambda record, constants: record._integers.__setitem__(words, encode(constants)),
    )


def as_matrix(words: Vector, rows: int, columns: int) -> Matrix:
    """The start of `words`, seen as a matrix."""
    return words[: rows * columns].reshape(rows, columns)


def as_indices(words: Vector, length: int) -> Indices:
    """The start of `words`, seen as integers."""
    return words[:length].view(np.int64)
