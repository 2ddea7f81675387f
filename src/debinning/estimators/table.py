"""The rows that an estimate prints."""

from collections.abc import Mapping

import numpy as np

from debinning.estimators.workings import DERIVED
from debinning.events.points import Points
from debinning.support.printing import Rows


def weight_rows(points: Points) -> Rows:
    """None for unweighted events."""
    if np.array_equal(points.weights, points.counts):
        return []
    sums = f"{points.total_with_masses:.6g} ({points.effective:.0f} effective events)"
    return [("Sum of weights", sums)]


def curve_rows(smoothing: float, diagnostics: Mapping[str, float]) -> Rows:
    """The smoothing, and the curve's check of itself."""
    rows = [("Smoothing", _smoothing_in_words(smoothing, diagnostics))]
    if "worst_sigmas" in diagnostics:  # Format 1 had no check.
        sigmas, low, high = (diagnostics[f"worst_{name}"] for name in ("sigmas", "low", "high"))
        rows.append(("Worst window", f"{sigmas:.1f}σ from the events, near {(low + high) / 2:.5g}"))
    return rows


def _smoothing_in_words(smoothing: float, diagnostics: Mapping[str, float]) -> str:
    if (parts := diagnostics.get(DERIVED, 1)) > 1:
        return f"that of each of {parts:g} parts"
    if freedom := diagnostics.get("degrees_of_freedom"):
        return f"{smoothing:.4g} ({freedom:.1f} effective degrees of freedom)"
    return f"{smoothing:.4g}"


def yield_rows(points: Points) -> Rows:
    """What each variation does to the yield, the largest first."""
    changes = {
        name: [side.total_with_masses / points.total_with_masses - 1 for side in sides]
        for name, sides in points.varied.items()
    }
    by_size = sorted(changes, key=lambda name: -np.abs(changes[name]).max())
    return [(f"Yield with {n}", ", ".join(f"{c:+.2%}" for c in changes[n])) for n in by_size]
