"""New arrays inside kernels, as NumPy's functions of the same names give them.

numba compiles its own ``np.zeros`` and the like anew for each shape and type, which takes about as
long as a small kernel does. These are a few instructions each. They also start on a cache line, so
that no vector straddles two.
"""

from typing import TYPE_CHECKING

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Signature
from numba.extending import intrinsic

from segvol._compute.intrinsics import Typed, Values

_CACHE_LINE = 64


def _typed(shape: types.Type, dtype: types.DTypeSpec, *others: types.Type) -> Signature:
    """A shape is a length, or a tuple of them."""
    if isinstance(shape, types.Integer):
        return types.Array(dtype.dtype, 1, "C")(types.intp, *others)
    return types.Array(dtype.dtype, len(shape), "C")(
        types.UniTuple(types.intp, len(shape)), *others
    )


def _allocate(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Array,
    shape: ir.Value,
    value: ir.Value | None = None,
) -> ir.Value:
    """An array of this kind, with ``value`` in every element if one is given."""
    is_tuple = isinstance(shape.type, ir.ArrayType)
    lengths = cgutils.unpack_tuple(builder, shape) if is_tuple else [shape]
    element = context.get_data_type(kind.dtype)
    strides = [cgutils.intp_t(context.get_abi_sizeof(element))]
    for length in reversed(lengths):
        strides.insert(0, builder.mul(strides[0], length))
    memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], _CACHE_LINE)
    data = builder.bitcast(context.nrt.meminfo_data(builder, memory), element.as_pointer())
    array = context.make_array(kind)(context, builder)
    context.populate_array(
        array, data=data, shape=lengths, strides=strides[1:], itemsize=strides[-1], meminfo=memory
    )
    if value is not None:
        with cgutils.for_range(builder, array.nitems) as loop:
            context.pack_value(builder, kind.dtype, value, builder.gep(data, [loop.index]))
    return array._getvalue()


@intrinsic
def _empty(_: object, shape: types.Type, dtype: types.DTypeSpec) -> Typed:
    def build(
        context: BaseContext, builder: ir.IRBuilder, typed: Signature, given: Values
    ) -> ir.Value:
        return _allocate(context, builder, typed.return_type, given[0])

    return _typed(shape, dtype, dtype), build


@intrinsic
def _zeros(_: object, shape: types.Type, dtype: types.DTypeSpec) -> Typed:
    def build(
        context: BaseContext, builder: ir.IRBuilder, typed: Signature, given: Values
    ) -> ir.Value:
        zero = context.get_constant(dtype.dtype, 0)
        return _allocate(context, builder, typed.return_type, given[0], zero)

    return _typed(shape, dtype, dtype), build


@intrinsic
def _full(_: object, shape: types.Type, value: types.Number, dtype: types.DTypeSpec) -> Typed:
    def build(
        context: BaseContext, builder: ir.IRBuilder, typed: Signature, given: Values
    ) -> ir.Value:
        return _allocate(context, builder, typed.return_type, given[0], given[1])

    return _typed(shape, dtype, dtype.dtype, dtype), build


if TYPE_CHECKING or config.DISABLE_JIT:
    empty, zeros, full = np.empty, np.zeros, np.full
else:
    empty, zeros, full = _empty, _zeros, _full
