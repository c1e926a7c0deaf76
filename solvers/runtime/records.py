"""Memory without allocation: a record that lives in one flat block, and a stack of scratch space.

Compiled code sees a `Block` as a bare pointer, so a call from Python costs next to nothing, no
reference is counted, and a copy of the whole state is one `memcpy`. Python sees the same fields as
ordinary attributes, so the same source runs with ``NUMBA_DISABLE_JIT=1``.
"""

import functools
import math
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_global, make_concrete_template
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

Vector = np.ndarray[tuple[int], np.dtype[np.float64]]
Matrix = np.ndarray[tuple[int, int], np.dtype[np.float64]]
Matrices = np.ndarray[tuple[int, int, int], np.dtype[np.float64]]
Indices = np.ndarray[tuple[int], np.dtype[np.int64]]

NUMBA_TYPES: dict[Any, Any] = {
    None: types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    Vector: types.float64[::1],
    Matrix: types.float64[:, ::1],
    Matrices: types.float64[:, :, ::1],
    Indices: types.int64[::1],
}
WORD = ir.IntType(64)


class Field(NamedTuple):
    """A scalar is one word of the header; an array is its offset, followed by its shape."""

    word: int
    kind: Any
    axes: tuple[str, ...]


def array(*axes: str) -> Any:
    """Declare an array field, whose shape is given by the integer fields named in `axes`."""
    return axes


class Block:
    """A record of annotated scalars and arrays. Everything starts at zero."""

    fields: ClassVar[dict[str, Field]]
    header_words: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.fields, word = {}, 0
        for name, kind in cls.__annotations__.items():
            field = cls.fields[name] = Field(word, kind, getattr(cls, name, ()))
            setattr(cls, name, _array_property(field) if field.axes else _scalar_property(field))
            word += 1 + len(field.axes)
        cls.header_words = word
        NUMBA_TYPES[cls] = BlockType(cls)

    def __init__(self, **sizes: int) -> None:
        header, length = _layout(type(self), tuple(sizes.items()))  # type: ignore[arg-type]
        self.sizes = sizes
        self.reals: NDArray[np.float64] = np.zeros(length)
        self.integers = self.reals.view(np.int64)
        self.integers[: len(header)] = header
        self.real_words: Any = self.reals.data
        self.integer_words: Any = self.integers.data
        self.address: int = self.reals.ctypes.data

    def resized(self, **sizes: int) -> Self:
        """A copy in which some axes have other lengths."""
        copy = type(self)(**{**self.sizes, **sizes})
        for name, field in self.fields.items():
            old = getattr(self, name)
            if field.axes:
                new = getattr(copy, name)
                shared = tuple(map(slice, map(min, old.shape, new.shape)))
                new[shared] = old[shared]
            elif name not in sizes:
                setattr(copy, name, old)
        return copy


@functools.lru_cache(maxsize=64)
def _layout(block: Any, sizes: tuple[tuple[str, int], ...]) -> tuple[Indices, int]:
    """The header of a block with these sizes, and the block's length in words."""
    header, length, size_of = (
        np.zeros(block.header_words, np.int64),
        block.header_words,
        dict(sizes),
    )
    for name, (word, _, axes) in block.fields.items():
        if axes:
            shape = [size_of[axis] for axis in axes]
            header[word : word + 1 + len(axes)] = length, *shape
            length += math.prod(shape)
        else:
            header[word] = size_of.get(name, 0)
    return header, length


def _scalar_property(field: Field) -> property:
    word, kind = field.word, field.kind

    def get(block: Block) -> Any:
        return block.real_words[word] if kind is float else kind(block.integer_words[word])

    def put(block: Block, value: Any) -> None:
        (block.real_words if kind is float else block.integer_words)[word] = kind(value)

    return property(get, put)


def _array_property(field: Field) -> property:
    header, integral = slice(field.word, field.word + 1 + len(field.axes)), field.kind == Indices

    def get(block: Block) -> Any:
        offset, *shape = block.integer_words[header]
        words = block.integers if integral else block.reals
        return words[offset : offset + math.prod(shape)].reshape(shape)

    return property(get)


class BlockType(types.Type):
    """The type that numba gives to a block: the address of its first word."""

    def __init__(self, block: type[Block]) -> None:
        self.block = block
        super().__init__(name=block.__name__)


@register_model(BlockType)
class _BlockModel(models.PrimitiveModel):
    def __init__(self, manager: Any, block_type: BlockType) -> None:
        super().__init__(manager, block_type, WORD.as_pointer())


@unbox(BlockType)
def _from_address(_: BlockType, address: Any, c: Any) -> Any:
    return NativeValue(c.builder.bitcast(c.pyapi.long_as_voidptr(address), WORD.as_pointer()))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = BlockType

    def generic_resolve(self, block_type: BlockType, name: str) -> Any:  # type: ignore[override]
        field = block_type.block.fields.get(name)
        return field and NUMBA_TYPES[field.kind]


def _scalar_pointer(context: Any, builder: Any, block: Any, field: Field) -> Any:
    stored = context.get_data_type(NUMBA_TYPES[field.kind])
    return builder.bitcast(builder.gep(block, [WORD(field.word)]), stored.as_pointer())


def _array_view(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    view, strides = context.make_array(kind)(context, builder), [WORD(8)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(length, strides[0]))
    data = builder.bitcast(data, view.data.type)
    populate_array(view, data=data, shape=shape, strides=strides, itemsize=8, meminfo=None)
    return view._getvalue()


@lower_getattr_generic(BlockType)
def _read_field(context: Any, builder: Any, block_type: BlockType, block: Any, name: str) -> Any:
    field = block_type.block.fields[name]
    kind = NUMBA_TYPES[field.kind]
    if not field.axes:
        return context.unpack_value(builder, kind, _scalar_pointer(context, builder, block, field))
    words = range(field.word, field.word + 1 + len(field.axes))
    offset, *shape = (builder.load(builder.gep(block, [WORD(word)])) for word in words)
    return _array_view(context, builder, kind, builder.gep(block, [offset]), shape)


@lower_setattr_generic(BlockType)
def _write_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    field = signature.args[0].block.fields[name]
    kind = NUMBA_TYPES[field.kind]
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    context.pack_value(builder, kind, value, _scalar_pointer(context, builder, arguments[0], field))


def as_matrix(words: Vector, rows: int, columns: int) -> Matrix:
    """The start of `words`, seen as a matrix."""
    return words[: rows * columns].reshape(rows, columns)


def as_indices(words: Vector, length: int) -> Indices:
    """The start of `words`, seen as integers."""
    return words[:length].view(np.int64)


def _compile_as_view(function: Any, kind: Any) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return _array_view(context, builder, kind, data, list(arguments[1:]))

    define_builtin(function, kind(NUMBA_TYPES[Vector], *[types.int64] * kind.ndim), generate)


def define_builtin(function: Any, signature: Any, generate: Any) -> None:
    """Where compiled code calls `function`, emit the instructions that `generate` writes."""
    template = make_concrete_template(function.__name__, function, [signature])
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(generate)


_compile_as_view(as_matrix, NUMBA_TYPES[Matrix])
_compile_as_view(as_indices, NUMBA_TYPES[Indices])
