"""Columns long enough to go through blocks and threads, against plain NumPy."""

import numpy as np
import pytest

from debinning.events.cells import CELLS
from debinning.events.columns import extent_of, inside, selected
from debinning.events.intake import as_points
from debinning.events.sample import BAD_WEIGHT, NOT_FINITE, OUT_OF_RANGE, make_sample
from debinning.support.parallel import parts_of_length

LONG = 2**21 + 300_007


@pytest.mark.parametrize("length", [0, 1, 2**18 + 1, LONG])
def test_passes_in_blocks_are_numpys(length):
    values = np.random.default_rng(0).normal(size=length)
    assert extent_of(values) == (values.min(initial=np.inf), values.max(initial=-np.inf))
    keep = inside(values, -1, 2)
    np.testing.assert_array_equal(keep, (values >= -1) & (values <= 2))
    np.testing.assert_array_equal(selected(values, keep), values[keep])
    assert np.isnan(extent_of(np.append(values, np.nan))).all()


@pytest.mark.parametrize("limits", [None, (-1, 3)])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_every_event_of_a_long_column_is_in_its_cell_or_counted_as_dropped(limits, is_weighted):
    assert len(parts_of_length(LONG)) > 1
    rng = np.random.default_rng(1)
    x, w = rng.normal(size=2 * LONG), rng.gamma(3, size=2 * LONG) ** is_weighted
    x[[0, LONG, -1, 5, 6]] = np.nan, np.inf, -np.inf, -1, 3
    w[5] = np.nan if is_weighted else 1
    low, high = limits or (-np.inf, np.inf)
    in_range = np.isfinite(x) & (x >= low) & (x <= high)
    keep = in_range & np.isfinite(w)
    sample = make_sample(x, w if is_weighted else None, limits)
    lost = {NOT_FINITE: 3, OUT_OF_RANGE: len(x) - 3 - in_range.sum(), BAD_WEIGHT: is_weighted}
    assert sample.dropped == {reason: events for reason, events in lost.items() if events}

    points, _ = as_points(sample)
    assert points.tally.kept == points.counts.sum() == keep.sum()
    assert (points.x[0], points.x[-1]) == (x[keep].min(), x[keep].max())
    first_edge = low if limits else np.floor(points.x[0] / points.cell) * points.cell
    cells = np.minimum((x[keep] - first_edge) // points.cell, CELLS - 1).astype(int)
    used = np.bincount(cells) > 0
    for power, column in enumerate((points.counts, points.weights, points.variances)):
        np.testing.assert_allclose(column, np.bincount(cells, w[keep] ** power)[used], rtol=1e-12)
