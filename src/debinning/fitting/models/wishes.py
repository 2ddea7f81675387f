"""What the user asks of parameters, by name."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from debinning.fitting.models.model import Model, Parameter
from debinning.support.checks import Range
from debinning.support.errors import DebinningError


@dataclass(frozen=True)
class Wishes:
    """The arguments of `fit` with these names."""

    fixed: Mapping[str, Any]
    limits: Mapping[str, Any]
    start: Mapping[str, Any]

    def __post_init__(self) -> None:
        for kind, table in self.tables.items():
            if not isinstance(table, Mapping):
                raise DebinningError(f"{kind} must map names to values, not be {table!r}.")
        for name, value in (*self.fixed.items(), *self.start.items()):
            if not (isinstance(value, Real) and np.isfinite(float(value))):
                raise DebinningError(f"The value of {name} must be a number, not {value!r}.")

    @property
    def tables(self) -> dict[str, Mapping[str, Any]]:
        """Each kind of wish, under the name of its argument."""
        return {"fixed": self.fixed, "limits": self.limits, "start": self.start}

    @property
    def names(self) -> set[str]:
        """All parameters that are mentioned."""
        return {*self.fixed, *self.limits, *self.start}

    def ending_in(self, suffix: str) -> "Wishes":
        """The wishes for the names with this suffix, under the names without it."""
        return Wishes(
            *(
                {str(n).removesuffix(suffix): v for n, v in t.items() if str(n).endswith(suffix)}
                for t in self.tables.values()
            )
        )

    def applied(self, model: Model) -> Model:
        """The model with these wishes. Limits free a parameter that is fixed by default."""
        wished = self.names & model.parameters.keys()
        return model.changed({name: self._one(name, model.parameters[name]) for name in wished})

    def _one(self, name: str, parameter: Parameter) -> Parameter:
        if name in self.fixed:
            return parameter.held_at(float(self.fixed[name]))
        if name in self.limits:
            low, high = self._limits(name, parameter)
            # The user's limits take the place of a constraint.
            parameter = replace(parameter, limits=(low, high), fixed=False, prior=(0.0, np.inf))
        low, high = parameter.limits
        start = float(self.start.get(name, np.clip(parameter.start, low, high)))
        if not low <= start <= high:
            raise DebinningError(f"{name} starts at {start:g}, outside ({low:g}, {high:g}).")
        return replace(parameter, start=start)

    def _limits(self, name: str, parameter: Parameter) -> Range:
        try:
            ends = zip(self.limits[name], parameter.limits, strict=True)
            low, high = (own if end is None or np.isinf(end) else float(end) for end, own in ends)
        except (TypeError, ValueError):
            raise DebinningError(f"The limits of {name} must be a pair of numbers.") from None
        if not low < high:
            raise DebinningError(
                f"The limits of {name}, ({low:g}, {high:g}), are reversed or empty."
            )
        return low, high
