"""A cache hint for the kernels, which numba does not have built in."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def _prefetch_row(typing: Any, matrix: Any, row: Any) -> Any:
    """Start loading the first, middle and last values of a row of a C-contiguous matrix.

    Entries name the other factor's rows in no order, so once that factor outgrows the cache the
    kernels would spend most of their time waiting for memory.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        width = builder.extract_value(array.shape, 1)
        one, flag = width.type(1), ir.IntType(32)
        begin = builder.mul(arguments[1], width)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], hint)
        for column in (width.type(0), builder.lshr(width, one), builder.sub(width, one)):
            address = builder.gep(array.data, [builder.add(begin, column)])
            for_reading, all_levels, of_data = flag(0), flag(3), flag(1)
            builder.call(
                prefetch,
                [builder.bitcast(address, cgutils.voidptr_t), for_reading, all_levels, of_data],
            )

    return numba.void(matrix, numba.intp), generate


prefetch_row: Any = intrinsic(_prefetch_row)  # kernels call it as prefetch_row(matrix, row)
