"""Eight floats that Numba treats as one number.

The storage axis is too short for LLVM to vectorise well by itself, so the kernels say what they
mean: a `Lanes` holds eight neighbouring storage levels. LLVM maps it to one AVX-512 register, two
AVX2 or four NEON registers, with the same rounding in each. Floats mix freely with lanes.

    load(array, i, j)            the lanes that start at array[i, j], unchecked
    store(lanes, array, i, j)    its inverse; add_to adds instead
    + - * fma maximum minimum    lane by lane
    > >= == where any_lane       comparisons give a mask
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

WIDTH = 8
Lanes: TypeAlias = Any  # exists only inside compiled code


class _Vector(types.Type):
    def __init__(self, element: ir.Type, width: int) -> None:
        self.llvm = ir.VectorType(element, width)
        super().__init__(name=f"Vector({element}, {width})")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


_LANES = _Vector(ir.DoubleType(), WIDTH)
_PAIR = _Vector(ir.DoubleType(), 2 * WIDTH)
_MASK = _Vector(ir.IntType(1), WIDTH)


def aligned_zeros(*shape: int) -> NDArray[np.float64]:
    """Zeros that start on a cache line, so that no whole-lane access straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + WIDTH)
    skip = -(buffer.ctypes.data // buffer.itemsize) % WIDTH
    return buffer[skip : skip + size].reshape(shape)


def _address(context: Any, builder: Any, kinds: Any, values: Any, vector: _Vector) -> Any:
    """Pointer to array[index]. An index shorter than the array's rank ends in zeros."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    pointer = builder.bitcast(array.data, ir.IntType(8).as_pointer())
    strides = cgutils.unpack_tuple(builder, array.strides)
    for axis, position in enumerate(cgutils.unpack_tuple(builder, values[1])):
        position = context.cast(builder, position, kinds[1][axis], types.intp)
        pointer = builder.gep(pointer, [builder.mul(position, strides[axis])])
    return builder.bitcast(pointer, vector.llvm.as_pointer())


def _loader(vector: _Vector) -> Any:
    def load(_: Any, array: Any, *index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(_address(context, builder, signature.args, values, vector), align=8)

        return vector(array, types.StarArgTuple.from_types(index)), emit

    return intrinsic(load)


def _storer(*, adding: bool) -> Any:
    def store(_: Any, lanes: Any, array: Any, *index: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
            pointer = _address(context, builder, signature.args[1:], values[1:], lanes)
            value = builder.fadd(builder.load(pointer, align=8), values[0]) if adding else values[0]
            builder.store(value, pointer, align=8)

        return types.void(lanes, array, types.StarArgTuple.from_types(index)), emit

    return intrinsic(store)


def _lanewise(
    build: Callable[..., Any], *kinds: Any, result: Any = None, vector: Any = None
) -> Any:
    """Signature and code for `build(builder, *operands)`, with each number spread over lanes."""
    vector = vector or (_PAIR if _PAIR in kinds else _LANES)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        operands = []
        for kind, value in zip(kinds, values, strict=True):
            if not isinstance(kind, _Vector):
                number = context.cast(builder, value, kind, types.float64)
                first = builder.insert_element(vector.llvm(None), number, ir.IntType(32)(0))
                zeros = ir.VectorType(ir.IntType(32), vector.llvm.count)(None)
                value = builder.shuffle_vector(first, first, zeros)
            operands.append(value)
        return build(builder, *operands)

    return (result or vector)(*kinds), emit


def _fused(builder: Any, *operands: Any) -> Any:
    vector = operands[0].type
    shape = ir.FunctionType(vector, [vector] * 3)
    name = f"llvm.fmuladd.v{vector.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), operands)


def _larger(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def _smaller(builder: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


def _any_set(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _reduce(combine: Callable[..., Any], builder: Any, x: Any) -> Any:
    for distance in (4, 2, 1):
        swap = ir.VectorType(ir.IntType(32), WIDTH)([lane ^ distance for lane in range(WIDTH)])
        x = combine(builder, x, builder.shuffle_vector(x, x, swap))
    return builder.extract_element(x, ir.IntType(32)(0))


def _define_operator(symbol: Any, build: Callable[..., Any], result: Any = None) -> None:
    apply = intrinsic(lambda _, x, y: _lanewise(build, x, y, result=result))
    overload(symbol, jit_options={"forceinline": True})(
        lambda x, y: (lambda x, y: apply(x, y)) if _LANES in (x, y) else None
    )


load = _loader(_LANES)
load_pair = _loader(_PAIR)  # sixteen lanes, for `fma` and `store` only
store = _storer(adding=False)
add_to = _storer(adding=True)
spread = intrinsic(lambda _, x: _lanewise(lambda builder, x: x, x))
spread_pair = intrinsic(lambda _, x: _lanewise(lambda builder, x: x, x, vector=_PAIR))
fma = intrinsic(lambda _, x, y, z: _lanewise(_fused, x, y, z))  # x·y + z, rounded once
maximum = intrinsic(lambda _, x, y: _lanewise(_larger, x, y))
minimum = intrinsic(lambda _, x, y: _lanewise(_smaller, x, y))
where = intrinsic(lambda _, mask, x, y: _lanewise(ir.IRBuilder.select, mask, x, y))
any_lane = intrinsic(lambda _, mask: _lanewise(_any_set, mask, result=types.boolean))
_largest, _sum = partial(_reduce, _larger), partial(_reduce, ir.IRBuilder.fadd)
largest_lane = intrinsic(lambda _, x: _lanewise(_largest, x, result=types.float64))
lane_sum = intrinsic(lambda _, x: _lanewise(_sum, x, result=types.float64))

_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.gt, lambda builder, x, y: builder.fcmp_ordered(">", x, y), _MASK)
_define_operator(operator.ge, lambda builder, x, y: builder.fcmp_ordered(">=", x, y), _MASK)
_define_operator(operator.eq, lambda builder, x, y: builder.fcmp_ordered("==", x, y), _MASK)
