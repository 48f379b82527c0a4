"""A piece of a round profile on a strip of cells, written in LLVM's portable vector instructions.

It is the arithmetic of `radial`, bit for bit. Here a cell stays in a register from its distance to
its sum, and several rows go through each stage together, so that they fill one another's waits.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import for_range_slice, get_or_insert_function, unpack_tuple
from numba.extending import intrinsic

from riskgrid.engine.kernels.records import (
    CONSTANT,
    DEGREE,
    PIECE,
    POLYNOMIAL,
    ROOTED,
    SIDE,
    SQUARED,
    SQUARED_DEGREE,
    STRIP,
    STRIP_ROWS,
    STRIP_STRIDE,
)

_SINGLE, _INDEX = ir.FloatType(), ir.IntType(64)
_SINGLES, _DOUBLES = ir.VectorType(_SINGLE, SIDE), ir.VectorType(ir.DoubleType(), SIDE)
_BITS = ir.VectorType(ir.IntType(32), SIDE)
#: Rows that go through the stages together.
_ABREAST = 8


class _Adder:
    """Writes the code for one kind of piece. What holds for all its cells is loaded once, here."""

    def __init__(self, build: Any, kind: int, strip: Any, piece: Any, weight: Any) -> None:
        self._build, self._kind, self._strip = build, kind, strip

        def own(name: str, index: int = 0) -> Any:
            return self._spread(build.load(self._at(piece, PIECE, name, _SINGLE, _INDEX(index))))

        self._low, self._high = own("low_square"), own("high_square")
        self._scale, self._middle = own("scale"), own("middle")
        self._shift, self._origin = own("shift"), own("origin")
        self._source = [self._of_strip("source_x", _INDEX(half)) for half in range(2)]
        if kind == CONSTANT:
            self._weight, self._powers = self._spread(weight), [own("powers")]
            return
        weight = self._spread(build.fptrunc(weight, _SINGLE))
        degree = SQUARED_DEGREE if kind == SQUARED else DEGREE
        self._powers = [build.fmul(own("powers", power), weight) for power in range(degree + 1)]
        if kind == SQUARED:
            # Its scale is a power of two, so scaling the parts of a square changes no bit.
            scaled = (
                build.fmul(each, self._scale) for each in (self._low, self._high, self._middle)
            )
            self._low, self._high, self._middle = scaled

    def add(self, start: Any, gap: Any, past_gap: Any, stop: Any) -> None:
        build = self._build
        norths = build.load(self._at(self._strip, STRIP, "north", _SINGLES, _INDEX(0)), align=4)
        scaled = self._at(self._strip, STRIP, "scaled", _SINGLES, _INDEX(0))
        build.store(self._scaled(norths), scaled, align=4)
        # One loop for both sides of the gap, since each loop's end is mispredicted.
        skip = build.sub(past_gap, gap)
        with for_range_slice(build, start, build.sub(stop, skip), _INDEX(1)) as (count, _):
            group = build.select(build.icmp_signed("<", count, gap), count, build.add(count, skip))
            east = self._scaled(self._east_squared(group))
            for top in range(0, STRIP_ROWS, _ABREAST):
                rows = range(top, top + _ABREAST)
                squares = [build.fadd(east, self._of_strip("scaled", _INDEX(k))) for k in rows]
                for row, square, value in zip(rows, squares, self._values(squares), strict=True):
                    self._store(build.add(group, _INDEX(row * STRIP_STRIDE // SIDE)), square, value)

    def _scaled(self, square: Any) -> Any:
        return self._build.fmul(square, self._scale) if self._kind == SQUARED else square

    def _east_squared(self, group: Any) -> Any:
        build = self._build
        most, rest = (
            build.fsub(build.load(self._at(self._strip, STRIP, name, _SINGLES, group), align=4), x)
            for name, x in zip(("x_most", "x_rest"), self._source, strict=True)
        )
        east = build.fadd(most, rest)
        return build.fmul(east, east)

    def _values(self, squares: list[Any]) -> list[Any]:
        build, zero = self._build, _SINGLES(None)
        if self._kind == CONSTANT:
            return self._powers * len(squares)
        if self._kind == SQUARED:
            return self._polynomial([build.fsub(square, self._middle) for square in squares])
        places = [self._call("sqrt", square) for square in squares]
        if self._kind == ROOTED:
            places = [self._call("sqrt", build.fsub(r, self._origin)) for r in places]
        offset = build.fneg(build.fmul(self._scale, self._middle))
        ts = [
            build.fdiv(self._call("fmuladd", self._scale, r, offset), build.fadd(r, self._shift))
            for r in places
        ]
        values = self._polynomial(ts)
        return [build.select(build.fcmp_ordered(">", v, zero), v, zero) for v in values]

    def _polynomial(self, ts: list[Any]) -> list[Any]:
        values = [self._powers[-1]] * len(ts)
        for power in self._powers[-2::-1]:
            values = [self._call("fmuladd", v, t, power) for v, t in zip(values, ts, strict=True)]
        return values

    def _store(self, index: Any, square: Any, value: Any) -> None:
        build = self._build
        if self._kind == CONSTANT:
            above = build.fcmp_ordered(">", square, self._low)
            covered = build.and_(above, build.fcmp_ordered("<=", square, self._high))
            cells = self._at(self._strip, STRIP, "total", _DOUBLES, index)
            value = build.fpext(build.select(covered, value, _SINGLES(None)), _DOUBLES)
            summed = self._call("fmuladd", self._weight, value, build.load(cells, align=4))
        else:
            # One comparison for both ends: floats above zero are in the order of their bits.
            low, high, own = (build.bitcast(v, _BITS) for v in (self._low, self._high, square))
            covered = build.icmp_unsigned("<", build.sub(high, own), build.sub(high, low))
            cells = self._at(self._strip, STRIP, "bundle", _SINGLES, index)
            before = build.load(cells, align=4)
            summed = build.select(covered, build.fadd(before, value), before)
        build.store(summed, cells, align=4)

    def _at(self, record: Any, layout: Any, name: str, kind: Any, index: Any) -> Any:
        """A pointer to the `index`-th value of that kind in a record's field."""
        raw = self._build.bitcast(record, ir.IntType(8).as_pointer())
        field = self._build.gep(raw, [_INDEX(int(layout.fields[name][1]))])
        return self._build.gep(self._build.bitcast(field, kind.as_pointer()), [index])

    def _of_strip(self, name: str, index: Any) -> Any:
        return self._spread(self._build.load(self._at(self._strip, STRIP, name, _SINGLE, index)))

    def _spread(self, value: Any) -> Any:
        lanes = self._build.insert_element(ir.VectorType(value.type, SIDE)(None), value, _INDEX(0))
        first = ir.VectorType(ir.IntType(32), SIDE)([0] * SIDE)
        return self._build.shuffle_vector(lanes, lanes, first)

    def _call(self, name: str, *values: Any) -> Any:
        kind = values[0].type
        full = f"llvm.{name}.v{SIDE}f{32 if kind == _SINGLES else 64}"
        signature = ir.FunctionType(kind, [kind] * len(values))
        return self._build.call(get_or_insert_function(self._build.module, signature, full), values)


def _adder(kind: int) -> Any:
    def add(typing: Any, strip: Any, piece: Any, weight: Any, groups: Any) -> Any:
        def generate(context: Any, build: Any, signature: Any, arguments: Any) -> None:
            _Adder(build, kind, *arguments[:3]).add(*unpack_tuple(build, arguments[3]))

        return types.none(strip, piece, types.float64, types.UniTuple(types.int64, 4)), generate

    return intrinsic(add)


#: Each adds a weight times a piece to the strip, over groups of columns: from the first of
#: four up to the second, and from the third up to the last.
add_constant, add_polynomial = _adder(CONSTANT), _adder(POLYNOMIAL)
add_rooted, add_squared = _adder(ROOTED), _adder(SQUARED)
