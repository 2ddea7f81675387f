"""The operators of expressions, and the choices that can do without a missing value."""

from collections.abc import Callable

import numpy as np

from debinning.reading.expressions import arithmetic
from debinning.reading.expressions.arithmetic import comparison, dividing, exactly, truth
from debinning.reading.expressions.broadcasting import elementwise, known_and_missing, lifted
from debinning.reading.expressions.lists import Numbers, Value, dtype_of, numbers_in
from debinning.support.errors import DebinningError


def _masked(numbers: Numbers, missing: Numbers) -> Numbers:
    if not np.any(missing):
        return numbers
    return np.ma.MaskedArray(numbers, np.broadcast_to(missing, numbers.shape).copy())


def _logical(combine: Callable[..., Numbers], decisive: bool) -> Callable[..., Value]:
    """One side can decide though the other is missing: `nJet == 0 || Jet_pt[0] > 30`."""

    def compute(a: Numbers, a_missing: Numbers, b: Numbers, b_missing: Numbers) -> Numbers:
        a, b = truth(a), truth(b)
        missing = a_missing | b_missing
        if not np.any(missing):
            return combine(a, b)
        decided = combine(
            np.where(a_missing, not decisive, a), np.where(b_missing, not decisive, b)
        )
        return _masked(decided, missing & (decided != decisive))

    return lambda a, b: elementwise(compute, *known_and_missing(a), *known_and_missing(b))


def where(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """`chosen` where the condition holds. The side that is not chosen may be missing."""

    def compute(
        holds: Numbers, a: Numbers, a_missing: Numbers, b: Numbers, b_missing: Numbers
    ) -> Numbers:
        choose = arithmetic.in_common_type(lambda a, b: np.where(truth(holds), a, b))
        return _masked(choose(a, b), np.where(truth(holds), a_missing, b_missing))

    sides = (*known_and_missing(chosen), *known_and_missing(otherwise))
    return elementwise(compute, condition, *sides)


def alternative(value: Value, fallback: Value) -> Value:
    """The value, or the fallback where it is missing."""
    known, missing = known_and_missing(value)
    return where(missing, fallback, known)


def _condition(value: Value, symbol: str, suspect: bool = False) -> Value:
    is_number = dtype_of(value).kind != "b"
    if is_number and (suspect or not arithmetic.is_zero_or_one(numbers_in(value))):
        raise DebinningError(
            f"{symbol} is used on a number as if it were a condition. To test bits, write "
            "(flags & 4) == 4; to combine conditions, use && and || (or `and` and `or`), and !."
        )
    return value


def _bitwise(combine: Callable[..., Numbers], symbol: str) -> Callable[..., Value]:
    def operator(a: Value, b: Value) -> Value:
        if "b" in (dtype_of(a).kind, dtype_of(b).kind):
            # In `flags & 4 == 4` the comparison comes first, and is of two constants.
            suspect = isinstance(a, np.bool_) or isinstance(b, np.bool_)
            return BINARY[symbol * 2](*(_condition(side, symbol, suspect) for side in (a, b)))
        return elementwise(arithmetic.on_bits(combine, symbol), a, b)

    return operator


BINARY: dict[str, Callable[..., Value]] = {
    "+": lifted(exactly(np.add)),
    "-": lifted(exactly(np.subtract)),
    "*": lifted(exactly(np.multiply)),
    "/": lifted(arithmetic.on_reals(np.divide)),
    "//": lifted(dividing(np.floor_divide)),
    "%": lifted(dividing(np.remainder)),
    "<": lifted(comparison(np.less)),
    "<=": lifted(comparison(np.less_equal)),
    ">": lifted(comparison(np.greater)),
    ">=": lifted(comparison(np.greater_equal)),
    "==": lifted(comparison(np.equal)),
    "!=": lifted(comparison(np.not_equal)),
    "&&": _logical(np.logical_and, False),
    "||": _logical(np.logical_or, True),
    "&": _bitwise(np.bitwise_and, "&"),
    "|": _bitwise(np.bitwise_or, "|"),
    "<<": lifted(arithmetic.shift_left),
    ">>": lifted(arithmetic.shift_right),
}
UNARY: dict[str, Callable[..., Value]] = {
    "-": lifted(exactly(np.negative)),
    "+": lifted(exactly(np.positive)),
    "!": lifted(np.logical_not),
    "~": lambda a: elementwise(np.logical_not, _condition(a, "~")),
}
