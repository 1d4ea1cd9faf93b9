"""Eight floats as one value, for kernels that visit scattered parts of a picture.

The compiler vectorises long loops by itself, but not runs of eight. Within a kernel, `Lanes` take
the arithmetic operators, `abs`, `min` and `max`, with each other or with numbers. Comparisons give
`Flags`, which take `&`, `|` and `~`. LLVM maps both onto whatever the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes: TypeAlias = Any  # for annotations: neither exists outside a kernel
Flags: TypeAlias = Any
_FLOATS, _BITS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(1), WIDTH)
_INT = ir.IntType(32)
_INTS = ir.VectorType(_INT, WIDTH)


class _Vector(types.Type):
    """Told apart by name."""


LANES, FLAGS = _Vector("Lanes"), _Vector("Flags")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _FLOATS if kind == LANES else _BITS)


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    """A function for kernels, from one that gives its signature and how to emit its code."""
    return intrinsic(definition)


def widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """A number in every lane, or flags as 0 and 1."""
    if kind == LANES:
        return value
    if kind == FLAGS:
        return builder.uitofp(value, _FLOATS)
    number = context.cast(builder, value, kind, types.float32)
    return _shuffled(builder, builder.insert_element(_FLOATS(None), number, _INT(0)), [0] * WIDTH)


def _shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, _INTS(order))


def _of_lanes(build: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return build(builder, *(widened(context, builder, *pair) for pair in pairs))

    return lower


def _binary(function: Any, result: _Vector, build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: result if LANES in (a, b) else None)
    for kinds in ((_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)):
        lower_builtin(function, *kinds)(_of_lanes(build))


def _unary(function: Any, kind: _Vector, build: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda a: kind if a == kind else None)
    lower_builtin(function, _Vector)(lambda _, builder, __, values: build(builder, *values))


def _logical(function: Any, instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: FLAGS if a == b == FLAGS else None)
    lower_builtin(function, _Vector, _Vector)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values)
    )


def _comparing(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _choosing(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _calling(name: str) -> Callable[..., Any]:
    def build(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = builder.module.declare_intrinsic(f"llvm.{name}.v{WIDTH}f32", fnty=kind)
        return builder.call(function, [value])

    return build


_min, _max = _choosing("<"), _choosing(">")
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _binary(getattr(operator, _prefix + _name), LANES, getattr(ir.IRBuilder, _instruction))
for _name, _sign in {"lt": "<", "gt": ">"}.items():
    _binary(getattr(operator, _name), FLAGS, _comparing(_sign))
for _name, _instruction in {"and_": "and_", "iand": "and_", "or_": "or_", "ior": "or_"}.items():
    _logical(getattr(operator, _name), _instruction)
_binary(min, LANES, _min)
_binary(max, LANES, _max)
_unary(abs, LANES, _calling("fabs"))
_unary(operator.invert, FLAGS, lambda builder, flags: builder.xor(flags, _BITS([1] * WIDTH)))


@primitive
def lanes(_: Any, value: Any) -> Any:
    """A number in every lane, or flags as 0 and 1."""
    return LANES(value), _of_lanes(lambda _, wide: wide)


@primitive
def lane_numbers(_: Any) -> Any:
    return LANES(), lambda *_: _FLOATS(list(range(WIDTH)))


@primitive
def square(_: Any, value: Any) -> Any:
    return LANES(value), _of_lanes(lambda builder, a: builder.fmul(a, a))


@primitive
def root(_: Any, value: Any) -> Any:
    return LANES(value), _of_lanes(_calling("sqrt"))


@primitive
def ramp(_: Any, value: Any) -> Any:
    """Held between 0 and 1."""
    zero, one = _FLOATS([0] * WIDTH), _FLOATS([1] * WIDTH)
    return LANES(value), _of_lanes(lambda b, a: _min(b, _max(b, a, zero), one))


@primitive
def where(_: Any, flags: Any, chosen: Any, other: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(widened(context, builder, *pair) for pair in pairs))

    return LANES(FLAGS, chosen, other), lower


@primitive
def bits(_: Any, flags: Any) -> Any:
    """An integer that is 0 if no flag is set, with the first lane's as its lowest bit."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.zext(packed, context.get_value_type(types.intp))

    return types.intp(FLAGS), lower


@primitive
def spread(_: Any, value: Any, order: Any) -> Any:
    """Lane i takes lane order[i] of `value`, rounded down. `order` must be from 0 to under 8."""

    def permute(builder: Any, value: Any, order: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS, _INTS])
        function = builder.module.declare_intrinsic("llvm.x86.avx2.permps", fnty=kind)
        return builder.call(function, [value, builder.fptosi(order, _INTS)])

    def one_by_one(builder: Any, value: Any, order: Any) -> Any:
        order, result = builder.fptosi(order, _INTS), _FLOATS(None)
        for lane in map(_INT, range(WIDTH)):
            taken = builder.extract_element(value, builder.extract_element(order, lane))
            result = builder.insert_element(result, taken, lane)
        return result

    def lower(context: Any, *rest: Any) -> Any:
        # LLVM does not find that instruction by itself, and goes through memory.
        *_, features = context.codegen().magic_tuple()
        return _of_lanes(permute if "+avx2" in features else one_by_one)(context, *rest)

    return LANES(value, order), lower


def _folded(builder: Any, value: Any, steps: tuple[int, ...]) -> Any:
    for step in steps:
        value = builder.fadd(value, _shuffled(builder, value, [i ^ step for i in range(WIDTH)]))
    return value


@primitive
def sum_by_four(_: Any, value: Any) -> Any:
    """Each lane takes the sum of its half."""
    return LANES(value), _of_lanes(lambda builder, a: _folded(builder, a, (1, 2)))


@primitive
def sum_pairs(_: Any, first: Any, second: Any) -> Any:
    """Of the sixteen values in turn."""

    def build(builder: Any, first: Any, second: Any) -> Any:
        orders = (_INTS(list(range(odd, 2 * WIDTH, 2))) for odd in range(2))
        return builder.fadd(*(builder.shuffle_vector(first, second, order) for order in orders))

    return LANES(first, second), _of_lanes(build)


@primitive
def total(_: Any, value: Any) -> Any:
    def build(builder: Any, value: Any) -> Any:
        return builder.extract_element(_folded(builder, value, (4, 2, 1)), _INT(0))

    return types.float32(value), _of_lanes(build)
