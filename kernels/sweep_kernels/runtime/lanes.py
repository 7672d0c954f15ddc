"""A run of floats that Numba treats as one number.

The model's loops are too short for LLVM to vectorise well by itself, so the kernels say what they
mean: a `Lanes` holds `WIDTH` neighbouring floats. That is three registers of AVX2 or AVX-512, or
six of NEON, which has twice as many: enough work in each turn of a loop to hide the cost of
looping, and few enough that a loop's sums stay in registers. Floats mix freely with lanes.

    load(array, i, j)            the lanes that start at array[i, j], unchecked
    store(lanes, array, i, j)    its inverse; add_to adds instead
    item(array, i, j)            array[i, j], without Numba's test for a negative index
    + - * / fma maximum minimum  lane by lane
    total(lanes)                 their sum, in a fixed order
    < <= == >= >                 give a mask, for `where` and `any_lane`
"""

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from sweep_kernels.runtime.accelerate import CPU_FEATURES

CACHE_LINE = 8  # floats
NARROW = 8 if "+avx512f" in CPU_FEATURES else 4  # floats in a register, or in a pair of NEON's

WIDTH = 3 * NARROW
Lanes: TypeAlias = Any  # exists only inside compiled code

_FLOATS = ir.VectorType(ir.DoubleType(), NARROW)
_BITS = ir.VectorType(ir.IntType(1), NARROW)


class _Registers(types.Type):
    def __init__(self, vector: ir.VectorType, count: int) -> None:
        self.llvm = ir.ArrayType(vector, count)
        super().__init__(name=f"Registers({vector}, {count})")

    def split(self, builder: Any, value: Any) -> list[Any]:
        return cgutils.unpack_tuple(builder, value, self.llvm.count)


@register_model(_Registers)
class _RegistersModel(models.PrimitiveModel):
    def __init__(self, manager: Any, registers: _Registers) -> None:
        super().__init__(manager, registers, registers.llvm)


_LANES, _MASK = _Registers(_FLOATS, WIDTH // NARROW), _Registers(_BITS, WIDTH // NARROW)
_NARROW_LANES = _Registers(_FLOATS, 1)


def aligned_zeros(*shape: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line, so that no whole-register access straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + CACHE_LINE)
    skip = -(buffer.__array_interface__["data"][0] // buffer.itemsize) % CACHE_LINE
    return buffer[skip : skip + size].reshape(shape)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Where array[index] lies. A short index ends in zeros, and the last axis is contiguous."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    element = context.get_data_type(kinds[0].dtype)
    strides = cgutils.unpack_tuple(builder, array.strides)
    strides[-1] = context.get_constant(types.intp, context.get_abi_sizeof(element))
    pointer = builder.bitcast(array.data, ir.IntType(8).as_pointer())
    for axis, position in enumerate(cgutils.unpack_tuple(builder, values[1])):
        position = context.cast(builder, position, kinds[1][axis], types.intp)
        pointer = builder.gep(pointer, [builder.mul(position, strides[axis])])
    return builder.bitcast(pointer, element.as_pointer())


def _pointers(context: Any, builder: Any, kinds: Any, values: Any, lanes: _Registers) -> list[Any]:
    """Where each register of array[index] lies."""
    first = _address(context, builder, kinds, values)
    first = builder.bitcast(first, ir.VectorType(first.type.pointee, NARROW).as_pointer())
    return [cgutils.gep(builder, first, part) for part in range(lanes.llvm.count)]


def _loader(lanes: _Registers) -> Any:
    def load(_: Any, array: Any, *index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pointers = _pointers(context, builder, signature.args, values, lanes)
            parts = [builder.load(pointer, align=1) for pointer in pointers]
            if array.dtype != types.float64:
                parts = [builder.sitofp(part, _FLOATS) for part in parts]
            return cgutils.pack_array(builder, parts)

        return lanes(array, types.StarArgTuple.from_types(index)), emit

    return intrinsic(load)


def _storer(*, adding: bool) -> Any:
    def store(_: Any, lanes: Any, array: Any, *index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pointers = _pointers(context, builder, signature.args[1:], values[1:], lanes)
            for part, pointer in zip(lanes.split(builder, values[0]), pointers, strict=True):
                if adding:
                    part = builder.fadd(builder.load(pointer, align=1), part)
                if array.dtype != types.float64:
                    part = builder.fptosi(part, pointer.type.pointee)
                else:  # or LLVM makes store(max(x, load())) a masked store, which is slow on AMD
                    part = _call("llvm.arithmetic.fence", builder, part)
                builder.store(part, pointer, align=1)

        return types.void(lanes, array, types.StarArgTuple.from_types(index)), emit

    return intrinsic(store)


def _item(_: Any, array: Any, *index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.unpack_value(
            builder, array.dtype, _address(context, builder, signature.args, values)
        )

    return array.dtype(array, types.StarArgTuple.from_types(index)), emit


def _lanewise(build: Callable[..., Any], *kinds: Any, result: Any = None) -> Any:
    """Signature and code for `build(builder, *operands)`, with each number spread over lanes."""
    result = result or (_NARROW_LANES if _NARROW_LANES in kinds else _LANES)

    def registers(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
        if isinstance(kind, _Registers):
            return kind.split(builder, value)
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), NARROW)(None)
        return [builder.shuffle_vector(first, first, zeros)] * result.llvm.count

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        operands = [registers(context, builder, *pair) for pair in zip(kinds, values, strict=True)]
        parts = [build(builder, *part) for part in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, parts)

    return result(*kinds), emit


def _fused(builder: Any, *operands: Any) -> Any:
    return _call("llvm.fmuladd", builder, *operands)


def _call(intrinsic_name: str, builder: Any, *operands: Any) -> Any:
    shape = ir.FunctionType(_FLOATS, [_FLOATS] * len(operands))
    name = f"{intrinsic_name}.v{NARROW}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), operands)


def _larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def _smaller(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


def _any_set(context: Any, builder: Any, _: Any, values: Any) -> Any:
    bits, byte = reduce(builder.or_, _MASK.split(builder, values[0])), ir.IntType(NARROW)
    return builder.icmp_unsigned("!=", builder.bitcast(bits, byte), byte(0))


def _sum(context: Any, builder: Any, _: Any, values: Any) -> Any:
    sums = reduce(builder.fadd, _LANES.split(builder, values[0]))
    numbers = [builder.extract_element(sums, ir.IntType(32)(lane)) for lane in range(NARROW)]
    return reduce(builder.fadd, numbers)


def _define_operator(symbol: Any, build: Callable[..., Any], result: Any = _LANES) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        _, code = _lanewise(build, *signature.args, result=result)
        return code(context, builder, signature, values)

    type_callable(symbol)(lambda _: lambda x, y: result if _LANES in (x, y) else None)
    for other in (_Registers, types.Number):
        lower_builtin(symbol, _Registers, other)(emit)
    lower_builtin(symbol, types.Number, _Registers)(emit)


def _define_comparison(symbol: Any, text: str) -> None:
    _define_operator(symbol, lambda builder, x, y: builder.fcmp_ordered(text, x, y), _MASK)


load = _loader(_LANES)
store = _storer(adding=False)
add_to = _storer(adding=True)
item = intrinsic(_item)
spread = intrinsic(lambda _, x: _lanewise(lambda builder, x: x, x))
fma = intrinsic(lambda _, x, y, z: _lanewise(_fused, x, y, z))  # x·y + z, rounded once
maximum = intrinsic(lambda _, x, y: _lanewise(_larger, x, y))
minimum = intrinsic(lambda _, x, y: _lanewise(_smaller, x, y))
where = intrinsic(lambda _, mask, x, y: _lanewise(ir.IRBuilder.select, mask, x, y))
any_lane = intrinsic(lambda _, mask: (types.boolean(mask), _any_set))
total = intrinsic(lambda _, lanes: (types.float64(lanes), _sum))
# One register's worth, for `fma` and `store` only.
load_narrow = _loader(_NARROW_LANES)
spread_narrow = intrinsic(lambda _, x: _lanewise(lambda builder, x: x, x, result=_NARROW_LANES))

_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)
_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")
_define_comparison(operator.eq, "==")
_define_comparison(operator.ge, ">=")
_define_comparison(operator.gt, ">")
