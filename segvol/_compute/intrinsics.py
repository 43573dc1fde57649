"""The operations of :mod:`segvol._compute.simd` as vector instructions.

LLVM splits them to the width of whichever processor it compiles for.
"""

import math
import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
# The doubles that one register holds.
FEW_LANES = 8 if "+avx512f" in (config.CPU_FEATURES or codegen.get_host_cpu_features()) else 4
# A product and the sum that follows it may become one instruction.
_FUSED = ("contract",)
Values = Sequence[ir.Value]
Typed = tuple[Signature, Callable[..., ir.Value | None]] | None
"""An intrinsic's signature and what builds its instructions; ``None`` for types that it refuses."""


class _VectorType(types.Type):
    def __init__(self, dtype: types.Float, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"segvol.Vector({dtype}, {lanes})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, vector: _VectorType) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _element(
    context: BaseContext,
    builder: ir.IRBuilder,
    array_type: types.Array,
    array: ir.Value,
    offset: ir.Value,
) -> ir.Value:
    """The address of one element."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [offset])


def _address(
    context: BaseContext,
    builder: ir.IRBuilder,
    vector: _VectorType,
    array_type: types.Array,
    array: ir.Value,
    offset: ir.Value,
) -> ir.Value:
    first = _element(context, builder, array_type, array, offset)
    return builder.bitcast(first, context.get_value_type(vector).as_pointer())


def _call(
    builder: ir.IRBuilder, name: str, result: ir.Type, arguments: Values, flags: Sequence[str] = ()
) -> ir.Value:
    bits = 32 if isinstance(arguments[-1].type.element, ir.FloatType) else 64
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    name = f"{name}.v{arguments[-1].type.count}f{bits}"
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, fastmath=flags)


def _load(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
) -> ir.Value:
    address = _address(context, builder, signature.return_type, signature.args[0], *arguments)
    return builder.load(address, align=4)


def _repeat(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
) -> ir.Value:
    empty = context.get_value_type(signature.return_type)(ir.Undefined)
    first = builder.insert_element(empty, arguments[0], ir.IntType(32)(0))
    places = ir.VectorType(ir.IntType(32), signature.return_type.lanes)(None)
    return builder.shuffle_vector(first, empty, places)


@intrinsic
def load(_: object, array: types.Array, offset: types.Integer) -> Typed:
    """The sixteen elements from ``offset`` on."""
    return (_VectorType(array.dtype)(array, types.intp), _load) if array.layout == "C" else None


@intrinsic
def load_few(_: object, array: types.Array, offset: types.Integer) -> Typed:
    """The few elements from ``offset`` on."""
    vector = _VectorType(array.dtype, FEW_LANES)
    return (vector(array, types.intp), _load) if array.layout == "C" else None


@intrinsic
def load_one(_: object, array: types.Array, offset: types.Integer) -> Typed:
    """The element at ``offset``, in every lane."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        number = builder.load(_element(context, builder, array, *arguments))
        return _repeat(context, builder, signature, [number])

    return (_VectorType(array.dtype)(array, types.intp), build) if array.layout == "C" else None


@intrinsic
def prefetch(_: object, array: types.Array, offset: types.Integer) -> Typed:
    """Start to bring the element at ``offset`` from memory. It may lie beyond the array."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        address = builder.bitcast(_element(context, builder, array, *arguments), cgutils.voidptr_t)
        # For reading, into the nearest cache, as data.
        operands = [address, *map(cgutils.int32_t, (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, operands)

    return types.void(array, types.intp), build


@intrinsic
def store(_: object, array: types.Array, offset: types.Integer, vector: _VectorType) -> Typed:
    """Write the elements from ``offset`` on."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> None:
        address = _address(context, builder, vector, array, *arguments[:2])
        builder.store(arguments[2], address, align=4)

    fits = array.layout == "C" and array.dtype == vector.dtype
    return (types.void(array, types.intp, vector), build) if fits else None


@intrinsic
def repeat(_: object, number: types.Float) -> Typed:
    """One number in every lane."""
    return _VectorType(number)(number), _repeat


@intrinsic
def repeat_few(_: object, number: types.Float) -> Typed:
    """One number in a few lanes."""
    return _VectorType(number, FEW_LANES)(number), _repeat


@intrinsic
def absolute(_: object, vector: _VectorType) -> Typed:
    """Absolute value of each lane."""
    return vector(vector), lambda c, builder, s, x: _call(builder, "llvm.fabs", x[0].type, x)


@intrinsic
def root(_: object, vector: _VectorType) -> Typed:
    """Square root of each lane."""
    return vector(vector), lambda c, builder, s, x: _call(builder, "llvm.sqrt", x[0].type, x)


@intrinsic
def larger(_: object, left: _VectorType, right: _VectorType) -> Typed:
    """The larger of two values in each lane."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return builder.select(builder.fcmp_ordered(">", *arguments), *arguments)

    return left(left, right), build


@intrinsic
def smaller(_: object, left: _VectorType, right: _VectorType) -> Typed:
    """The smaller of two values in each lane."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return left(left, right), build


class _Format:
    """The constants of a vector's floating-point format, and how many terms its series need."""

    def __init__(self, floats: ir.VectorType) -> None:
        single = isinstance(floats.element, ir.FloatType)
        self.floats = floats
        self.whole = ir.VectorType(ir.IntType(32 if single else 64), floats.count)
        self.shift = self.integer(23 if single else 52)
        self.half_root_two = self.integer(0x3F3504F3 if single else 0x3FE6A09E667F3BCD)
        self.n_terms = 4 if single else 9

    def number(self, value: float) -> ir.Value:
        return self.floats([value] * self.floats.count)

    def integer(self, value: int) -> ir.Value:
        return self.whole([value] * self.floats.count)

    def series(self, builder: ir.IRBuilder, x: ir.Value, coefficients: list[float]) -> ir.Value:
        """The polynomial with these coefficients, the constant first."""
        result = self.number(coefficients[-1])
        for coefficient in coefficients[-2::-1]:
            product = builder.fmul(result, x, flags=_FUSED)
            result = builder.fadd(product, self.number(coefficient), flags=_FUSED)
        return result

    def to_floats(self, builder: ir.IRBuilder, small: ir.Value) -> ir.Value:
        """Few processors convert a vector of long integers at once."""
        short = ir.VectorType(ir.IntType(32), self.floats.count)
        return builder.sitofp(builder.trunc(small, short), self.floats)


@intrinsic
def logarithm(_: object, vector: _VectorType) -> Typed:
    """Natural logarithm of positive lanes, to within 1e-6 in single precision, 1e-14 in double."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        form = _Format(arguments[0].type)
        # The value is 2^k m, with m between 1/√2 and √2.
        bits, one = builder.bitcast(arguments[0], form.whole), form.number(1.0)
        k = builder.ashr(builder.sub(bits, form.half_root_two), form.shift)
        m = builder.bitcast(builder.sub(bits, builder.shl(k, form.shift)), form.floats)
        z = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
        terms = [2 / (2 * n + 1) for n in range(form.n_terms)]
        series = builder.fmul(form.series(builder, builder.fmul(z, z), terms), z, flags=_FUSED)
        powers = builder.fmul(form.to_floats(builder, k), form.number(math.log(2)))
        return builder.fadd(series, powers, flags=_FUSED)

    return vector(vector), build


@intrinsic
def exponential(_: object, vector: _VectorType) -> Typed:
    """e to the power of single-precision lanes between -80 and 80, to within a share of 1e-6."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        form = _Format(arguments[0].type)
        # The result is 2^k e^rest. Adding this number leaves k, rounded, in the lowest bits.
        rounder = form.number(1.5 * 2**23)
        rounded = builder.fadd(builder.fmul(arguments[0], form.number(1 / math.log(2))), rounder)
        k = builder.fsub(rounded, rounder)
        rest = builder.fsub(arguments[0], builder.fmul(k, form.number(math.log(2))))
        series = form.series(builder, rest, [1 / math.factorial(n) for n in range(8)])
        powers = builder.shl(builder.bitcast(rounded, form.whole), form.shift)
        return builder.bitcast(
            builder.add(builder.bitcast(series, form.whole), powers), form.floats
        )

    return (vector(vector), build) if vector.dtype == types.float32 else None


@intrinsic
def where_above(_: object, vector: _VectorType, level: _VectorType, value: _VectorType) -> Typed:
    """``value`` in the lanes where ``vector`` exceeds ``level``, zero in the others."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        above = builder.fcmp_ordered(">", arguments[0], arguments[1])
        return builder.select(above, arguments[2], arguments[2].type(None))

    return value(vector, level, value), build


@intrinsic
def total(_: object, vector: _VectorType) -> Typed:
    """Sum of the lanes, as a double."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        element = arguments[0].type.element
        operands = [element(0.0), arguments[0]]
        result = _call(builder, "llvm.vector.reduce.fadd", element, operands, ("reassoc", "nsz"))
        return context.cast(builder, result, vector.dtype, types.float64)

    return types.float64(vector), build


@intrinsic
def largest(_: object, vector: _VectorType) -> Typed:
    """The largest lane, as a double."""

    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        element = arguments[0].type.element
        result = _call(builder, "llvm.vector.reduce.fmax", element, arguments, ("nnan", "nsz"))
        return context.cast(builder, result, vector.dtype, types.float64)

    return types.float64(vector), build


def _define(operation: Callable[..., object], instruction: str) -> None:
    @type_callable(operation)
    def result_type(_: object) -> Callable[..., object]:
        return lambda left, right: left if isinstance(left, _VectorType) and left == right else None

    @lower_builtin(operation, _VectorType, _VectorType)
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return getattr(builder, instruction)(*arguments, flags=_FUSED)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
