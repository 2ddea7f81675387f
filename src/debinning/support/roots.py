"""The root of a rising function. Importing scipy.optimize takes longer than all the searches."""

from collections.abc import Callable


def root_of_rising(function: Callable[[float], float], low: float, high: float) -> float:
    """By bisection, to the last digit. If there is no root between the two, the nearer end."""
    while low < (middle := low / 2 + high / 2) < high:
        if function(middle) < 0:
            low = middle
        else:
            high = middle
    return middle
