"""A piece of a round profile on a strip of cells, written in LLVM's portable vector instructions.

It is the arithmetic of `radial`, bit for bit. Here a cell stays in a register from its distance to
its sum, and the strip's rows go through each stage together, so that they fill one another's waits.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import for_range_slice, get_or_insert_function
from numba.extending import intrinsic

from riskgrid.engine.kernels.records import (
    DEGREE,
    PIECE,
    SIDE,
    SQUARED_DEGREE,
    STRIP,
    STRIP_ROWS,
    STRIP_STRIDE,
)

_SINGLE, _INDEX = ir.FloatType(), ir.IntType(64)
_SINGLES, _DOUBLES = ir.VectorType(_SINGLE, SIDE), ir.VectorType(ir.DoubleType(), SIDE)


class _Lanes:
    def __init__(self, builder: Any, strip: Any, piece: Any) -> None:
        self.builder, self._strip, self._piece = builder, strip, piece

    def _pointer(self, record: Any, offset: int, kind: Any, index: Any) -> Any:
        raw = self.builder.bitcast(record, ir.IntType(8).as_pointer())
        start = self.builder.bitcast(self.builder.gep(raw, [_INDEX(offset)]), kind.as_pointer())
        return self.builder.gep(start, [_INDEX(index) if isinstance(index, int) else index])

    def of_strip(self, name: str, kind: Any, index: Any) -> Any:
        """A pointer to the `index`-th value of that kind in a field."""
        return self._pointer(self._strip, _offset(STRIP, name), kind, index)

    def of_piece(self, name: str, index: int = 0) -> Any:
        pointer = self._pointer(self._piece, _offset(PIECE, name), _SINGLE, index)
        return self.spread(self.builder.load(pointer))

    def spread(self, value: Any) -> Any:
        lanes = self.builder.insert_element(ir.VectorType(value.type, SIDE)(None), value, _INDEX(0))
        first = ir.VectorType(ir.IntType(32), SIDE)([0] * SIDE)
        return self.builder.shuffle_vector(lanes, lanes, first)

    def call(self, name: str, *values: Any) -> Any:
        kind = values[0].type
        full = f"llvm.{name}.v{SIDE}f{32 if kind == _SINGLES else 64}"
        signature = ir.FunctionType(kind, [kind] * len(values))
        function = get_or_insert_function(self.builder.module, signature, full)
        return self.builder.call(function, values)

    def east_squared(self, group: Any) -> Any:
        build = self.builder
        most, rest = (
            build.fsub(
                build.load(self.of_strip(name, _SINGLES, group), align=4),
                self.spread(build.load(self.of_strip("source_x", _SINGLE, half))),
            )
            for half, name in enumerate(("x_most", "x_rest"))
        )
        east = build.fadd(most, rest)
        return build.fmul(east, east)

    def _scaled(self, places: list[Any]) -> list[Any]:
        scale = self.of_piece("scale")
        offset = self.builder.fneg(self.builder.fmul(scale, self.of_piece("middle")))
        return [self.call("fmuladd", scale, place, offset) for place in places]

    def _polynomial(self, ts: list[Any], degree: int) -> list[Any]:
        values = [self.of_piece("powers", degree)] * len(ts)
        for lower in reversed(range(degree)):
            power = self.of_piece("powers", lower)
            values = [self.call("fmuladd", v, t, power) for v, t in zip(values, ts, strict=True)]
        return values

    def constant(self, squares: list[Any]) -> list[Any]:
        return [self.of_piece("powers")] * len(squares)

    def _curve(self, places: list[Any]) -> list[Any]:
        build, zero, shift = self.builder, _SINGLES(None), self.of_piece("shift")
        pairs = zip(self._scaled(places), places, strict=True)
        values = self._polynomial([build.fdiv(t, build.fadd(r, shift)) for t, r in pairs], DEGREE)
        return [build.select(build.fcmp_ordered(">", v, zero), v, zero) for v in values]

    def of_distance(self, squares: list[Any]) -> list[Any]:
        return self._curve([self.call("sqrt", square) for square in squares])

    def of_root(self, squares: list[Any]) -> list[Any]:
        origin = self.of_piece("origin")
        past = [self.builder.fsub(self.call("sqrt", square), origin) for square in squares]
        return self._curve([self.call("sqrt", each) for each in past])

    def of_square(self, squares: list[Any]) -> list[Any]:
        return self._polynomial(self._scaled(squares), SQUARED_DEGREE)


def _offset(record: Any, name: str) -> int:
    return int(record.fields[name][1])


def _adder(form: Callable[[_Lanes, list[Any]], list[Any]], clipped: bool) -> Any:
    """Unless it is `clipped`, the piece must cover every cell that it is given."""

    def add(typing: Any, strip: Any, piece: Any, weight: Any, start: Any, stop: Any) -> Any:
        def generate(context: Any, build: Any, signature: Any, arguments: Any) -> None:
            strip, piece, weight, start, stop = arguments
            lanes = _Lanes(build, strip, piece)
            whole = form is _Lanes.constant
            weight = lanes.spread(weight if whole else build.fptrunc(weight, _SINGLE))
            with for_range_slice(build, start, stop, _INDEX(1)) as (group, _):
                east = lanes.east_squared(group)
                north = [build.load(lanes.of_strip("north", _SINGLE, k)) for k in range(STRIP_ROWS)]
                squares = [build.fadd(east, lanes.spread(each)) for each in north]
                for row, value in enumerate(form(lanes, squares)):
                    square = squares[row]
                    if clipped:
                        above = build.fcmp_ordered(">", square, lanes.of_piece("low_square"))
                        below = build.fcmp_ordered("<=", square, lanes.of_piece("high_square"))
                        value = build.select(build.and_(above, below), value, _SINGLES(None))
                    index = build.add(group, _INDEX(row * STRIP_STRIDE // SIDE))
                    total = lanes.of_strip("total" if whole else "bundle", weight.type, index)
                    value = build.fpext(value, _DOUBLES) if whole else value
                    summed = lanes.call("fmuladd", weight, value, build.load(total, align=4))
                    build.store(summed, total, align=4)

        return types.none(strip, piece, types.float64, types.int64, types.int64), generate

    return intrinsic(add)


#: Each adds a weight times a piece to the strip's totals, from one group of columns up to another.
add_constant = _adder(_Lanes.constant, clipped=True)
add_polynomial = _adder(_Lanes.of_distance, clipped=True)
add_rooted = _adder(_Lanes.of_root, clipped=True)
add_squared = _adder(_Lanes.of_square, clipped=True)
add_squared_within = _adder(_Lanes.of_square, clipped=False)
