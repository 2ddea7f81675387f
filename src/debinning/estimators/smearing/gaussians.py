"""Gaussians of many widths, folded back in at the ends of a range, and what they put in bins."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import ndtr

from debinning.support.checks import Array, Range
from debinning.support.parallel import in_threads

_REACH = 6.0  # In widths. A Gaussian has 10⁻⁹ of its area beyond, on each side.
_BATCH_ENTRIES = 2**16  # Of a matrix made at once, so that it stays in the cache.


@dataclass(frozen=True, eq=False)
class Gaussians:
    """`images` has the weight of each one's mirror image."""

    centres: Array
    widths: Array
    images: Array
    range: Range

    def response(self, edges: Array) -> sparse.csr_array:
        """The density that each adds to each bin, a row for each."""
        first_edges, sizes = self._edges_in_reach(edges)
        # A row has an entry for each edge within reach.
        row_starts = np.r_[0, np.cumsum(sizes)]
        edge = np.arange(row_starts[-1]) + np.repeat(first_edges - row_starts[:-1], sizes)
        shares = np.diff(self._folded_cdf(edges.take(edge), sizes), append=0)
        last_entries = row_starts[1:] - 1
        shares[last_entries] = 0  # A row's last edge starts no bin.
        edge[last_entries] = np.minimum(edge[last_entries], len(edges) - 2)
        shares /= np.diff(edges).take(edge)
        return sparse.csr_array((shares, edge, row_starts), (len(sizes), len(edges) - 1))

    def summed(self, weights: Array, variances: Array, edges: Array) -> Array:
        """Two rows: the density in each bin if they have these weights, and its variance."""

        def sums_of(part: slice) -> tuple[Array, Array]:
            some = Gaussians(self.centres[part], self.widths[part], self.images[part], self.range)
            response = some.response(edges)
            density = weights[part] @ response
            response.data **= 2
            return density, variances[part] @ response

        batches = np.cumsum(self._edges_in_reach(edges)[1]) // _BATCH_ENTRIES
        bounds = np.r_[0, np.flatnonzero(np.diff(batches)) + 1, len(batches)]
        sums = np.zeros((2, len(edges) - 1))
        for own in in_threads(sums_of, [slice(*pair) for pair in pairwise(bounds)]):
            sums += own
        return sums

    def _edges_in_reach(self, edges: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first of each Gaussian, and how many it has."""
        first = np.maximum(np.searchsorted(edges, self.centres - _REACH * self.widths) - 1, 0)
        last = np.searchsorted(edges, self.centres + _REACH * self.widths, "right")
        return first, np.minimum(last, len(edges) - 1) - first + 1

    def _folded_cdf(self, x: Array, sizes: NDArray[np.intp]) -> Array:
        """Each one's CDF at its `sizes` of the x, plus that of its image in each end in reach."""
        cdf = ndtr((x - np.repeat(self.centres, sizes)) / np.repeat(self.widths, sizes))
        for end in self.range:
            is_near = np.abs(self.centres - end) < _REACH * self.widths
            if not is_near.any():
                continue
            columns = (self.centres, self.widths, self.images)
            centre, width, image = (np.repeat(c[is_near], sizes[is_near]) for c in columns)
            near = np.repeat(is_near, sizes)
            cdf[near] += image * ndtr((x[near] + centre - 2 * end) / width)
        return np.asarray(cdf)
