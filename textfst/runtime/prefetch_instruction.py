"""What numba compiles ``prefetch`` to. It is imported with numba, and not before."""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

_READ, _KEEP_NEAR, _DATA = (ir.IntType(32)(flag) for flag in (0, 3, 1))
_intrinsic: Any = intrinsic  # Callers leave out the first parameter, which numba supplies.


@_intrinsic
def _instruction(typing: Any, array: Any, position: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, values[1:]), cgutils.voidptr_t)
        arguments = [address, _READ, _KEEP_NEAR, _DATA]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", fnty=kind), arguments)
        return context.get_dummy_value()

    return types.void(array, position), emit


@cache
def register(function: Any) -> None:
    # The outer function is given the arguments' types, and returns what numba compiles for them.
    overload(function, jit_options={"forceinline": True})(
        lambda array, position: lambda array, position: _instruction(array, position)
    )
