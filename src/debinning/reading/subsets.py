"""The events that pass a second cut, as further variables of the same pass."""

from collections.abc import Mapping
from typing import Any, TypeVar

from debinning.reading.plan import Variable

_Events = TypeVar("_Events")


def with_subsets(variables: Mapping[str, Variable], passed: Any) -> dict[str, Variable]:
    """Each variable, and then the part of each that passes."""
    found = dict(variables)
    for name, whole in variables.items():
        own_name = name
        while own_name in found:
            own_name += " (passed)"
        found[own_name] = Variable(whole.selection.passing(passed), whole.limits, name)
    return found


def passed_and_total(
    variables: Mapping[str, Variable], events: Mapping[str, _Events]
) -> dict[str, tuple[_Events, _Events]]:
    """By the name of each whole variable, from what a pass gave for all."""
    return {
        variable.subset_of: (events[name], events[variable.subset_of])
        for name, variable in variables.items()
        if variable.subset_of is not None
    }
