"""A piece of a round profile on a strip of cells, written in LLVM's portable vector instructions.

It is the arithmetic of `radial`, bit for bit. Here a cell stays in a register from its distance to
its sum, and several rows go through each stage together, so that they fill one another's waits.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core.cgutils import for_range_slice, get_or_insert_function, unpack_tuple
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from riskgrid.engine.kernels.records import (
    CONSTANT,
    DEGREE,
    PIECE,
    POLYNOMIAL,
    ROOTED,
    SQUARED,
    SQUARED_DEGREE,
    STRIP,
    STRIP_ROWS,
    STRIP_STRIDE,
)

#: AVX-512 has registers of 16 floats, and masks that cost next to nothing. numba keys its cache on
#: the same list of features.
_AVX_512 = "+avx512f" in (config.CPU_FEATURES or get_host_cpu_features())
#: The columns of a group. It changes no bit of a result.
WIDTH = 16 if _AVX_512 else 8
#: Rows that go through the stages together.
_ABREAST = 8

_SINGLE, _INDEX = ir.FloatType(), ir.IntType(64)
_SINGLES, _DOUBLES = ir.VectorType(_SINGLE, WIDTH), ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(32), WIDTH)


class _Adder:
    """Writes the code for one kind of piece. What holds for all its cells is loaded once, here.

    Floats that are not below zero are in the order of their bits, which are quicker to compare.
    """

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

    def add(self, start: Any, gap: Any, past_gap: Any, stop: Any) -> None:
        build = self._build
        if self._kind == SQUARED:
            self._centre_rows()
        extremes = self._extreme_rows() if self._kind == SQUARED and not _AVX_512 else []
        # One loop for both sides of the gap, since each loop's end is mispredicted.
        skip = build.sub(past_gap, gap)
        with for_range_slice(build, start, build.sub(stop, skip), _INDEX(1)) as (count, _):
            group = build.select(build.icmp_signed("<", count, gap), count, build.add(count, skip))
            east = self._east_squared(group)
            if extremes:
                self._add_sparing_masks(group, east, extremes)
            else:
                self._add_group(group, east, masked=True)

    def _add_sparing_masks(self, group: Any, east: Any, extremes: list[Any]) -> None:
        """Three groups in four lie wholly inside their ring."""
        build = self._build
        covered = build.and_(*(self._covers(build.fadd(east, north)) for north in extremes))
        bits = build.bitcast(covered, ir.IntType(WIDTH))
        with build.if_else(build.icmp_signed("==", bits, bits.type(-1))) as (inside, across):
            with inside:
                self._add_group(group, east, masked=False)
            with across:
                self._add_group(group, east, masked=True)

    def _centre_rows(self) -> None:
        build = self._build
        for part in map(_INDEX, range(STRIP_ROWS // WIDTH)):
            norths = build.load(self._at(self._strip, STRIP, "north", _SINGLES, part), align=4)
            centred = build.fmul(build.fsub(norths, self._middle), self._scale)
            build.store(centred, self._at(self._strip, STRIP, "centred", _SINGLES, part), align=4)

    def _extreme_rows(self) -> list[Any]:
        """The least and the greatest of `north`. A piece that covers both covers all between."""
        build, kind = self._build, ir.VectorType(_BITS.element, STRIP_ROWS)
        bits = build.load(self._at(self._strip, STRIP, "north", kind, _INDEX(0)), align=4)
        signature, name = ir.FunctionType(kind.element, [kind]), "llvm.vector.reduce.{}.v{}i32"
        functions = (
            get_or_insert_function(build.module, signature, name.format(end, STRIP_ROWS))
            for end in ("smin", "smax")
        )
        return [self._spread(build.bitcast(build.call(f, [bits]), _SINGLE)) for f in functions]

    def _east_squared(self, group: Any) -> Any:
        build = self._build
        most, rest = (
            build.fsub(build.load(self._at(self._strip, STRIP, name, _SINGLES, group), align=4), x)
            for name, x in zip(("x_most", "x_rest"), self._source, strict=True)
        )
        east = build.fadd(most, rest)
        return build.fmul(east, east)

    def _add_group(self, group: Any, east: Any, masked: bool) -> None:
        build = self._build
        with for_range_slice(build, _INDEX(0), _INDEX(STRIP_ROWS), _INDEX(_ABREAST)) as (top, _):
            rows = [build.add(top, _INDEX(k)) for k in range(_ABREAST)]
            for row, value in zip(rows, self._values(east, rows), strict=True):
                if masked:
                    # Zero is added elsewhere. A choice between two sums would become a masked
                    # store, which takes AMD's processors with AVX2 longer than all the rest.
                    covered = self._covers(self._square(east, row))
                    value = build.select(covered, value, _SINGLES(None))
                self._add(build.add(group, build.mul(row, _INDEX(STRIP_STRIDE // WIDTH))), value)

    def _square(self, east: Any, row: Any) -> Any:
        return self._build.fadd(east, self._of_strip("north", row))

    def _covers(self, square: Any) -> Any:
        build = self._build
        if self._kind == CONSTANT:
            above = build.fcmp_ordered(">", square, self._low)
            return build.and_(above, build.fcmp_ordered("<=", square, self._high))
        # One comparison for both ends. AVX2 has only signed ones, so both sides move by 2³¹.
        low, high, own = (build.bitcast(v, _BITS) for v in (self._low, self._high, square))
        high = build.add(high, _BITS([-(2**31)] * WIDTH))
        return build.icmp_signed("<", build.sub(high, own), build.sub(high, low))

    def _values(self, east: Any, rows: list[Any]) -> list[Any]:
        build, zero = self._build, _SINGLES(None)
        if self._kind == CONSTANT:
            return self._powers * len(rows)
        if self._kind == SQUARED:
            # Its scale is a power of two, so scaling the parts of a sum changes no bit.
            east = build.fmul(east, self._scale)
            return self._polynomial([build.fadd(east, self._of_strip("centred", k)) for k in rows])
        places = [self._call("sqrt", self._square(east, row)) for row in rows]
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

    def _add(self, index: Any, value: Any) -> None:
        build = self._build
        if self._kind == CONSTANT:
            cells = self._at(self._strip, STRIP, "total", _DOUBLES, index)
            value = build.fpext(value, _DOUBLES)
            summed = self._call("fmuladd", self._weight, value, build.load(cells, align=4))
        else:
            cells = self._at(self._strip, STRIP, "bundle", _SINGLES, index)
            summed = build.fadd(build.load(cells, align=4), value)
        build.store(summed, cells, align=4)

    def _at(self, record: Any, layout: Any, name: str, kind: Any, index: Any) -> Any:
        """A pointer to the `index`-th value of that kind in a record's field."""
        raw = self._build.bitcast(record, ir.IntType(8).as_pointer())
        field = self._build.gep(raw, [_INDEX(int(layout.fields[name][1]))])
        return self._build.gep(self._build.bitcast(field, kind.as_pointer()), [index])

    def _of_strip(self, name: str, index: Any) -> Any:
        return self._spread(self._build.load(self._at(self._strip, STRIP, name, _SINGLE, index)))

    def _spread(self, value: Any) -> Any:
        lanes = self._build.insert_element(ir.VectorType(value.type, WIDTH)(None), value, _INDEX(0))
        first = ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH)
        return self._build.shuffle_vector(lanes, lanes, first)

    def _call(self, name: str, *values: Any) -> Any:
        kind = values[0].type
        full = f"llvm.{name}.v{WIDTH}f{32 if kind == _SINGLES else 64}"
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
