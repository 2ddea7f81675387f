"""How often the error bands hold the truth, with default settings."""

import argparse

import numpy as np
from common import in_parallel, print_header, print_row, seed_of
from spectra import SPECTRA

import debinning as db

TOYS = {10**3: 12, 10**4: 6}
WEIGHTS = ("unweighted", "spread", "negative", "reweighted")
LEVELS = (0.68, 0.95)


def coverage(case, spectra=SPECTRA, toys=TOYS):
    """Pointwise at each level and x, and whether the simultaneous 95% band holds everywhere."""
    estimator, index, size, weights = case
    spectrum = spectra[index]
    grid = np.linspace(*spectrum.range, 401)[1::2]
    truth, inside = size * spectrum.pdf(grid), []
    for toy in range(toys[size]):
        rng = np.random.default_rng(seed_of(spectrum.name, size, weights, toy))
        events, w = spectrum.draw_weighted(rng.poisson(size), rng, weights)
        estimate = getattr(db, estimator)(events, weights=w, range=spectrum.range)
        bands = [*map(estimate.band, LEVELS), estimate.band(0.95, simultaneous=True)]
        edges = np.array([[np.interp(grid, estimate.x, edge) for edge in band] for band in bands])
        inside.append((edges[:, 0] <= truth) & (truth <= edges[:, 1]))
    inside = np.array(inside)
    return inside[:, :2].mean(axis=0), inside[:, 2].all(axis=1).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    cases = [
        (estimator, index, size, weights)
        for estimator in ("binless", "binfull")
        for index in range(len(SPECTRA))
        for size in TOYS
        for weights in WEIGHTS
    ]
    results = dict(
        zip(cases, in_parallel(coverage, cases, parser.parse_args().workers), strict=True)
    )

    def pooled(**wanted):
        names = ("estimator", "index", "size", "weights")
        rows = [
            r for case, r in results.items() if wanted.items() <= set(zip(names, case, strict=True))
        ]
        return np.mean([row[0] for row in rows], axis=0), np.mean([row[1] for row in rows])

    for estimator in ("binless", "binfull"):
        print(f"\n### {estimator}")
        print_header("Events", "Weights", "68% band", "95% band", "Simultaneous 95%")
        for size in TOYS:
            for weights in WEIGHTS:
                pointwise, whole = pooled(estimator=estimator, size=size, weights=weights)
                print_row(
                    f"{size:,}", weights, *(f"{c:.1%}" for c in (*pointwise.mean(axis=1), whole))
                )
        print_header("Spectrum", "68% band", "95% band", "95% band at its worst", "At x")
        for index, spectrum in enumerate(SPECTRA):
            pointwise, _ = pooled(estimator=estimator, index=index)
            worst = np.linspace(*spectrum.range, 401)[1::2][np.argmin(pointwise[1])]
            shares = (*pointwise.mean(axis=1), pointwise[1].min())
            print_row(spectrum.name, *(f"{share:.0%}" for share in shares), f"{worst:.3g}")


if __name__ == "__main__":
    main()
