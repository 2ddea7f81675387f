"""Where a fit starts to look for a peak, which could fall between the positions of a survey."""

from collections.abc import Sequence

import numpy as np

from debinning.fitting.judging.bump_hunt import BEYOND_CHANCE, BumpHunt
from debinning.fitting.judging.filters import tried_widths
from debinning.fitting.judging.narrow_peaks import narrow_peaks
from debinning.fitting.minimising.spectrum import Spectrum
from debinning.fitting.models.model import Model
from debinning.fitting.models.options import evenly
from debinning.support.checks import Array, Range

Trial = dict[str, float]
_ZONES, _BEST_ZONES = 32, 8
_ROUGH_SIGMAS = 0.5  # By which a score may be off.


class PeakStarts:
    """Trials of the `probe` over the `null` at its `values`, with positions within `limits`."""

    def __init__(
        self, probe: Model, null: Model, values: Array, spectra: Sequence[Spectrum], limits: Range
    ) -> None:
        self._probe, self._null, self._values = probe, null, values
        self._spectra, self._limits = spectra, limits
        self._hunt = BumpHunt([probe], null, values, spectra)

    def at_piles(self) -> list[Trial]:
        """Those that the gaps between events point to."""
        feature = self._probe.features[0]
        piles = (spectrum.pile for spectrum in self._spectra if spectrum.pile)
        return [
            {feature.position: at, **dict.fromkeys(feature.widths, width)} for at, width in piles
        ]

    def by_score(self) -> list[Trial]:
        """The best in each of the best few zones of the range, the best first."""
        (rows,) = self._hunt.trials
        zones = np.digitize(rows[:, 0], evenly(self._limits, _ZONES))
        order = np.argsort(-self._hunt.found)
        _, firsts = np.unique(zones[order], return_index=True)
        return [self._probe.named(row) for row in rows[order[np.sort(firsts)[:_BEST_ZONES]]]]

    def narrow_rivals(self) -> list[Trial]:
        """Those too narrow for the scores' cells that may be as significant."""
        best = self._hunt.found.max()
        if not tried_widths(self._probe) or best >= BEYOND_CHANCE:
            return []
        rows, sigmas = narrow_peaks(
            self._probe, self._null, self._values, self._spectra, self._limits
        )
        is_rival = sigmas > max(sigmas.max(), best) - _ROUGH_SIGMAS
        return [self._probe.named(row) for row in rows[is_rival]]
