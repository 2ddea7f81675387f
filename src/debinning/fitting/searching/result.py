"""The result of `search`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from debinning.fitting.judging.significance import FEW_EVENTS
from debinning.fitting.table import (
    SHOWN_INFLATION,
    few_events_note,
    sample_noise_note,
    sigmas_and_p,
)
from debinning.support.checks import Array, Range
from debinning.support.errors import DebinningError
from debinning.support.immutable import Stored
from debinning.support.printing import Printable, Rows

_COARSE = 2.0  # In widths. A peak halfway between then loses a fifth of its significance.
_FEW_EVENTS_ADVICE = "limits may be too low there, and a fit with toys checks the significance"


@dataclass(frozen=True, eq=False, repr=False)
class Search(Stored, Printable):
    """A scan of a signal's position. Print it for a table, or pass it to `plot`.

    Attributes
    ----------
    model : str
    range : (low, high)
    positions : array
    observed : array
        The 95% CLs limit on the signal's yield within the range, times any ``factor``. It is NaN
        where most of the signal would be in a blinded or excluded window, and so is `local_p`.
    significance : float
        In sigmas, of the largest excess being at any of the positions.
    problems : tuple of str
        Why it cannot be trusted; empty if it can.
    settings : mapping
        The other arguments, and what was taken for those left open, as JSON values.
    """

    model: str
    range: Range
    positions: Array
    observed: Array
    significance: float
    problems: tuple[str, ...]
    settings: Mapping[str, Any]
    _sigmas: Array
    _expected: Array

    @property
    def local_p(self) -> Array:
        """The chance that background alone gives as large an excess at each position; at most ½."""
        return np.asarray(ndtr(-self._sigmas))

    @property
    def expected(self) -> Array:
        """The median limit that background alone would give, with any blinded window opened."""
        return np.asarray(self._expected[2])

    def band(self, sigmas: int = 1) -> tuple[Array, Array]:
        """The low and the high edge of the expected limits, for 1 or 2 sigmas."""
        if sigmas not in (1, 2):
            raise DebinningError(f"The band of a limit is of 1 or 2 sigmas, not {sigmas!r}.")
        return self._expected[2 - int(sigmas)], self._expected[2 + int(sigmas)]

    @property
    def local_significance(self) -> float:
        """In sigmas, of the largest excess just where it is; NaN if all is blinded."""
        return float(np.fmax.reduce(self._sigmas))

    @property
    def position(self) -> float:
        """That of the largest excess."""
        is_seen = not np.isnan(self._sigmas).all()
        return float(self.positions[np.nanargmax(self._sigmas)]) if is_seen else np.nan

    @property
    def valid(self) -> bool:
        """Whether it has no known problem."""
        return not self.problems

    def _rows(self) -> Rows:
        settings = self.settings
        unit = f" {settings['unit']}" if settings["unit"] else ""
        first, last = self.positions[[0, -1]]
        scanned = f"{len(self.positions)} positions from {first:.5g} to {last:.5g}{unit}"
        rows = [
            ("Search", f"{self.model} at {scanned}"),
            ("Range", "{:.5g} to {:.5g}".format(*self.range) + unit),
        ]
        if settings["blinded"]:
            rows.append(("Blinded", "{:.5g} to {:.5g}".format(*settings["blinded"]) + unit))
        rows.append(("Background", ", or ".join(settings["backgrounds"])))
        if settings["assumed"]:
            rows.append(
                ("Assumed", ", ".join(f"{n} = {v:.3g}" for n, v in settings["assumed"].items()))
            )
        if settings["profiled"]:
            rows.append(("Profiled", ", ".join(settings["profiled"])))
        what = "yield × factor" if settings["has_factor"] else "events"
        for name, limits in (("Expected limit", self.expected), ("Observed limit", self.observed)):
            if not np.isnan(limits).all():
                rows.append(
                    (name, f"{np.nanmin(limits):.3g} to {np.nanmax(limits):.3g} ({what}, 95% CLs)")
                )
        if not np.isnan(self.position):
            rows.append(("Largest excess", f"at {self.position:.5g}{unit}"))
            rows.append(("Significance, local", sigmas_and_p(self.local_significance)))
            rows.append(("Significance, global", sigmas_and_p(self.significance)))
        if (spacing := settings.get("spacing", 0)) > _COARSE:
            words = (
                f"positions are up to {spacing:.1f} widths apart, so a peak could hide between them"
            )
            rows.append(("Coarse scan", f"{words}; ask for more"))
        rows += few_events_note(settings["least_support"], _FEW_EVENTS_ADVICE)
        rows += sample_noise_note(settings.get("sample_noise", 0))
        if self.valid and settings.get("inflation", 1) > SHOWN_INFLATION:
            words = "no form fits exactly, and the p-values and limits do not allow for that"
            rows.append(("Misfit", words))
        return rows + ([("NOT VALID", problem) for problem in self.problems] or [("Valid", "yes")])


def arrays_of(search: Search) -> tuple[Array, Array]:
    """The local significances, and the expected limits with a row for each of −2 to 2 sigmas."""
    return search._sigmas, search._expected


def has_few_events(search: Search) -> bool:
    """Whether the asymptotic formulas rest on too little background at some position."""
    return bool(search.settings["least_support"] < FEW_EVENTS)
