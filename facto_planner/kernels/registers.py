"""Two value types that live in one vector register, with + - * / against each other or a number.

`Vec` is a point or direction: x, y, z and an unused zero, in double precision. `Lanes` is one quantity of eight
spheres or boxes, in single precision. LLVM does not vectorise loops this short by itself; it does split these types
to fit any processor.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from facto_planner.kernels.numba_versions import numba_internals

with numba_internals():
    from numba.core import cgutils

WIDTH = 8  # of Lanes


class RegisterType(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(f"Register({element} x {count})")


@register_model(RegisterType)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RegisterType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.element).get_value_type(), kind.count))


VEC, LANES = RegisterType(types.float64, 4), RegisterType(types.float32, WIDTH)
POSE = types.UniTuple(VEC, 4)
Vec = Annotated[Any, VEC]
Lanes = Annotated[Any, LANES]
_INDEX = ir.IntType(32)


def _shuffle(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _widen(context: Any, builder: Any, value: Any, kind: Any, register: RegisterType) -> Any:
    """A register as it is, or a number in every place."""
    if isinstance(kind, RegisterType):
        return value
    empty = ir.Constant(context.get_value_type(register), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, kind, register.element), _INDEX(0))
    return _shuffle(builder, first, [0] * register.count)


def _common(*kinds: Any) -> RegisterType | None:
    registers = {kind for kind in kinds if not isinstance(kind, types.Number)}
    only = registers.pop() if len(registers) == 1 else None
    return only if isinstance(only, RegisterType) else None


def _lowering(emit: Callable[..., Any], register: RegisterType | None = None) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair, register or signature.return_type) for pair in pairs))

    return lower


def _define_operator(functions: tuple[Any, ...], instruction: str) -> None:
    lower = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=("contract",)))
    for function in functions:
        type_callable(function)(lambda context: lambda a, b: _common(a, b))
        for kinds in ((RegisterType, RegisterType), (RegisterType, types.Number), (types.Number, RegisterType)):
            lower_builtin(function, *kinds)(lower)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv, operator.itruediv), "fdiv")


def _elementwise(emit: Callable[..., Any], *kinds: Any) -> Any:
    register = _common(*kinds)
    return register and (register(*kinds), _lowering(emit))


def _call(builder: Any, name: str, value: Any) -> Any:
    suffix = "v4f64" if value.type.count == 4 else "v8f32"
    kind = ir.FunctionType(value.type, [value.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [value])


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _native(function: Callable[..., Any]) -> Any:
    """Like numba's `intrinsic`; the function's first parameter is numba's typing context."""
    return intrinsic(function)


@_native
def absolute(_: Any, a: Any) -> Any:
    return _elementwise(lambda builder, a: _call(builder, "fabs", a), a)


@_native
def root(_: Any, a: Any) -> Any:
    return _elementwise(lambda builder, a: _call(builder, "sqrt", a), a)


@_native
def smaller(_: Any, a: Any, b: Any) -> Any:
    return _elementwise(_smaller, a, b)


@_native
def larger(_: Any, a: Any, b: Any) -> Any:
    return _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), a, b)


@_native
def if_less(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each place, `then` if a < b, else `otherwise`."""
    return _elementwise(
        lambda builder, a, b, c, d: builder.select(builder.fcmp_ordered("<", a, b), c, d), a, b, then, otherwise
    )


@_native
def lanes(_: Any, number: Any) -> Any:
    return LANES(number), _lowering(lambda builder, value: value)


@_native
def least(_: Any, a: Any) -> Any:
    """The smallest of the eight lanes."""

    def emit(builder: Any, value: Any) -> Any:
        for distance in (4, 2, 1):
            value = _smaller(builder, value, _shuffle(builder, value, [i ^ distance for i in range(WIDTH)]))
        return builder.fpext(builder.extract_element(value, _INDEX(0)), ir.DoubleType())

    return types.float64(a), _lowering(emit, LANES)


@_native
def at_most(_: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i is set where lane i of a <= b."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", a, b), ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(a, b), _lowering(emit, LANES)


@_native
def first_bit(_: Any, bits: Any) -> Any:
    """The first lane that `at_most` marked; lane 0 if there is none."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.and_(builder.cttz(values[0], cgutils.false_bit), ir.IntType(64)(WIDTH - 1))

    return types.int64(types.int64), lower


@_native
def part(_: Any, a: Any, index: Any) -> Any:
    """One coordinate or lane, as a float."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(builder, builder.extract_element(*values), a.element, types.float64)

    return types.float64(a, types.int64), lower


@_native
def vec(_: Any, x: Any, y: Any, z: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(VEC), None)
        for i, value in enumerate(values):
            result = builder.insert_element(result, value, _INDEX(i))
        return result

    return VEC(types.float64, types.float64, types.float64), lower


@_native
def dot(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        product = builder.fmul(a, b)
        x, y, z = (builder.extract_element(product, _INDEX(i)) for i in range(3))
        return builder.fadd(builder.fadd(x, y), z)

    return types.float64(VEC, VEC), _lowering(emit, VEC)


@_native
def cross(_: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        def turned(value: Any) -> Any:
            return _shuffle(builder, value, [1, 2, 0, 3])

        return turned(builder.fsub(builder.fmul(a, turned(b)), builder.fmul(turned(a), b)))

    return VEC(VEC, VEC), _lowering(emit)


def _address(context: Any, builder: Any, array_type: Any, array: Any, start: Any, register: RegisterType) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), context.get_value_type(register).as_pointer())


@_native
def load(_: Any, array: Any, start: Any) -> Any:
    """A Vec from a float64 array or Lanes from a float32 one. `start` counts elements, as if the array were flat."""
    register = VEC if array.dtype == types.float64 else LANES

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], register), align=1)

    return register(array, types.int64), lower


@_native
def store(_: Any, array: Any, start: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], value), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, value), lower


@_native
def load_pose(_: Any, array: Any, index: Any) -> Any:
    """The four Vec of pose number `index`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, array, values[0], builder.mul(values[1], values[1].type(16)), VEC)
        columns = [builder.load(builder.gep(first, [_INDEX(i)]), align=1) for i in range(4)]
        return context.make_tuple(builder, POSE, columns)

    return POSE(array, types.int64), lower


@_native
def store_pose(_: Any, array: Any, index: Any, pose: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, array, values[0], builder.mul(values[1], values[1].type(16)), VEC)
        for i in range(4):
            builder.store(builder.extract_value(values[2], i), builder.gep(first, [_INDEX(i)]), align=1)
        return context.get_dummy_value()

    return types.none(array, types.int64, POSE), lower


@_native
def flat(_: Any, array: Any) -> Any:
    """All of a contiguous array, as a view with one dimension. numba's own `ravel` needs reference counts."""
    kind = array.copy(ndim=1)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole, view = context.make_array(array)(context, builder, values[0]), context.make_array(kind)(context, builder)
        item = whole.itemsize
        context.populate_array(view, data=whole.data, shape=[whole.nitems], strides=[item], itemsize=item, meminfo=None)
        return view._getvalue()

    return (kind(array), lower) if array.layout == "C" else None


STACK_SIZE = 256


@_native
def new_stack(_: Any) -> Any:
    """STACK_SIZE integers in the caller's frame, for walking a tree without allocating."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=STACK_SIZE)

    return types.CPointer(types.int64)(), lower
