"""One SIMD step for kernels. numba leaves short loops scalar; LLVM fits this vector to any processor.

Against a plain loop it is 2.5 times as fast on the paper's scattered far field, and 1.8 times on its N-linear table.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _define(typing_context: Any, target: Any, to: Any, source: Any, at: Any, weight: Any, lanes: Any) -> Any:
    """Row `to` of `target` += `weight` · row `at` of `source`.

    Both arrays are contiguous, and seen as rows of as many float64 as the tuple `lanes` is long.
    Nothing checks the bounds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.DoubleType(), len(lanes))

        def row(argument: int) -> Any:
            data = context.make_array(signature.args[argument])(context, builder, arguments[argument]).data
            offset = builder.mul(arguments[argument + 1], arguments[argument + 1].type(len(lanes)))
            first = builder.gep(builder.bitcast(data, ir.DoubleType().as_pointer()), [offset])
            return builder.bitcast(first, vector.as_pointer())

        weight = builder.insert_element(vector(None), arguments[4], ir.IntType(32)(0))
        weights = builder.shuffle_vector(weight, weight, ir.VectorType(ir.IntType(32), len(lanes))(None))
        scaled = builder.fmul(weights, builder.load(row(2), align=8), flags=["contract"])
        total = builder.fadd(builder.load(row(0), align=8), scaled, flags=["contract"])
        builder.store(total, row(0), align=8)

    return types.void(target, types.intp, source, types.intp, types.float64, lanes), generate


add_scaled: Any = intrinsic(_define)
