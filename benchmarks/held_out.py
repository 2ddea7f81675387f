"""Real spectra have no known truth: fit a random half, and score the likelihood of the other."""

from functools import partial

import numpy as np
from accuracy import our_density
from common import in_parallel, print_header, print_row, seed_of
from peers import PEERS
from real_files import gamma_spectrum, real_file

import debinning as db

CELLS = 32_000  # Every density is normalised on this grid.
ESTIMATORS = {name: (partial(our_density, name), np.inf) for name in ("binless", "binfull")} | PEERS

Z, UPSILON, HZZ = "Zmumu_Run2011A_masses.csv", "peakdata3.csv", "uproot-HZZ.root"
MUONS = "Run2012BC_DoubleMuParked_Muons_1000evts_rntuple_v1-0-0-0.root"


def column(file, expression, limits):
    return db.read(real_file(file), expression, range=limits).values, limits


def gamma_events(size):
    """Some of the counts, each anywhere in its channel."""
    counts, edges = gamma_spectrum().to_numpy()
    rng = np.random.default_rng(seed_of("γ", size))
    channels = rng.choice(np.repeat(np.arange(len(counts)), counts.astype(int)), size, False)
    return rng.uniform(edges[channels], edges[channels + 1]), (edges[0], edges[-1])


# None has a pile at one value, or events that are there twice: both would reward spikes.
COLUMNS = {
    "Z mass": partial(column, Z, "M", (60, 120)),
    "Z, muon pT": partial(column, Z, "pt1", (0, 150)),
    "Z, muon η": partial(column, Z, "eta1", (-2.5, 2.5)),
    "Z, muon energy": partial(column, Z, "E2", (0, 400)),
    "Υ mass": partial(column, UPSILON, "M", (9, 9.7)),
    "Υ, muon pT": partial(column, UPSILON, "pt1", (0, 40)),
    "Υ, muon η": partial(column, UPSILON, "eta2", (-2.5, 2.5)),
    "HZZ, missing ET": partial(column, HZZ, "sqrt(MET_px**2 + MET_py**2)", (0, 300)),
    "Muon pT, 2012": partial(column, MUONS, "Muon_pt", (3, 100)),
    "Four-muon mass": partial(column, "4mu_2012.csv", "M", (70, 800)),
    "γ spectrum, thin": partial(gamma_events, 20_000),
    "γ spectrum": partial(gamma_events, 200_000),
}


def score(estimate, fitted, held_out, limits):
    """The mean log density. All get the same floor: one more event, spread over the range."""
    edges = np.linspace(*limits, CELLS + 1)
    grid = (edges[1:] + edges[:-1]) / 2
    shares = np.maximum(estimate(fitted, limits, grid), 0)
    shares = (len(fitted) * shares / shares.sum() + 1 / CELLS) / (len(fitted) + 1)
    return np.log(np.interp(held_out, grid, shares) / (edges[1] - edges[0])).mean()


def run_column(splits, name):
    """The size of a half, and each estimator's mean score over the splits."""
    events, limits = COLUMNS[name]()
    half = len(events) // 2
    shuffles = [np.random.default_rng(seed_of(name, i)).permutation(events) for i in range(splits)]
    return half, {
        estimator: np.mean([score(estimate, x[:half], x[half:], limits) for x in shuffles])
        for estimator, (estimate, most) in ESTIMATORS.items()
        if half <= most
    }


def report(splits, workers):
    print("\n### Held-out log likelihood below that of the best, per 1000 events")
    print_header("Column", "Events fitted", *ESTIMATORS)
    table = []
    results = in_parallel(partial(run_column, splits), COLUMNS, workers)
    for name, (half, scores) in zip(COLUMNS, results, strict=True):
        best = max(scores.values())
        table.append([1000 * (best - scores.get(estimator, np.nan)) for estimator in ESTIMATORS])
        print_row(name, f"{half:,}", *("" if np.isnan(d) else f"{d:.1f}" for d in table[-1]))
    for label, summary in (("Median", np.nanmedian), ("Mean", np.nanmean), ("Worst", np.nanmax)):
        print_row(f"**{label}**", "", *(f"**{d:.1f}**" for d in summary(table, axis=0)))
