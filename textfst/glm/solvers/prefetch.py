"""Asking memory for a row before a loop needs it. The processor cannot foresee shuffled rows."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from textfst.glm.objective import Compressed
from textfst.runtime.compiled import inline

ROWS_AHEAD = 2  # Time enough for a row to arrive.
_ENTRIES_PER_LINE = 16  # Of the cache, at four bytes each.
_READ, _KEEP_NEAR, _DATA = (ir.IntType(32)(flag) for flag in (0, 3, 1))


@inline
def prefetch_row(rows: Compressed, i: int) -> None:
    for entry in range(np.int64(rows.starts[i]), np.int64(rows.stops[i]), _ENTRIES_PER_LINE):
        _prefetch(rows.values, entry)
        _prefetch(rows.indices, entry)


def _prefetch(array: np.ndarray, position: int) -> None:
    """A hint, which plain Python ignores."""


@intrinsic
def _instruction(typing: Any, array: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, values[1:]), cgutils.voidptr_t)
        arguments = [address, _READ, _KEEP_NEAR, _DATA]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), arguments)
        return context.get_dummy_value()

    return types.void(array, position), emit


# The outer function is given the arguments' types, and returns what numba compiles for them.
_compiled: Any = _instruction
overload(_prefetch, jit_options={"forceinline": True})(
    lambda array, position: lambda array, position: _compiled(array, position)
)
