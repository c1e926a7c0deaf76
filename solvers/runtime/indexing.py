"""Entries and rows of arrays, in a few instructions. This is a part of `lowering`.

Numba's own way allows for negative indices and any strides, which the solvers never use. It is
slower to compile and to run.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, compiler_machinery, lowering, typed_passes

WORD = ir.IntType(64)


def array_view(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    model, strides = context.data_model_manager[kind], [WORD(8)]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(length, strides[0]))
    members = {
        "nitems": functools.reduce(builder.mul, shape),
        "itemsize": WORD(8),
        "data": builder.bitcast(data, context.get_data_type(kind.dtype).as_pointer()),
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    view = ir.Constant(model.get_value_type(), None)
    for name, value in members.items():
        view = builder.insert_value(view, value, model.get_field_position(name))
    return view


class _Lower(lowering.Lower):
    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if (found := self._locate(value.name, index.name)) is None:
            return super().lower_getitem(resty, expr, value, index, signature)
        (address, shape), kind = found, signature.return_type
        writer = self.context, self.builder
        item = array_view(*writer, kind, address, shape) if shape else self.builder.load(address)
        return self.context.cast(self.builder, item, kind, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> Any:
        if (found := self._locate(target_var.name, index_var.name)) is None or found[1]:
            return super().lower_setitem(target_var, index_var, value_var, signature)
        value = self._load_as(value_var.name, self.typeof(target_var.name).dtype)
        return self.builder.store(value, found[0])

    def _load_as(self, name: str, kind: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(name), self.typeof(name), kind)

    def _locate(self, array: str, index: str) -> tuple[Any, list[Any]] | None:
        """An address, and the shape of what is there. None leaves the matter to numba."""
        kind, kinds, builder = self.typeof(array), self.typeof(index), self.builder
        is_tuple = isinstance(kinds, types.BaseTuple)
        is_whole = all(isinstance(k, types.Integer) for k in (kinds if is_tuple else [kinds]))
        is_plain = isinstance(kind, types.Array) and kind.layout == "C" and is_whole
        if not is_plain or self.context.enable_boundscheck:
            return None
        if is_tuple:
            words = self._load_as(index, types.UniTuple(types.int64, len(kinds)))
            indices = cgutils.unpack_tuple(builder, words)
        else:
            indices = [self._load_as(index, types.int64)]
        model, view = self.context.data_model_manager[kind], self.loadvar(array)
        axes = model.get_field_position("shape")
        others = [builder.extract_value(view, [axes, axis]) for axis in range(1, kind.ndim)]
        offset = indices[0]
        for axis, length in enumerate(others, 1):
            offset = builder.mul(offset, length)
            offset = builder.add(offset, indices[axis]) if axis < len(indices) else offset
        address = builder.gep(model.get(builder, view, "data"), [offset], inbounds=True)
        return address, others[len(indices) - 1 :]


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class LowerWithPlainIndices(typed_passes.NativeLowering):
    _name = "pdfo_py_lowering"

    @property
    def lowering_class(self) -> Any:
        return _Lower
