"""The options of a figure, checked."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from debinning.plotting import text
from debinning.support.checks import Array, Range, checked_choice, checked_positive, checked_range


@dataclass(frozen=True)
class Look:
    """`plot` describes these."""

    xlabel: str | None = None
    ylabel: str | None = None
    unit: str | None = None
    logx: bool = False
    logy: bool = False
    band: float | bool = 0.68
    histogram: Any = True
    rug: bool | None = None
    panel: str | None = None
    blind: Range | None = None
    status: str | None = None
    lumi: float | None = None
    energy: float | None = None

    def __post_init__(self) -> None:
        if self.panel is not None:
            checked_choice(self.panel, "panel", ("ratio", "pull"))
        for name in ("lumi", "energy"):
            if getattr(self, name) is not None:
                checked_positive(getattr(self, name), name)
        if self.blind is not None:
            object.__setattr__(self, "blind", checked_range(self.blind, "blinded window"))

    @property
    def level(self) -> float:
        """Of the band."""
        return 0.68 if isinstance(self.band, bool) else self.band

    def x_title(self, expression: str) -> str:
        """By default the expression, cut short if it would not fit."""
        shown = expression if len(expression) <= 48 else f"{expression[:45]}..."
        return text.with_unit(
            text.label(self.xlabel) if self.xlabel else text.literal(shown), self.unit
        )

    @property
    def y_title(self) -> str:
        """By default events per unit."""
        return text.label(self.ylabel or f"Events / {self.unit or 'unit of x'}")

    def hidden(self, low: Array, high: Array) -> Any:
        """Whether each stretch reaches into the blinded window."""
        start, end = self.blind or (np.inf, np.inf)
        return (high > start) & (low < end)
