"""Move `Lanes` to and from eight neighbours in a row of a contiguous array, of any number type."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from vidsep.core.lanes import LANES, WIDTH, primitive, widened

_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)


@primitive
def load(_: Any, array: Any, *index: Any) -> Any:
    """array[..., x : x + 8], unchecked: the memory must be there, to either side."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, x, _ = _locate(context, builder, array, values[0], signature.args[1], values[1])
        return _as_floats(builder, _load_at(builder, row, x), array.dtype)

    return (
        (LANES(array, types.StarArgTuple.from_types(index)), lower) if _fits(array, index) else None
    )


@primitive
def load_within(_: Any, array: Any, *index: Any) -> Any:
    """The same for any x: past either end of the row, that end repeats."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, x, width = _locate(context, builder, array, values[0], signature.args[1], values[1])
        ends_inside = builder.icmp_signed("<=", builder.add(x, x.type(WIDTH)), width)
        is_inside = builder.and_(ends_inside, builder.icmp_signed(">=", x, x.type(0)))
        with builder.if_else(is_inside, likely=True) as (inside, outside):
            with inside:
                whole = _load_at(builder, row, x), builder.block
            with outside:
                loader = _edge_loader(builder.module, row.type, x.type, whole[0].type)
                clamped = builder.call(loader, [row, x, width]), builder.block
        loaded = builder.phi(whole[0].type)
        loaded.add_incoming(*whole)
        loaded.add_incoming(*clamped)
        return _as_floats(builder, loaded, array.dtype)

    return (
        (LANES(array, types.StarArgTuple.from_types(index)), lower) if _fits(array, index) else None
    )


@primitive
def load_bytes(_: Any, array: Any, *index: Any) -> Any:
    """array[..., x : x + 8] of uint8, as one integer. Unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, x, _ = _locate(context, builder, array, values[0], signature.args[1], values[1])
        return builder.bitcast(_load_at(builder, row, x), ir.IntType(8 * WIDTH))

    signature = types.int64(array, types.StarArgTuple.from_types(index))
    return (signature, lower) if _fits(array, index) else None


@primitive
def store(_: Any, value: Any, array: Any, *index: Any) -> Any:
    """array[..., x : x + 8] = value, unchecked. Integers are cut towards 0, and must fit."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, x, _ = _locate(context, builder, array, values[1], signature.args[2], values[2])
        stored = widened(context, builder, values[0], value)
        if array.dtype != types.float32:
            whole = builder.fptosi(stored, _INTS)
            stored = builder.trunc(whole, ir.VectorType(row.type.pointee, WIDTH))
        builder.store(stored, _pointer(builder, row, x), align=1)
        return context.get_dummy_value()

    signature = types.none(value, array, types.StarArgTuple.from_types(index))
    return (signature, lower) if _fits(array, index) else None


@primitive
def transpose(_: Any, array: Any, *index: Any) -> Any:
    """array[..., y : y + 8, x : x + 8], in place and unchecked."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, x, width = _locate(context, builder, array, values[0], signature.args[1], values[1])
        rows = [builder.gep(first, [builder.mul(width, width.type(y))]) for y in range(WIDTH)]
        square, half = [_load_at(builder, row, x) for row in rows], WIDTH // 2
        for _ in range(3):  # three perfect shuffles of eight rows transpose them
            square = [
                builder.shuffle_vector(
                    square[y // 2],
                    square[y // 2 + half],
                    _INTS([y % 2 * half + i // 2 + i % 2 * WIDTH for i in range(WIDTH)]),
                )
                for y in range(WIDTH)
            ]
        for row, value in zip(rows, square, strict=True):
            builder.store(value, _pointer(builder, row, x), align=1)
        return context.get_dummy_value()

    signature = types.none(array, types.StarArgTuple.from_types(index))
    return (signature, lower) if _fits(array, index) else None


def _fits(array: Any, index: Any) -> bool:
    return array.layout == "C" and array.ndim == len(index)


def _locate(context: Any, builder: Any, kind: Any, array: Any, kinds: Any, index: Any) -> Any:
    """The row's address, x, and the row's length."""
    array = context.make_array(kind)(context, builder, array)
    pairs = zip(cgutils.unpack_tuple(builder, index), kinds, strict=True)
    *outer, x = (context.cast(builder, *pair, types.intp) for pair in pairs)
    shape, offset = cgutils.unpack_tuple(builder, array.shape), x.type(0)
    for at, length in zip(outer, shape[1:], strict=True):
        offset = builder.mul(builder.add(offset, at), length)
    return builder.gep(array.data, [offset]), x, shape[-1]


def _pointer(builder: Any, row: Any, x: Any) -> Any:
    vector = ir.VectorType(row.type.pointee, WIDTH)
    return builder.bitcast(builder.gep(row, [x]), vector.as_pointer())


def _load_at(builder: Any, row: Any, x: Any) -> Any:
    return builder.load(_pointer(builder, row, x), align=1)


def _as_floats(builder: Any, loaded: Any, dtype: Any) -> Any:
    if isinstance(dtype, types.Float):
        return loaded if dtype == types.float32 else builder.fptrunc(loaded, _FLOATS)
    return (builder.sitofp if getattr(dtype, "signed", False) else builder.uitofp)(loaded, _FLOATS)


def _edge_loader(module: Any, pointer: Any, integer: Any, vector: Any) -> Any:
    """The rare case, out of line, so that each load stays short."""
    name = f"load_clamped_{vector.element}"
    if name in module.globals:
        return module.globals[name]
    function = ir.Function(module, ir.FunctionType(vector, [pointer, integer, integer]), name)
    function.linkage = "internal"
    function.attributes.add("noinline")
    builder = ir.IRBuilder(function.append_basic_block())
    (row, x, width), loaded = function.args, vector(None)
    last = builder.sub(width, integer(1))
    for lane in map(integer, range(WIDTH)):
        at = builder.add(x, lane)
        at = builder.select(builder.icmp_signed("<", at, integer(0)), integer(0), at)
        at = builder.select(builder.icmp_signed(">", at, last), last, at)
        loaded = builder.insert_element(loaded, builder.load(builder.gep(row, [at])), lane)
    builder.ret(loaded)
    return function
