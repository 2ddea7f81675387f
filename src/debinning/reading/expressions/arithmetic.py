"""Arithmetic on flat numbers.

It is done in float64, so integers neither wrap nor truncate. But an event number or a timestamp
can have more than 53 bits, so whatever gives integers from integers keeps all 64 where they fit.
"""

from collections.abc import Callable

import numpy as np

from debinning.reading.expressions.lists import Numbers
from debinning.support.errors import DebinningError


def real(numbers: Numbers) -> Numbers:
    """As float64."""
    return numbers.astype(np.float64, copy=False)


def truth(numbers: Numbers) -> Numbers:
    """As booleans: anything but zero is true."""
    return numbers.astype(bool, copy=False)


def whole(numbers: Numbers, use: str) -> Numbers:
    """As 64-bit integers; numbers with a fraction are refused."""
    if numbers.dtype.kind == "f":
        reals = real(numbers)
        if np.any((reals != np.floor(reals)) | (abs(reals) >= 2.0**63)):
            raise DebinningError(f"{use} needs whole numbers.")
    return numbers.astype(np.int64, copy=False)


def is_zero_or_one(numbers: Numbers) -> bool:
    """Whether they could all be the results of a condition."""
    return numbers.dtype.kind == "b" or bool(np.all((numbers == 0) | (numbers == 1)))


def on_reals(function: Callable[..., Numbers]) -> Callable[..., Numbers]:
    """`function`, with its arguments as float64."""
    return lambda *arguments: function(*map(real, arguments))


def _are_integers(*arguments: Numbers) -> bool:
    return all(numbers.dtype.kind in "biu" for numbers in arguments)


def common_type(*arguments: Numbers) -> type:
    """The type that holds them all exactly, if there is one, and else float64."""
    if all(numbers.dtype.kind == "b" for numbers in arguments):
        return np.bool_
    if not _are_integers(*arguments):
        return np.float64
    if all(np.all(numbers < 2**63) for numbers in arguments if numbers.dtype == np.uint64):
        return np.int64
    return np.float64 if any(np.any(numbers < 0) for numbers in arguments) else np.uint64


def in_common_type(function: Callable[..., Numbers]) -> Callable[..., Numbers]:
    """For a function that returns one of its arguments."""

    def compute(*arguments: Numbers) -> Numbers:
        common = common_type(*arguments)
        return function(*(numbers.astype(common, copy=False) for numbers in arguments))

    return compute


def exactly(function: Callable[..., Numbers]) -> Callable[..., Numbers]:
    """For +, - and *, whose lowest 64 bits are right even if the integers wrap on the way."""

    def compute(*arguments: Numbers) -> Numbers:
        estimate = function(*map(real, arguments))
        if not _are_integers(*arguments):
            return estimate
        wrapped = function(*(numbers.astype(np.int64, copy=False) for numbers in arguments))
        fits = _is_unwrapped(wrapped, estimate)
        if np.all(fits):
            return wrapped
        unsigned = wrapped.astype(np.uint64)
        if np.all(_is_unwrapped(unsigned, estimate)):
            return unsigned
        return np.where(fits, real(wrapped), estimate)

    return compute


def _is_unwrapped(integers: Numbers, estimate: Numbers) -> Numbers:
    """Wrapping moves a number by 2⁶⁴ or more, and rounding by far less."""
    return abs(real(integers) - estimate) < 2.0**62


def absolute(numbers: Numbers) -> Numbers:
    """Without the sign."""
    if numbers.dtype.kind == "f":
        return abs(real(numbers))
    return exactly(np.multiply)(numbers, np.where(numbers < 0, -1, 1))


def comparison(compare: Callable[..., Numbers]) -> Callable[..., Numbers]:
    """Of all 64 bits if both sides are integers."""
    return lambda a, b: compare(a, b) if _are_integers(a, b) else compare(real(a), real(b))


def dividing(divide: Callable[..., Numbers]) -> Callable[..., Numbers]:
    """For // and %, which give NaN or infinity for a divisor of zero, as / does."""

    def compute(a: Numbers, b: Numbers) -> Numbers:
        if not _are_integers(a, b):
            return divide(real(a), real(b))
        common = np.int64 if (shared := common_type(a, b)) is np.bool_ else shared
        exact = divide(a.astype(common, copy=False), b.astype(common, copy=False))
        if np.all(b > 0):
            return exact
        estimate = divide(real(a), real(b))
        # The one quotient that overflows is that of the lowest integer by -1.
        fails = (b == 0) | ((b == -1) & (estimate >= 2.0**63))
        return np.where(fails, estimate, exact) if np.any(fails) else exact

    return compute


def power(a: Numbers, b: Numbers) -> Numbers:
    """a to the power b."""
    if a.dtype.kind == b.dtype.kind == "b":
        raise DebinningError("^ is a power here, as in ROOT. For exclusive or, write !=.")
    return real(a) ** real(b)


def on_bits(combine: Callable[..., Numbers], symbol: str) -> Callable[..., Numbers]:
    """For & and | between numbers."""

    def compute(a: Numbers, b: Numbers) -> Numbers:
        bits = combine(whole(a, symbol), whole(b, symbol))
        return bits.astype(np.uint64) if np.uint64 in (a.dtype, b.dtype) else bits

    return compute


def shift_left(a: Numbers, b: Numbers) -> Numbers:
    """No bit falls off the top."""
    return real(whole(a, "<<")) * 2 ** real(whole(b, "<<"))


def shift_right(a: Numbers, b: Numbers) -> Numbers:
    """With all 64 bits."""
    if np.any(b < 0):
        raise DebinningError(">> cannot shift by a negative number.")
    if a.dtype == np.uint64:
        return a >> whole(b, ">>").astype(np.uint64)
    return whole(a, ">>") >> whole(b, ">>")
