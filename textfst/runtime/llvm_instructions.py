"""The LLVM code that numba emits for ``instructions``. It is imported only with numba.

LLVM maps lanes onto whatever vector instructions the machine has. Cached kernels do not notice a
change to this file, so test a change with an empty ``NUMBA_CACHE_DIR``.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from textfst.runtime import instructions
from textfst.runtime.instructions import WIDTH

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_CELLS = ir.VectorType(ir.IntType(16), WIDTH)
# This shuffle puts each cell in the top 16 bits of a little-endian float64. Widening and shifting
# would take two instructions.
_EACH_AFTER_THREE_ZEROS = ir.VectorType(ir.IntType(32), 4 * WIDTH)(
    [index for cell in range(WIDTH) for index in (WIDTH, WIDTH, WIDTH, cell)]
)
_READ, _KEEP_NEAR, _DATA = (ir.IntType(32)(flag) for flag in (0, 3, 1))


class _LanesType(types.Type):
    pass


_LANES = _LanesType("textfst.Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _compiles(function: Any, typer: Callable[..., Any], *arguments: Any) -> Any:
    """Return a decorator that registers ``function``'s emitter. ``typer`` gives its result type."""
    type_callable(function)(lambda _: typer)
    return lower_builtin(function, *arguments)


@_compiles(instructions.prefetch, lambda array, at: types.void, types.Array, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address = _address(context, builder, signature.args, values, ir.IntType(8))
    arguments = [address, _READ, _KEEP_NEAR, _DATA]
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), arguments)
    return context.get_dummy_value()


@_compiles(instructions.zeros, lambda: _LANES)
def _zeros(*_: Any) -> Any:
    return _VECTOR([0.0] * WIDTH)


@_compiles(instructions.load, lambda array, at: _LANES, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args, values, _VECTOR), align=8)


@_compiles(
    instructions.store, lambda array, at, lanes: types.void, types.Array, types.Integer, _LANES
)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature.args, values, _VECTOR), align=8)
    return context.get_dummy_value()


@_compiles(
    instructions.add_scaled, lambda total, factor, lanes: _LANES, _LANES, types.Float, _LANES
)
def _add_scaled(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    # numba gives both operations the kernel's flags, so they are fused unless it is exact.
    product = builder.fmul(_broadcast(context, builder, signature.args[1], values[1]), values[2])
    return builder.fadd(values[0], product)


@_compiles(
    instructions.add_cells,
    lambda total, factor, cells, at: _LANES,
    *(_LANES, types.float32, types.Array, types.Integer),
)
def _add_cells(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    tops = builder.load(_address(context, builder, signature.args[2:], values[2:], _CELLS), align=2)
    bits = builder.shuffle_vector(tops, _CELLS(None), _EACH_AFTER_THREE_ZEROS)
    factors = _broadcast(context, builder, types.float32, values[1])
    # A float32 times a cell is exact, so fusing changes no bit.
    product = builder.fmul(factors, builder.bitcast(bits, _VECTOR), flags=("contract",))
    return builder.fadd(values[0], product, flags=("contract",))


def _broadcast(context: Any, builder: Any, kind: Any, number: Any) -> Any:
    number = context.cast(builder, number, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _address(context: Any, builder: Any, kinds: Any, values: Any, pointee: Any) -> Any:
    """Emit a pointer to an element. The first two values are the array and the position."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    position = context.cast(builder, values[1], kinds[1], types.int64)
    return builder.bitcast(builder.gep(data, [position]), pointee.as_pointer())
