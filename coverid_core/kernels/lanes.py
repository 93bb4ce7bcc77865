"""Vectors for kernels: one operation on 16 to 64 numbers that lie side by side in an array.

Left to itself, the compiler vectorises our short rows poorly and slowly. With these, a kernel says
what it wants, and LLVM picks the instructions that the processor has. Each function's body is its
meaning in numpy, and what follows it is the same for the compiler. Lanes also take ``+``, ``-``,
``*``, ``/``, ``&``, ``>>``, ``<=`` and ``>``, with other lanes or a number. Integers wrap round.
"""

# numba's interface for extensions has no types.
# mypy: allow-untyped-calls

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model
from numpy.typing import NDArray

LANES = 16
BYTE_LANES = 32
"""The bytes that fill one register of most processors."""
WIDE = 64
"""Several registers at once, for a loop that does little with each."""

Lanes = NDArray[Any]


def load(array: NDArray[Any], *index: int) -> Lanes:
    """The `LANES` numbers that start at an index, along the last axis."""
    return _run(array, index, LANES).copy()


def load_32(array: NDArray[Any], *index: int) -> Lanes:
    """The `BYTE_LANES` numbers that start at an index."""
    return _run(array, index, BYTE_LANES).copy()


def load_wide(array: NDArray[Any], *index: int) -> Lanes:
    """The `WIDE` numbers that start at an index."""
    return _run(array, index, WIDE).copy()


def store(lanes: Lanes, array: NDArray[Any], *index: int) -> None:
    """Write lanes to an array of their type, from an index on."""
    _run(array, index, len(lanes))[:] = lanes


def filled(lanes: Lanes, number: float) -> Lanes:
    """As many lanes of the same type, which all hold one number."""
    return np.full_like(lanes, number)


def larger(lanes: Lanes, other: Lanes | float) -> Lanes:
    return np.maximum(lanes, other).astype(lanes.dtype)


def smaller(lanes: Lanes, other: Lanes | float) -> Lanes:
    return np.minimum(lanes, other).astype(lanes.dtype)


def where(mask: Lanes, lanes: Lanes, other: Lanes | float) -> Lanes:
    return np.where(mask, lanes, other).astype(lanes.dtype)


def total(lanes: Lanes) -> Any:
    """The sum, in the type of the lanes."""
    return lanes.sum(dtype=lanes.dtype)


def largest(lanes: Lanes) -> Any:
    return lanes.max()


def as_floats(integers: Lanes) -> Lanes:
    return integers.astype(np.float32)


def as_shorts(lanes: Lanes) -> Lanes:
    """From bytes, or from floats that fit 16 bits once their fractions are cut off."""
    return lanes.astype(np.int16)


def as_bytes(shorts: Lanes) -> Lanes:
    """A number that does not fit becomes -128 or 127."""
    return shorts.clip(-128, 127).astype(np.int8)


def high_products(shorts: Lanes, other: Lanes) -> Lanes:
    """The products, divided by 65,536 and rounded down."""
    return (shorts.astype(np.int32) * other >> 16).astype(np.int16)


def pair_products(pairs: Lanes, pair: np.int32) -> Lanes:
    """Read each 32-bit number as two of 16 bits, and take each lane's dot product with ``pair``."""
    halves = pairs.view(np.int16).reshape(-1, 2).astype(np.int32)
    return halves @ np.array([pair], np.int32).view(np.int16).astype(np.int32)


def byte_products(pairs: Lanes, pair: np.int16 | np.int32) -> Lanes:
    """Read each 16-bit number as two signed bytes, and take its dot product with two unsigned ones.

    A ``pair`` of 32 bits holds those twice, which is quicker to spread over the lanes. The
    results must fit 16 bits.
    """
    signed = pairs.view(np.int8).reshape(-1, 2).astype(np.int32)
    unsigned = np.array([pair]).view(np.uint8)[:2].astype(np.int32)
    return (signed @ unsigned).astype(np.int16)


def _run(array: NDArray[Any], index: Sequence[int], count: int) -> Lanes:
    run: Lanes = array[tuple(index[:-1])][index[-1] : index[-1] + count]
    if len(run) != count:
        raise IndexError("index is out of bounds")
    return run


class _LanesType(types.Type):
    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"lanes({dtype} x {count})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.count))


class _Call:
    """One use of a function of lanes, while its instructions are being written."""

    def __init__(self, context: Any, builder: Any, call: Any, values: Sequence[Any]) -> None:
        self.context, self.builder, self.values = context, builder, values
        self.kinds, self.result = call.args, call.return_type
        # Or LLVM would unroll these loops again, which takes seconds and gains nothing.
        builder.function.attributes.add("optsize")

    def lanes(self, place: int, like: int = 0) -> Any:
        """An argument as lanes. A number is repeated, in the type of another argument."""
        kind, model = self.kinds[place], self.kinds[like]
        if isinstance(kind, _LanesType):
            if kind.dtype == types.boolean and place != like:
                return self.builder.zext(self.values[place], self.values[like].type)
            return self.values[place]
        number = self.context.cast(self.builder, self.values[place], kind, model.dtype)
        return self.repeat(number, model.count)

    def repeat(self, number: Any, count: int) -> Any:
        empty = ir.VectorType(number.type, count)(None)
        return self.pick(self.builder.insert_element(empty, number, _int32(0)), [0] * count)

    def pick(self, vector: Any, places: Sequence[int]) -> Any:
        mask = ir.VectorType(_int32, len(places))(list(places))
        return self.builder.shuffle_vector(vector, vector, mask)

    def join(self, vectors: Sequence[Any]) -> Any:
        if len(vectors) == 1:
            return vectors[0]
        halves = self.join(vectors[: len(vectors) // 2]), self.join(vectors[len(vectors) // 2 :])
        count = 2 * halves[0].type.count
        return self.builder.shuffle_vector(*halves, _integers(32, count)(list(range(count))))

    def address(self, place: int, kind: _LanesType) -> Any:
        """Of the array at this place among the arguments, and the index that follows it."""
        context, builder, array_kind = self.context, self.builder, self.kinds[place]
        array = context.make_array(array_kind)(context, builder, self.values[place])
        given = zip(self.values[place + 1 :], self.kinds[place + 1 :], strict=True)
        index = [context.cast(builder, value, own, types.intp) for value, own in given]
        last = [*index[:-1], builder.add(index[-1], index[-1].type(kind.count - 1))]
        checked = context.enable_boundscheck
        for each in (last, index) if checked else (index,):
            start = cgutils.get_item_pointer(
                context, builder, array_kind, array, each, boundscheck=checked
            )
        return builder.bitcast(start, context.get_value_type(kind).as_pointer())

    def compare(self, relation: str, left: Any, right: Any) -> Any:
        is_float = isinstance(left.type.element, ir.FloatType)
        compare = self.builder.fcmp_ordered if is_float else self.builder.icmp_signed
        return compare(relation, left, right)

    def keep(self, relation: str, left: Any, right: Any) -> Any:
        return self.builder.select(self.compare(relation, left, right), left, right)

    def calculate(self, name: str, left: Any, right: Any) -> Any:
        is_float = isinstance(left.type.element, ir.FloatType)
        return getattr(self.builder, f"f{name}" if is_float else name)(left, right)

    def fold(self, combine: Callable[[Any, Any], Any]) -> Any:
        vector, count = self.values[0], self.kinds[0].count
        while count := count // 2:
            halves = (self.pick(vector, range(start, start + count)) for start in (0, count))
            vector = combine(*halves)
        return self.builder.extract_element(vector, _int32(0))


_int32 = ir.IntType(32)


def _integers(bits: int, count: int) -> Any:
    return ir.VectorType(ir.IntType(bits), count)


def _define(
    function: Callable[..., Any],
    result: Callable[..., Any],
    write: Callable[[_Call], Any],
    first: type = _LanesType,
) -> None:
    """Tell numba the type of a function's result, and how to write its instructions."""

    class Template(AbstractTemplate):
        def generic(self, kinds: Sequence[Any], keywords: Any) -> Any:
            if not isinstance(kinds[0], first):
                return None
            return signature(result(*kinds), *map(types.unliteral, kinds))

    infer_global(function)(Template)
    lower_builtin(function, first, types.VarArg(types.Any))(lambda *parts: write(_Call(*parts)))


def _same(lanes: _LanesType, *others: Any) -> _LanesType:
    return lanes


def _of(dtype: Any) -> Callable[..., _LanesType]:
    return lambda lanes, *others: _LanesType(dtype, lanes.count)


def _define_load(function: Callable[..., Lanes], count: int) -> None:
    _define(
        function,
        lambda array, *index: _LanesType(array.dtype, count),
        lambda call: call.builder.load(call.address(0, call.result), align=1),
        first=types.Array,
    )


def _define_binary(function: Any, result: Callable[..., Any], method: Any, name: str) -> None:
    _define(function, result, lambda call: method(call, name, call.lanes(0), call.lanes(1)))


def _write_store(call: _Call) -> Any:
    if call.kinds[0].dtype != call.kinds[1].dtype:
        raise TypeError(f"cannot store {call.kinds[0]} in {call.kinds[1]}")
    call.builder.store(call.values[0], call.address(1, call.kinds[0]), align=1)
    return call.context.get_dummy_value()


def _write_pair_products(call: _Call) -> Any:
    """In the form that LLVM turns into one instruction where there is one."""
    count = 2 * call.kinds[0].count
    halves, whole = _integers(16, count), _integers(32, count)
    sides = (call.builder.sext(call.builder.bitcast(call.lanes(k), halves), whole) for k in (0, 1))
    products = call.builder.mul(*sides)
    return call.builder.add(*(call.pick(products, range(start, count, 2)) for start in (0, 1)))


def _write_byte_products(call: _Call) -> Any:
    """LLVM does not find AVX2's instruction for this, so it is asked for by name."""
    builder, shorts = call.builder, call.values[0].type
    spread = call.repeat(call.values[1], 16 * shorts.count // call.kinds[1].bitwidth)
    signed, unsigned = call.values[0], builder.bitcast(spread, shorts)
    if "+avx2" not in call.context.codegen().magic_tuple()[2].split(","):
        byte = shorts([8] * shorts.count)
        raised = builder.shl(signed, byte), builder.shl(unsigned, byte)
        low, high = (
            builder.mul(builder.ashr(own, byte), builder.lshr(other, byte))
            for own, other in (raised, (signed, unsigned))
        )
        return builder.add(low, high)
    octets = _integers(8, 2 * LANES)
    instruction = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(_integers(16, LANES), [octets, octets]),
        "llvm.x86.avx2.pmadd.ub.sw",
    )
    registers = []
    for start in range(0, shorts.count, LANES):
        sides = (call.pick(side, range(start, start + LANES)) for side in (unsigned, signed))
        registers.append(builder.call(instruction, [builder.bitcast(s, octets) for s in sides]))
    return call.join(registers)


def _write_high_products(call: _Call) -> Any:
    builder, count = call.builder, call.result.count
    whole = _integers(32, count)
    products = builder.mul(*(builder.sext(side, whole) for side in call.values))
    return builder.trunc(builder.lshr(products, whole([16] * count)), _integers(16, count))


def _write_as_bytes(call: _Call) -> Any:
    shorts, count = call.values[0], call.result.count
    for relation, bound in ((">", -128), ("<", 127)):
        shorts = call.keep(relation, shorts, shorts.type([bound] * count))
    return call.builder.trunc(shorts, _integers(8, count))


def _write_as_shorts(call: _Call) -> Any:
    count = call.result.count
    if call.kinds[0].dtype == types.int8:
        return call.builder.sext(call.values[0], _integers(16, count))
    whole = call.builder.fptosi(call.values[0], _integers(32, count))
    return call.builder.trunc(whole, _integers(16, count))


_define_load(load, LANES)
_define_load(load_32, BYTE_LANES)
_define_load(load_wide, WIDE)
_define(store, lambda *kinds: types.none, _write_store)
_define(filled, _same, lambda call: call.lanes(1))
_define_binary(operator.add, _same, _Call.calculate, "add")
_define_binary(operator.sub, _same, _Call.calculate, "sub")
_define_binary(operator.mul, _same, _Call.calculate, "mul")
_define_binary(operator.truediv, _same, _Call.calculate, "div")
_define_binary(operator.and_, _same, _Call.calculate, "and_")
_define_binary(operator.rshift, _same, _Call.calculate, "ashr")
_define_binary(operator.le, _of(types.boolean), _Call.compare, "<=")
_define_binary(operator.gt, _of(types.boolean), _Call.compare, ">")
_define_binary(larger, _same, _Call.keep, ">")
_define_binary(smaller, _same, _Call.keep, "<")
_define(
    where,
    lambda mask, lanes, other: lanes,
    lambda call: call.builder.select(call.values[0], call.values[1], call.lanes(2, like=1)),
)
_define(
    total,
    lambda lanes: lanes.dtype,
    lambda call: call.fold(lambda left, right: call.calculate("add", left, right)),
)
_define(
    largest,
    lambda lanes: lanes.dtype,
    lambda call: call.fold(lambda left, right: call.keep(">", left, right)),
)
_define(
    as_floats,
    _of(types.float32),
    lambda call: call.builder.sitofp(call.values[0], call.context.get_value_type(call.result)),
)
_define(as_shorts, _of(types.int16), _write_as_shorts)
_define(as_bytes, _of(types.int8), _write_as_bytes)
_define(high_products, _same, _write_high_products)
_define(byte_products, _same, _write_byte_products)
_define(pair_products, _same, _write_pair_products)
