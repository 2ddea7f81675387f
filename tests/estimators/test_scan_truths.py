from itertools import pairwise

import numpy as np
import pytest

import debinning as db


class Protocol:
    """What UHI promises of a histogram, and no more."""

    kind = "COUNT"

    def __init__(self, counts, edges, dimensions=1):
        self.axes = [list(pairwise(edges))] * dimensions
        self.values = self.variances = lambda: counts


def scanned(truth):
    events = np.random.default_rng(0).normal(size=500)
    options = {"kernel": "gaussian", "range": (-3, 3), "values": [0.03, 0.3, 3]}
    return db.scan(events, truth, "binfull", **options)


def test_the_truth_needs_no_to_numpy():
    pair = np.histogram(np.random.default_rng(1).normal(size=100_000), 60, (-3, 3))
    assert scanned(Protocol(*pair)).scores.tolist() == scanned(pair).scores.tolist()
    with pytest.raises(db.DebinningError, match="one axis"):
        scanned(Protocol(*pair, dimensions=2))
