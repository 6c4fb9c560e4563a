"""Numbers of several runs side by side, one to a lane, for numba to compute with vector instructions.

Formulas are written as for one run, with `where` in place of `if`. No lane affects another.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

WIDTH = 8
Lanes = Any  # WIDTH floats
Mask = Any  # WIDTH truths, as a comparison gives them

intrinsic: Any = extending.intrinsic  # its callers leave out the first argument
_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, WIDTH)


class _LanesType(types.Type):
    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Integer | types.Float) else None


class _MaskType(types.Type):
    pass


class _Records(types.Type):
    """WIDTH records, stored field by field."""

    def __init__(self, fields: tuple[str, ...]) -> None:
        super().__init__(f"Records({' '.join(fields)})")
        self.fields = fields


_LANES, _MASK = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(partial(models.PrimitiveModel, be_type=_VECTOR))
register_model(_MaskType)(partial(models.PrimitiveModel, be_type=ir.VectorType(ir.IntType(1), WIDTH)))
register_model(_Records)(partial(models.PrimitiveModel, be_type=_VECTOR.as_pointer()))


def _packed(builder: Any, numbers: list[Any]) -> Any:
    vector = _VECTOR(ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, _INDEX(lane))
    return vector


@lower_cast(types.Number, _LANES)
def _in_every_lane(context: Any, builder: Any, kind: Any, _: Any, number: Any) -> Any:
    return _packed(builder, [context.cast(builder, number, kind, types.float64)] * WIDTH)


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Extend a function to lanes. `emit` takes LLVM's builder and the arguments."""

    def matched(*given: Any) -> Any:
        return signature if _LANES in given or _MASK in given else None

    typer = (lambda a: matched(a)) if len(signature.args) == 1 else (lambda a, b: matched(a, b))
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *signature.args)(lambda context, builder, _, values: emit(builder, *values))


def _call(name: str, builder: Any, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _lane_by_lane(name: str, builder: Any, x: Any) -> Any:
    """By the C library, so as exact as for one run."""
    numbers = [builder.extract_element(x, _INDEX(lane)) for lane in range(WIDTH)]
    return _packed(builder, [_call(name, builder, number) for number in numbers])


def _define_operations() -> None:
    one, two, build = _LANES(_LANES), _LANES(_LANES, _LANES), ir.IRBuilder
    for name, emit in {
        "add": build.fadd,
        "sub": build.fsub,
        "mul": build.fmul,
        "truediv": build.fdiv,
    }.items():
        _define(getattr(operator, name), two, emit)
        _define(getattr(operator, f"i{name}"), two, emit)
    for name, sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
        _define(
            getattr(operator, name), _MASK(_LANES, _LANES), lambda b, x, y, s=sign: b.fcmp_ordered(s, x, y)
        )
    _define(operator.neg, one, build.fneg)
    _define(operator.and_, _MASK(_MASK, _MASK), build.and_)
    _define(operator.or_, _MASK(_MASK, _MASK), build.or_)
    _define(operator.invert, _MASK(_MASK), build.not_)
    _define(min, two, lambda builder, x, y: builder.select(builder.fcmp_ordered("<", y, x), y, x))
    _define(max, two, lambda builder, x, y: builder.select(builder.fcmp_ordered(">", y, x), y, x))
    _define(abs, one, partial(_call, f"llvm.fabs.v{WIDTH}f64"))
    _define(math.sqrt, one, partial(_call, f"llvm.sqrt.v{WIDTH}f64"))
    _define(operator.getitem, types.float64(_LANES, types.intp), build.extract_element)
    for function in (math.exp, math.sin, math.cos, math.atan):
        _define(function, one, partial(_lane_by_lane, function.__name__))


_define_operations()


@intrinsic
def every(typing: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _LANES(_LANES), lambda context, builder, _, values: values[0]


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane, between numbers or between tuples of them."""
    if not isinstance(yes, types.UniTuple):
        return _LANES(_MASK, _LANES, _LANES), lambda context, builder, _, values: builder.select(*values)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = zip(*(cgutils.unpack_tuple(builder, each) for each in values[1:]), strict=True)
        return context.make_tuple(builder, yes, [builder.select(values[0], *pair) for pair in pairs])

    return yes(_MASK, yes, yes), emit


@intrinsic
def some(typing: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(_MASK), emit


@intrinsic
def holds(typing: Any, mask: Any, lane: Any) -> Any:
    return types.boolean(_MASK, types.intp), lambda context, builder, _, pair: builder.extract_element(*pair)


@intrinsic
def abreast(typing: Any, records: Any) -> Any:
    """A copy of 1 to WIDTH records of floats, whose fields are lanes. The last record fills spare lanes.

    The copy lasts until the calling function returns.
    """
    fields = tuple(name for name, _ in records.dtype.members)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array, number = context.make_array(records)(context, builder, values[0]), cgutils.intp_t
        copy, last = cgutils.alloca_once(builder, _VECTOR, len(fields)), builder.sub(array.nitems, number(1))
        with cgutils.for_range(builder, number(WIDTH)) as lane:
            row = builder.select(builder.icmp_signed("<", lane.index, last), lane.index, last)
            record = cgutils.get_item_pointer(context, builder, records, array, [row])
            source, target = (builder.bitcast(each, _DOUBLE.as_pointer()) for each in (record, copy))
            with cgutils.for_range(builder, number(len(fields))) as field:
                place = builder.add(builder.mul(field.index, number(WIDTH)), lane.index)
                builder.store(builder.load(builder.gep(source, [field.index])), builder.gep(target, [place]))
        return copy

    floats = all(kind == types.float64 for _, kind in records.dtype.members)
    return (_Records(fields)(records), emit) if floats else None


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Records

    def generic_resolve(self, records: _Records, name: str) -> Any:  # type: ignore[override]
        return _LANES if name in records.fields else None


@lower_getattr_generic(_Records)
def _field(context: Any, builder: Any, records: _Records, pointer: Any, name: str) -> Any:
    return builder.load(builder.gep(pointer, [_INDEX(records.fields.index(name))]))
