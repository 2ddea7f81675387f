"""Checks of single arguments."""

import math
import sys
from collections.abc import Callable, Collection
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from debinning.support.errors import DebinningError, suggestion

Array = NDArray[np.float64]
Range = tuple[float, float]
MOST_BINS = 1_000_000


def is_awkward(thing: Any) -> bool:
    """Whether it is an Awkward array. That needs no import, since its maker has done that."""
    return isinstance(thing, getattr(sys.modules.get("awkward"), "Array", ()))


def checked_range(limits: Any, name: str = "range") -> Range:
    """Two finite numbers in rising order."""
    try:
        low, high = (float(end) for end in ([] if isinstance(limits, str) else limits))
    except (TypeError, ValueError):
        raise DebinningError(f"The {name} must be a pair of numbers, not {limits!r}.") from None
    if not math.isfinite(high - low):
        raise DebinningError(f"The {name} ({low:g}, {high:g}) must be finite.")
    if low >= high:
        fault = "reversed" if low > high else "empty"
        raise DebinningError(
            f"The {name} ({low:g}, {high:g}) is {fault}: the low end must be below the high end."
        )
    return low, high


def checked_positive(value: Any, name: str) -> float:
    """A finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise DebinningError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def checked_count(value: Any, name: str, least: int, most: int) -> int:
    """A whole number within limits; 1e5 counts as whole."""
    number: Any = value
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and least <= number <= most and number == int(number)):
        raise DebinningError(
            f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}."
        )
    return int(number)


def checked_seed(seed: Any) -> int:
    """A seed for NumPy. None means 0, so that the same call gives the same result."""
    return 0 if seed is None else checked_count(seed, "seed", 0, 2**63 - 1)


def checked_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """One of a few words."""
    if isinstance(value, str) and value in choices:
        return value
    raise DebinningError(
        f"Unknown {name} {value!r}; choose from {', '.join(map(repr, choices))}."
        + suggestion(str(value), choices)
    )


def checked_edges(bins: Any, limits: Range, log: bool = False) -> Array:
    """Bin edges, given them or their number within the limits."""
    if np.isscalar(bins):
        size = checked_count(bins, "The number of bins", 1, MOST_BINS) + 1
        return np.asarray((np.geomspace if log else np.linspace)(limits[0], limits[1], size))
    try:
        edges = np.array(bins, dtype=np.float64)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if (
        edges.ndim != 1
        or len(edges) < 2
        or not (np.isfinite(edges).all() and (np.diff(edges) > 0).all())
    ):
        raise DebinningError("Bin edges must be at least two finite numbers in rising order.")
    return edges


def evaluated(function: Callable[..., Any], x: Array, name: str) -> Array:
    """A user's function at each x. It need not take arrays, but its values must be finite."""
    with np.errstate(all="ignore"):
        try:
            values = np.broadcast_to(np.asarray(function(x), dtype=np.float64), x.shape)
        except (TypeError, ValueError):
            try:
                values = np.array([float(function(point)) for point in x])
            except (TypeError, ValueError, ArithmeticError) as error:
                raise DebinningError(f"{name} must be a function of x alone: {error}") from error
    if not np.isfinite(values).all():
        raise DebinningError(f"{name} is not finite at {x[~np.isfinite(values)][0]:g}.")
    return values
